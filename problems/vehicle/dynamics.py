"""The equations of motion. Every compiled or symbolic copy is tested against these.

The state is x = (q, w, r): attitude, body rate (rad/s) and wheel momenta (N m s). With inertia J, wheel
axes as the columns of A, and the torque map B (-A for wheels, the identity for external torques):

    q' = q (w, 0) / 2        J w' = -w x (J w + A r) + B u        r' = u
"""

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft


def total_momentum(spacecraft: Spacecraft, rate: Array, wheel_momentum: Array) -> Array:
    """Angular momentum of body and wheels together, N m s in body axes."""
    return rate @ spacecraft.inertia + wheel_momentum @ spacecraft.wheel_axes


def derivative(spacecraft: Spacecraft, state: Array, torque: Array) -> Array:
    """The time derivative of `state` (..., 7 + wheels) under `torque` (..., actuators)."""
    attitude, rate, wheel_momentum = state[..., :4], state[..., 4:7], state[..., 7:]
    gyroscopic = np.cross(rate, total_momentum(spacecraft, rate, wheel_momentum))
    return np.concatenate(
        [
            (quaternion.left_matrix(attitude)[..., :3] @ rate[..., None])[..., 0] / 2,
            (torque @ spacecraft.torque_map.T - gyroscopic) @ spacecraft.inverse_inertia,
            torque[..., : spacecraft.wheels],
        ],
        axis=-1,
    )
