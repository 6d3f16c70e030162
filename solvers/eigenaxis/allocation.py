"""Share a torque among the actuators so that the most loaded carries the least."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft

_PARALLEL = 1e-9
"""The sine of an angle that is rounding alone."""


def allocate(spacecraft: Spacecraft, axis: Array) -> Array:
    """The torques that give 1 rad/s^2 about `axis` with the least use of the most loaded actuator."""
    effect = spacecraft.inverse_inertia @ spacecraft.torque_map * spacecraft.max_torque
    return _least_peak(effect, axis) * spacecraft.max_torque


def _least_peak(effect: Array, demand: Array) -> Array:
    """The x of least max |x_i| with effect x = demand, where `effect` has full row rank.

    The demand leaves the zonotope through a face. Actuators off that face saturate, and the rest share what
    remains: the same problem in one dimension fewer.
    """
    dimension, actuators = effect.shape
    if dimension == 1:
        return np.sign(effect[0]) * demand[0] / np.abs(effect).sum()
    if dimension == 2:
        normals = effect[::-1].T * [1, -1]
    else:
        first, second = np.triu_indices(actuators, 1)
        normals = np.cross(effect.T[first], effect.T[second])
    lengths = np.linalg.norm(normals, axis=1)
    keep = lengths > _PARALLEL * lengths.max()
    normals = normals[keep] / lengths[keep, None]
    loads = normals @ demand / np.abs(normals @ effect).sum(axis=1)
    face = np.argmax(np.abs(loads))
    along = normals[face] @ effect
    free = np.abs(along) <= _PARALLEL * np.linalg.norm(effect, axis=0)
    result = np.where(free, 0.0, loads[face] * np.sign(along))
    plane = np.linalg.svd(normals[face][None])[2][1:]
    result[free] = _least_peak(plane @ effect[:, free], plane @ (demand - effect @ result))
    return result
