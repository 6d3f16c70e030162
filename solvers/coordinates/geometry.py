"""What the guesses and the scaling need to know of a spacecraft, worked out once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array, frozen
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.envelope import Envelope


class Geometry(NamedTuple):
    envelope: Envelope
    allocation: Array
    """actuators x 3: the least-squares share of each actuator in a torque on the body."""
    landmarks: Array
    """2 x 3: directions fixed to the actuators and on no plane of symmetry, from which bends are measured."""
    idle: Array
    """(actuators - 3) x actuators: orthonormal blends of torques, each over its limit, that do not turn the body."""
    greatest_acceleration: float
    """A bound (rad/s^2) on that about any axis, with no total momentum."""
    greatest_coupled_acceleration: float
    """A bound on the change of |J^(1/2) w| / sqrt(`least_moment`), which bounds |w|, with any momentum."""
    least_moment: float
    """Of inertia."""
    acceleration: float
    """The angular acceleration (rad/s^2) that is within reach about every axis."""


def greatest_reach(effect: Array) -> float:
    """A bound on |effect x| over the box |x_i| <= 1: that of its ball, or the sum of the columns' lengths."""
    return float(min(np.sqrt(effect.shape[1]) * np.linalg.norm(effect, 2), np.linalg.norm(effect, axis=0).sum()))


@lru_cache(maxsize=16)
def geometry(spacecraft: Spacecraft) -> Geometry:
    """The geometry of a spacecraft. It turns with the body frame, so answers do not depend on that frame."""
    authority = spacecraft.torque_map * spacecraft.max_torque
    irrational = np.sqrt(np.arange(2, spacecraft.actuators + 2))
    landmarks = np.array([np.sin(5 * irrational), np.cos(7 * irrational)]) @ authority.T
    envelope = Envelope(*map(frozen, Envelope.of(spacecraft)))
    least_moment = float(np.linalg.eigvalsh(spacecraft.inertia)[0])
    return Geometry(
        envelope,
        frozen(spacecraft.max_torque[:, None] * np.linalg.pinv(authority)),
        frozen(landmarks / np.linalg.norm(landmarks, axis=1, keepdims=True)),
        frozen(np.linalg.svd(authority)[2][3:]),
        greatest_reach(spacecraft.inverse_inertia @ authority),
        greatest_reach(np.linalg.solve(np.linalg.cholesky(spacecraft.inertia), authority)) / least_moment**0.5,
        least_moment,
        1 / float(np.linalg.norm(envelope.acceleration_faces, axis=1).max()),
    )
