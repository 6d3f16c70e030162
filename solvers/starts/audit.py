"""A method's own check of a plan: fly it, and hold the flight to the problem's true constraints and ends."""

from collections.abc import Sequence

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.protocol import LOOKS, Transcription
from slewbench.solvers.coordinates import flow
from slewbench.solvers.coordinates.cost import cost_of
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task

SAFE = 0.6
"""The share of its tolerance by which this flight may break a constraint, so that a finer one still passes it."""
_LEAST_LOOKS = 8
_LOOK_ANGLE = 0.05
"""Radians of turn between looks. A parabola through three then finds a margin's least value to about 1e-6."""
_MOST_SAMPLES = 1_000_000
_END_RAD, _END_RAD_S = np.radians(1e-3), np.radians(1e-4)
"""The referee's default tolerances at the end."""
_BINDS = -10
"""Tolerances of excess from which a constraint is named as one that holds a plan back."""


def flight(task: Task, plan: Plan) -> Samples:
    """The plan's torques, flown from the start and looked at closely."""
    turn = float(np.abs(plan.attitudes[1:] - plan.attitudes[:-1]).sum(axis=1).max()) * 2
    each = min(
        max(int(turn / _LOOK_ANGLE / LOOKS + 1), _LEAST_LOOKS // LOOKS), _MOST_SAMPLES // LOOKS // task.mesh.nodes
    )
    return Samples(task, plan, each * LOOKS, flow.STEP_ANGLE, chained=True)


def keeps(flown: Samples, constraints: Sequence[Transcription], share: float = SAFE) -> bool:
    """Whether a flight is within `share` of the tolerance of each constraint."""
    return all(item.excess(flown) <= share for item in constraints)


def goes_as_asked(task: Task, plan: Plan) -> bool:
    """Whether a slew goes a way round that its problem allows."""
    slew = task.problem
    if not isinstance(slew, Slew) or len(slew.rotations) > 1:
        return True
    return bool(plan.attitudes[-1] @ quaternion.from_rotation_vector(slew.rotations[0]) > 0)


def meets_all(flown: Samples, constraints: Sequence[Transcription]) -> bool:
    """Whether a flight meets its ends, its targets' bounds and its constraints, within the default tolerances."""
    task, problem = flown.task, flown.task.problem
    attitudes, rates = (np.vstack([part[:, 0], part[-1, -1]]) for part in (flown.attitudes, flown.rates))
    plan = task.plan(flown.plan.duration, attitudes, rates, flown.plan.points)
    cost = cost_of(task, plan)
    missed = 0.0 if cost.end_attitude is None else quaternion.angle_between(cost.end_attitude, attitudes[-1])
    ends = missed <= _END_RAD and np.linalg.norm(rates[-1] - problem.end_rate) <= _END_RAD_S
    return bool(ends and cost.shortfall(task, plan) <= _END_RAD_S and keeps(flown, constraints, 1.0))


def why_infeasible(flown: Samples) -> str:
    """Name what held back a plan that could not meet its problem."""
    task = flown.task
    binding = [str(item.constraint) for item in task.imposed if item.excess(flown) > _BINDS]
    if isinstance(task.problem, Slew) and task.problem.duration:
        binding.append(f"the duration of {task.problem.duration:g} s")
    if isinstance(task.problem, Pointing) and task.problem.schedule.dwells.any():
        binding.append(
            "the time that the dwells leave for turning" + " (more nodes may help)" * bool(task.problem.nodes)
        )
    return f"no way was found to meet the request within {' and '.join(binding) or 'the limits of the actuators'}"
