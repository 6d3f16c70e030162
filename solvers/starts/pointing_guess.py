"""The initial guess for a schedule: turn about a fixed axis from each target to the next."""

from collections.abc import Callable

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.pointing import Pointing
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task


def through_targets(problem: Pointing, ease: Callable[[Array], Array] = lambda share: share) -> Array:
    """Attitudes at the nodes, relative to the start, by SLERP at the pace of `ease` (0..1 to 0..1)."""
    schedule, times = problem.schedule, problem.node_times
    keys = dict(zip(schedule.times.tolist(), schedule.attitudes, strict=True)) | {0.0: problem.start_attitude}
    keys[problem.duration] = schedule.attitudes[-1] if problem.end_attitude is None else problem.end_attitude
    key_times = np.array(sorted(keys))
    attitudes = np.array([keys[time] for time in key_times])
    attitudes = quaternion.continuous(quaternion.relative(problem.start_attitude, attitudes))
    turns = quaternion.to_rotation_vector(quaternion.relative(attitudes[:-1], attitudes[1:]))
    leg = (np.searchsorted(key_times, times, side="right") - 1).clip(max=len(turns) - 1)
    share = ease((times - key_times[leg]) / np.diff(key_times)[leg])
    return quaternion.multiply(attitudes[leg], quaternion.from_rotation_vector(share[:, None] * turns[leg]))


def pointing_guess(task: Task, problem: Pointing) -> Plan:
    """A path that eases from target to target, with the momenta that would fly it, cut to the wheels' limits."""
    spacecraft = task.spacecraft
    attitudes = through_targets(problem, lambda share: share * share * (3 - 2 * share))
    turns = quaternion.to_rotation_vector(quaternion.relative(attitudes[:-1], attitudes[1:]))
    rates = np.pad(turns / np.diff(problem.node_times)[:, None], ((1, 1), (0, 0)))  # at the control points
    free = quaternion.rotate(quaternion.conjugate(attitudes), task.start_free)
    between = np.concatenate([free[:1], (free[:-1] + free[1:]) / 2, free[-1:]])
    added = rates @ spacecraft.inertia - between + task.start_free
    points = task.start_point + added @ geometry(spacecraft).allocation.T
    if spacecraft.wheels:
        points = points.clip(-spacecraft.max_momentum, spacecraft.max_momentum)
    return Plan(problem.duration, attitudes, free, points)
