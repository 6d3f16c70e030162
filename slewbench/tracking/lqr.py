"""The appendix's finite-horizon LQR, on the error state (phi, dw, dr), where phi is the error's rotation vector."""

import numpy as np
from scipy.linalg import expm

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.vehicle.dynamics import total_momentum
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.geometry import geometry

_ANGLE_STEPS, _RATE_STEPS = 2.0, 2.0
"""The paper gives no Q or R. By Bryson's rule, full torque weighs as much as an angle of this many a h^2, or a
rate of this many a h, where a is the spacecraft's acceleration and h the sample time."""


def error_state(reference: Array, state: Array) -> Array:
    """A state's deviation from a reference state."""
    turn = quaternion.to_rotation_vector(quaternion.relative(reference[..., :4], state[..., :4]))
    return np.concatenate([turn, state[..., 4:] - reference[..., 4:]], axis=-1)


def error_dynamics(spacecraft: Spacecraft, states: Array) -> tuple[Array, Array]:
    """The continuous-time A at each reference state, and B."""
    rates, inverse, size = states[:, 4:7], spacecraft.inverse_inertia, 6 + spacecraft.wheels
    spin, momentum = (
        np.cross(np.eye(3), v[:, None]) for v in (rates, total_momentum(spacecraft, rates, states[:, 7:]))
    )
    a = np.zeros((len(states), size, size))
    a[:, :3, :3], a[:, :3, 3:6] = -spin, np.eye(3)
    a[:, 3:6, 3:6] = -inverse @ (spin @ spacecraft.inertia - momentum)
    a[:, 3:6, 6:] = -inverse @ spin @ spacecraft.wheel_axes.T
    b = np.vstack(
        [
            np.zeros((3, spacecraft.actuators)),
            inverse @ spacecraft.torque_map,
            np.eye(spacecraft.wheels, spacecraft.actuators),
        ]
    )
    return a, b


def gains(spacecraft: Spacecraft, times: Array, states: Array, emphasis: Array) -> Array:
    """K for each interval, so that du = -K dx is held over it. `emphasis` scales Q at each node."""
    a, b = error_dynamics(spacecraft, (states[:-1] + states[1:]) / 2)
    (size, actuators), steps = b.shape, np.diff(times)
    joined = np.zeros((len(steps), size + actuators, size + actuators))
    joined[:, :size, :size], joined[:, :size, size:] = a, b
    held = expm(joined * steps[:, None, None])
    step, acceleration = np.median(steps), geometry(spacecraft).acceleration
    sizes = np.repeat([_ANGLE_STEPS * acceleration * step**2, _RATE_STEPS * acceleration * step], 3)
    # The wheels' momenta are free to be whatever the true inertia needs, so they carry no weight.
    q, r = np.diag(np.pad(sizes**-2.0, (0, spacecraft.wheels))), np.diag(spacecraft.max_torque**-2.0)
    cost, found = emphasis[-1] * q, np.empty((len(steps), actuators, size))
    for k in reversed(range(len(steps))):
        a_k, b_k = held[k, :size, :size], held[k, :size, size:]
        found[k] = gain = np.linalg.solve(r + b_k.T @ cost @ b_k, b_k.T @ cost @ a_k)
        closed = a_k - b_k @ gain
        cost = gain.T @ r @ gain + closed.T @ cost @ closed + emphasis[k] * q
    return found
