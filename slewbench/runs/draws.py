"""What the seeded suites share: random draws that never change, the scale of a slew, and a detour from it."""

from math import cos, inf, pi, radians, sin, sqrt
from random import Random
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.envelope import Envelope, rest_to_rest_time

_STORED_SHARE = 0.4
"""Of the momentum that the wheels can hold in every direction."""
SIZE = 0.5, 1.0
"""A stored momentum or an end's rate, as a share of the most that it may be."""
_DETOUR_DEG = 35, 70
"""How far a detour's waypoint is from the middle of the eigenaxis path."""
_SHARES = np.linspace(0, 1, 91)[:, None]
"""Of a leg. Its attitudes are then under 2 degrees apart."""
_FIGURES = 4
"""Numbers are rounded to these, so that no platform's last bit reaches a case."""


def rounded(values: Any) -> Any:
    return [rounded(value) for value in values] if np.ndim(values) else float(f"{values:.{_FIGURES}g}")


class Draws:
    """Seeded by a case's name, from the one stream that Python promises never to change: `Random.random`."""

    def __init__(self, name: str) -> None:
        self._random = Random(name)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._random.random()

    def direction(self) -> list[float]:
        """Uniform on the sphere, and rounded."""
        z, longitude = self.between(-1, 1), self.between(-pi, pi)
        radius = sqrt(1 - z * z)
        return [round(part, _FIGURES) for part in (radius * cos(longitude), radius * sin(longitude), z)]


def unit(vector: Any) -> Array:
    return np.divide(vector, np.linalg.norm(vector))


class EigenaxisScale:
    """The rest-to-rest slew by a rotation vector, within the spacecraft's own limits: the scale of a case."""

    def __init__(self, spacecraft: Spacecraft, turn: Array) -> None:
        envelope, limits, axis = Envelope.of(spacecraft), spacecraft.limits, unit(turn)
        self.angle, self.acceleration = float(np.linalg.norm(turn)), float(envelope.acceleration(axis))
        self.rate = min(sqrt(self.angle * self.acceleration), float(envelope.rate(axis)), limits.max_rate or inf)
        self.load = 0.0
        """Power is load x acceleration x rate, and energy is load x rate^2, with the wheels sharing evenly."""
        if spacecraft.rotor_inertia is not None:
            shares = np.linalg.pinv(spacecraft.torque_map) @ spacecraft.inertia @ axis
            self.load = float(np.sum(shares**2 / spacecraft.rotor_inertia))
            self.rate = min(self.rate, sqrt((limits.max_energy or inf) / self.load))
            self.acceleration = min(self.acceleration, (limits.max_power or inf) / (self.load * self.rate))
        # A torque-rate limit smooths the slew over the time that a torque takes to reverse.
        self._reversal = 2 * float(spacecraft.max_torque.max()) / (limits.max_torque_rate or inf)

    @property
    def duration(self) -> float:
        return float(rest_to_rest_time(self.angle, self.acceleration, self.rate)) + self._reversal


def capacity(spacecraft: Spacecraft) -> float:
    """The momentum (N m s) that the wheels can hold in every direction."""
    if not spacecraft.wheels:
        return inf
    return 1 / float(np.linalg.norm(Envelope.of(spacecraft).rate_faces @ spacecraft.inverse_inertia, axis=1).max())


def stored_momentum(spacecraft: Spacecraft, draws: Draws) -> list[float]:
    total = unit(draws.direction()) * draws.between(*SIZE) * _STORED_SHARE * capacity(spacecraft)
    # Shared in proportion to what each wheel can hold, so that a small wheel is not overfilled.
    return rounded(
        spacecraft.max_momentum * (np.linalg.pinv(spacecraft.wheel_axes.T * spacecraft.max_momentum) @ total)
    )


def eigenaxis_path(turn: Array) -> Array:
    """Attitudes from the identity, along a rotation vector."""
    return quaternion.from_rotation_vector(_SHARES * turn)


def detour(direct: Array, draws: Draws) -> tuple[Array, list[Array]]:
    """The attitudes along two legs that meet beside the middle of a path, and the legs' rotation vectors."""
    aside = quaternion.from_rotation_vector(unit(draws.direction()) * radians(draws.between(*_DETOUR_DEG)))
    corners = direct[0], quaternion.multiply(direct[len(direct) // 2], aside), direct[-1]
    legs = [quaternion.to_rotation_vector(quaternion.relative(*corners[leg : leg + 2])) for leg in range(2)]
    paths = [quaternion.multiply(corner, eigenaxis_path(leg)) for corner, leg in zip(corners, legs, strict=False)]
    return np.vstack(paths), legs
