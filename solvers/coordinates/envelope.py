"""How hard and how fast a spacecraft can turn about a fixed axis. Needs NumPy alone."""

from itertools import combinations
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft


class Envelope(NamedTuple):
    """Angular accelerations and rates within reach of the actuators, as polytopes.

    The image of a box under a linear map is a zonotope, whose faces are each spanned by two actuators.
    With `faces` (m x 3), a vector v is within reach if |faces v| <= 1.
    """

    acceleration_faces: Array
    rate_faces: Array

    @classmethod
    def of(cls, spacecraft: Spacecraft) -> "Envelope":
        """The envelope of a spacecraft whose total angular momentum is zero."""
        effect = spacecraft.inverse_inertia @ spacecraft.torque_map
        pairs = np.array(list(combinations(effect.T / np.linalg.norm(effect, axis=0)[:, None], 2)))
        normals = np.cross(pairs[:, 0], pairs[:, 1])
        normals = normals[np.linalg.norm(normals, axis=1) > 1e-9]
        reach = np.abs(normals @ effect)
        rate_faces = normals / (reach @ spacecraft.max_momentum)[:, None] if spacecraft.wheels else 0 * normals
        return cls(normals / (reach @ spacecraft.max_torque)[:, None], rate_faces)

    def acceleration(self, axes: Array) -> Array:
        """The greatest angular acceleration (rad/s^2) about unit axes (..., 3)."""
        return 1 / np.abs(axes @ self.acceleration_faces.T).max(axis=-1)

    def rate(self, axes: Array) -> Array:
        """The greatest rate (rad/s) about unit axes (..., 3); vast without wheels to saturate."""
        return 1 / np.maximum(np.abs(axes @ self.rate_faces.T).max(axis=-1), 1e-100)

    def _ramp_and_cruise(self, turn: Array) -> tuple[float, float]:
        ramp = sqrt(max(map(abs, (self.acceleration_faces @ turn).tolist())))
        return ramp, max(ramp, *map(abs, (self.rate_faces @ turn).tolist()))

    def top_rate(self, turn: Array) -> float:
        """The greatest rate (rad/s) of the eigenaxis slew by a rotation vector."""
        return hypot(*turn.tolist()) / (self._ramp_and_cruise(turn)[1] or 1.0)

    def time_of(self, turn: Array, max_rate: float) -> float:
        """`slew_time` of one rotation vector."""
        ramp, cruise = self._ramp_and_cruise(turn)
        cruise = max(cruise, hypot(*turn.tolist()) / max_rate)
        return cruise + ramp * ramp / (cruise or 1.0)

    def slew_time(self, turns: Array, max_rate: float = np.inf) -> Array:
        """Seconds for the eigenaxis slews by rotation vectors (n x 3), from rest to rest."""
        ramp = np.sqrt(np.abs(self.acceleration_faces @ turns.T).max(axis=0))
        cruise = np.maximum(np.abs(self.rate_faces @ turns.T).max(axis=0), ramp)
        if max_rate < np.inf:
            cruise = np.maximum(cruise, np.linalg.norm(turns, axis=1) / max_rate)
        return cruise + ramp**2 / np.maximum(cruise, 1e-300)


def rest_to_rest_time(angle: Array | float, acceleration: Array | float, max_rate: Array | float) -> Array:
    """Seconds to accelerate, coast at `max_rate` if it is reached, and brake, over `angle` (rad)."""
    ramp = np.minimum(np.sqrt(angle / acceleration), max_rate / acceleration)
    return 2 * ramp + np.maximum(angle - acceleration * ramp**2, 0) / max_rate
