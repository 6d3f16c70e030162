"""The initial guess for a schedule: turn about a fixed axis from each target to the next."""

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.problems.maneuvers.slew import other_way
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.starts.detours import Detours, blocked
from slewbench.solvers.starts.guesses import bent_paths, plan_along
from slewbench.solvers.starts.obstacles import obstacles
from slewbench.solvers.starts.routes import route_by


def _keys(problem: Pointing) -> tuple[Array, Array]:
    """The times of the targets and of the two ends, and their attitudes relative to the start."""
    schedule = problem.schedule
    keys = dict(zip(schedule.times.tolist(), schedule.attitudes, strict=True)) | {0.0: problem.start_attitude}
    keys[problem.duration] = schedule.attitudes[-1] if problem.end_attitude is None else problem.end_attitude
    times = np.array(sorted(keys))
    attitudes = np.array([keys[time] for time in times])
    return times, quaternion.continuous(quaternion.relative(problem.start_attitude, attitudes))


def _turns(keys: Array) -> Array:
    return quaternion.to_rotation_vector(quaternion.relative(keys[:-1], keys[1:]))


def _legs(times: Array, key_times: Array) -> tuple[np.ndarray, Array]:
    """The leg that each time is on, and how far through it."""
    leg = (np.searchsorted(key_times, times, side="right") - 1).clip(max=len(key_times) - 2)
    return leg, (times - key_times[leg]) / np.diff(key_times)[leg]


def through_targets(problem: Pointing) -> Array:
    """Attitudes at the nodes, relative to the start, by SLERP."""
    key_times, keys = _keys(problem)
    leg, share = _legs(problem.node_times, key_times)
    return quaternion.multiply(keys[leg], quaternion.from_rotation_vector(share[:, None] * _turns(keys)[leg]))


def pointing_guess(task: Relaxation, problem: Pointing) -> Plan:
    """A path that eases from target to target, round whatever is in the way."""
    key_times, keys = _keys(problem)
    leg, share = _legs(task.mesh.tau * problem.duration, key_times)
    share = share * share * (3 - 2 * share)
    turns, bends = _turns(keys), np.zeros((len(keys) - 1, 2, 3))
    for number in blocked(task, keys[:-1], turns, key_times) if obstacles(task) else ():
        both_ways = [route_by(task, turn, np.zeros(3)) for turn in (turns[number], other_way(turns[number]))]
        detours = Detours(task, keys[number], both_ways, times=key_times[number : number + 2])
        turns[number], bends[number] = detours.route(next(detours.ranked()))
    attitudes = quaternion.multiply(keys[leg], bent_paths(turns[leg], bends[leg], share[:, None])[:, 0])
    return plan_along(task, quaternion.continuous(attitudes), problem.duration, problem.end_rate, from_rest=False)
