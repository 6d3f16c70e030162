"""What the guesses and the scaling need to know of a spacecraft, worked out once."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array, frozen
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.envelope import Envelope

_SLENDER = 4.0
"""That ratio of accelerations, past which the size of a step in the control points says little of that in the rate."""


class Geometry(NamedTuple):
    envelope: Envelope
    allocation: Array
    """actuators x 3: the least-squares share of each actuator in a torque on the body."""
    landmarks: Array
    """2 x 3: directions fixed to the actuators and on no plane of symmetry, from which bends are measured."""
    null_space: Array
    """(actuators - 3) x actuators: orthonormal blends of torques, each over its limit, that do not turn the body."""
    is_slender: bool
    """Whether the actuators turn the body far more easily about one axis than about another."""
    least_moment: float
    mean_moment: float
    """Of inertia."""
    acceleration: float
    """The angular acceleration (rad/s^2) that is within reach about every axis."""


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
        bool(np.linalg.cond(spacecraft.inverse_inertia @ authority) > _SLENDER),
        least_moment,
        float(spacecraft.inertia.trace()) / 3,
        1 / float(np.linalg.norm(envelope.acceleration_faces, axis=1).max()),
    )
