"""The suite `constrained`: seeded slews under limits that bind, and among cones that block the eigenaxis path.

Limits are shares of what the spacecraft's own eigenaxis slew would use, so they bind on any spacecraft. Cones leave
room for a known detour, so every case can be flown. No solver is asked, so the cases stay the same as solvers change.
"""

from collections.abc import Iterator
from math import cos, degrees, inf, pi, radians, sin, sqrt
from random import Random
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.envelope import Envelope, rest_to_rest_time

_CASES = {
    "rate": 10,
    "power": 8,
    "energy": 6,
    "torque-rate": 6,
    "cones": 12,
    "keep-in": 5,
    "momentum": 5,
    "moving": 5,
    "least-energy": 5,
    "cones+keep-in": 4,
    "cones+rate": 8,
    "cones+power": 3,
    "cones+torque-rate": 2,
    "cones+momentum": 3,
    "cones+rate+momentum+moving": 4,
    "rate+power": 3,
    "rate+torque-rate": 2,
    "rate+momentum+moving": 3,
    "power+momentum": 2,
    "least-energy+cones": 2,
    "least-energy+momentum": 2,
}
"""How many of each kind. A kind is its ingredients; "cones" are keep-out cones."""
_ELECTRICAL = {"power", "energy", "least-energy"}

_ANGLE_DEG, _KEEP_OUT_ANGLE_DEG, _KEEP_IN_ANGLE_DEG = (20, 175), (70, 170), (135, 175)
"""A keep-out cone must fit between the ends. Only on a long slew can a path bulge out of a cone that holds both."""
_LIMIT_SHARE = 0.3, 0.65
"""Of the eigenaxis slew's peak rate, peak power or energy: under what any fastest slew uses, yet no crawl."""
_RAMP_SHARE = 0.1, 0.25
"""Of the slew's time, for a torque to reach its limit: several intervals of the default mesh."""
_STORED_SHARE, _MOVING_SHARE = 0.4, 0.25
"""Of the momentum that the wheels can hold in every direction. With both ends moving, a tenth is left to slew with."""
_SIZE = 0.5, 1.0
"""A stored momentum or an end's rate, as a share of the most that it may be."""
_SPARE_TIME, _SPARE_TIME_WITH_MOMENTUM = (1.2, 2.0), (1.8, 2.5)
"""A given duration, over that of a known flight. Stored momentum can take two fifths off the top rate."""

_DETOUR_DEG = 35, 70
"""How far the known detour's waypoint is from the middle of the eigenaxis path."""
_CLEARANCE_DEG, _BLOCK_DEG, _STOP_DEG = 6, 5, 3
"""The detour clears each cone by the first, and the eigenaxis path breaks it by the second. A moving end can stop
within the third, which is inside the clearance."""
_KEEP_OUT_DEG, _KEEP_IN_DEG = (15, 50), (40, 110)
"""Half angles, as of a star tracker's Sun cone and of an antenna's or a solar array's."""
_MOST_KEEP_OUTS = 3
_SAMPLES = 91
"""Attitudes along a leg, under 2 degrees apart."""
_DETOURS, _CANDIDATES = 1000, 200
"""Detours that are tried, far more than any case needs; and directions that are tried for each cone of each."""
_FIGURES = 4
"""Numbers are rounded to these, so that no platform's last bit reaches a case."""


def constrained_slews(spacecraft: Spacecraft) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each case's name and settings, without the kinds that need wheels or a rotor inertia that are not there."""
    for kind, cases in _CASES.items():
        parts = set(kind.split("+"))
        if (parts & _ELECTRICAL and spacecraft.rotor_inertia is None) or (
            "momentum" in parts and not spacecraft.wheels
        ):
            continue
        for number in range(1, cases + 1):
            name = f"{kind}-{number:02d}"
            yield name, _settings(parts, spacecraft, _Draws(name))


def _rounded(values: Any) -> Any:
    return [_rounded(value) for value in values] if np.ndim(values) else float(f"{values:.{_FIGURES}g}")


class _Draws:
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


def _unit(vector: Any) -> Array:
    return np.divide(vector, np.linalg.norm(vector))


class _Eigenaxis:
    """The rest-to-rest slew by a rotation vector, within the spacecraft's own limits: the scale of a case."""

    def __init__(self, spacecraft: Spacecraft, turn: Array) -> None:
        envelope, limits, axis = Envelope.of(spacecraft), spacecraft.limits, _unit(turn)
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


def _settings(parts: set[str], spacecraft: Spacecraft, draws: _Draws) -> dict[str, Any]:
    angles = _KEEP_IN_ANGLE_DEG if "keep-in" in parts else _KEEP_OUT_ANGLE_DEG if "cones" in parts else _ANGLE_DEG
    axis, angle_deg = draws.direction(), round(draws.between(*angles))
    settings: dict[str, Any] = {"axis": axis, "angle_deg": angle_deg}
    turn = _unit(axis) * radians(angle_deg)
    legs = [turn]
    if parts & {"cones", "keep-in"}:
        keep_outs = int(draws.between(1, _MOST_KEEP_OUTS + 1)) if "cones" in parts else 0
        cones, legs = _cones(turn, ["keep_out"] * keep_outs + ["keep_in"] * ("keep-in" in parts), draws)
        settings |= cones
    slew = _Eigenaxis(spacecraft, turn)
    if "rate" in parts:
        slew.rate *= draws.between(*_LIMIT_SHARE)  # so that a second limit binds on the slower slew
        settings["max_rate_deg_s"] = _rounded(degrees(slew.rate))
    if "power" in parts:
        settings["max_power"] = _rounded(draws.between(*_LIMIT_SHARE) * slew.load * slew.acceleration * slew.rate)
    if "energy" in parts:
        settings["max_energy"] = _rounded(draws.between(*_LIMIT_SHARE) * slew.load * slew.rate**2)
    if "torque-rate" in parts:
        settings["max_torque_rate"] = _rounded(
            spacecraft.max_torque.max() / (draws.between(*_RAMP_SHARE) * slew.duration)
        )
    if "momentum" in parts:
        settings["start_momentum"] = _stored_momentum(spacecraft, draws)
    if "moving" in parts:
        settings |= {key: _end_rate(spacecraft, slew.rate, draws) for key in ("start_rate_deg_s", "end_rate_deg_s")}
    if "least-energy" in parts:
        spare = draws.between(*_SPARE_TIME_WITH_MOMENTUM if "momentum" in parts else _SPARE_TIME)
        settings["duration"] = _rounded(spare * sum(_Eigenaxis(spacecraft, leg).duration for leg in legs))
    return settings


def _capacity(spacecraft: Spacecraft) -> float:
    """The momentum (N m s) that the wheels can hold in every direction."""
    if not spacecraft.wheels:
        return inf
    return 1 / float(np.linalg.norm(Envelope.of(spacecraft).rate_faces @ spacecraft.inverse_inertia, axis=1).max())


def _stored_momentum(spacecraft: Spacecraft, draws: _Draws) -> list[float]:
    total = _unit(draws.direction()) * draws.between(*_SIZE) * _STORED_SHARE * _capacity(spacecraft)
    # Shared in proportion to what each wheel can hold, so that a small wheel is not overfilled.
    return _rounded(
        spacecraft.max_momentum * (np.linalg.pinv(spacecraft.wheel_axes.T * spacecraft.max_momentum) @ total)
    )


def _end_rate(spacecraft: Spacecraft, peak_rate: float, draws: _Draws) -> list[float]:
    """In deg/s."""
    axis = _unit(draws.direction())
    held = _MOVING_SHARE * _capacity(spacecraft) / float(np.linalg.norm(spacecraft.inertia @ axis))
    stoppable = sqrt(2 * radians(_STOP_DEG) * Envelope.of(spacecraft).acceleration(axis))
    return _rounded(np.degrees(axis * draws.between(*_SIZE) * min(held, stoppable, peak_rate / 2)))


def _cones(turn: Array, keys: list[str], draws: _Draws) -> tuple[dict[str, list[Any]], list[Array]]:
    """A cone for each key, and the rotation vectors of the two legs of a detour that keeps to them all."""
    shares = np.linspace(0, 1, _SAMPLES)[:, None]
    direct = quaternion.from_rotation_vector(shares * turn)
    for _ in range(_DETOURS):
        aside = quaternion.from_rotation_vector(_unit(draws.direction()) * radians(draws.between(*_DETOUR_DEG)))
        corners = direct[0], quaternion.multiply(direct[_SAMPLES // 2], aside), direct[-1]
        legs = [quaternion.to_rotation_vector(quaternion.relative(*corners[leg : leg + 2])) for leg in range(2)]
        paths = (quaternion.from_rotation_vector(shares * leg) for leg in legs)
        detour = np.vstack([quaternion.multiply(corner, path) for corner, path in zip(corners, paths, strict=False)])
        cones = [_cone(key, direct, detour, draws) for key in keys]
        if all(cones):
            return {kind: [cone for key, cone in zip(keys, cones, strict=True) if key == kind] for kind in keys}, legs
    raise RuntimeError("no cones fit this slew")


def _cone(key: str, direct: Array, detour: Array, draws: _Draws) -> list[Any] | None:
    """A cone that the `direct` attitudes break and those of the `detour` keep, if one is found."""
    boresight = draws.direction()
    paths = [quaternion.rotate(attitudes, _unit(boresight)) for attitudes in (direct, detour)]
    directions = [draws.direction() for _ in range(_CANDIDATES)]
    axes = np.transpose(directions) / np.linalg.norm(directions, axis=1)
    straight, around = (np.degrees(np.arccos((path @ axes).clip(-1, 1))) for path in paths)
    if key == "keep_out":
        half_angles = np.minimum(np.floor(around.min(axis=0) - _CLEARANCE_DEG), _KEEP_OUT_DEG[1])
        fits = half_angles >= np.maximum(_KEEP_OUT_DEG[0], straight.min(axis=0) + _BLOCK_DEG)
    else:
        half_angles = np.maximum(np.ceil(around.max(axis=0) + _CLEARANCE_DEG), _KEEP_IN_DEG[0])
        fits = half_angles <= np.minimum(_KEEP_IN_DEG[1], straight.max(axis=0) - _BLOCK_DEG)
    first = int(fits.argmax())
    return [boresight, directions[first], int(half_angles[first])] if fits.any() else None
