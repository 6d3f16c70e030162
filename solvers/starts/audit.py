"""A method's own check of a plan: fly it, and hold the flight to the problem's true constraints and ends."""

from collections.abc import Sequence

import numpy as np

from slewbench.problems.conditions.instant import Instant
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.protocol import SAMPLE_PARTS, Relaxation, Transcription
from slewbench.solvers.coordinates.cost import cost_of
from slewbench.solvers.coordinates.flight import FINE_STEP_ANGLE, Samples
from slewbench.solvers.coordinates.task import Plan, Task

SAFE = 0.6
"""The share of its tolerance by which this flight may break a constraint, so that a finer one still passes it."""
_LEAST_PARTS = 8
_SAMPLE_ANGLE = 0.05
"""Radians of turn between sample points. A parabola through three then finds a margin's least value to about 1e-6."""
_MOST_SAMPLES = 1_000_000
_BINDS = -10
"""Tolerances of excess from which a constraint is named as one that holds a plan back."""


def flight(task: Task, plan: Plan) -> Samples:
    """The plan's torques, flown from the start and sampled closely."""
    turn = float(np.abs(plan.attitudes[1:] - plan.attitudes[:-1]).sum(axis=1).max()) * 2
    each = min(
        max(int(turn / _SAMPLE_ANGLE / SAMPLE_PARTS + 1), _LEAST_PARTS // SAMPLE_PARTS),
        _MOST_SAMPLES // SAMPLE_PARTS // task.mesh.nodes,
    )
    return Samples(task, plan, each * SAMPLE_PARTS, FINE_STEP_ANGLE, chained=True)


def keeps(flown: Samples, constraints: Sequence[Transcription], share: float = SAFE) -> bool:
    """Whether a flight is within `share` of the tolerance of each constraint."""
    return all(item.excess(flown) <= share for item in constraints)


def goes_as_asked(task: Task, plan: Plan) -> bool:
    """Whether a slew goes a way round that its problem allows. The short way ends nearer to the start than to -1."""
    slew = task.problem
    if not isinstance(slew, Slew) or slew.way == "any" or slew.is_half_turn:
        return True
    return bool(plan.attitudes[-1, 3] > 0) == (slew.way == "short")


def meets_all(task: Relaxation, flown: Samples) -> bool:
    """Whether a flight meets its end, its targets' bounds and its constraints, within the tolerances."""
    plan, tolerances = flown.at_nodes, task.tolerances
    attitude, rate, momenta, _ = (np.asarray(part)[:, -1, -1].tolist() for part in flown.instant)
    misses = task.problem.terminal.misses(Instant(attitude, rate, momenta, (), plan.duration), tolerances)
    on_targets = cost_of(task, plan).shortfall(task, plan) <= np.radians(tolerances.terminal_rate_deg_s)
    return bool(all(miss.value <= miss.tolerance for miss in misses) and on_targets and keeps(flown, task.imposed, 1.0))


def why_infeasible(task: Relaxation, flown: Samples) -> str:
    """Name what held back a plan that could not meet its problem."""
    binding = [str(item.constraint) for item in task.imposed if item.excess(flown) > _BINDS]
    if isinstance(task.problem, Slew) and task.problem.duration:
        binding.append(f"the duration of {task.problem.duration:g} s")
    if isinstance(task.problem, Pointing) and task.problem.schedule.dwells.any():
        binding.append(
            "the time that the dwells leave for turning" + " (more nodes may help)" * bool(task.problem.nodes)
        )
    return f"no way was found to meet the request within {' and '.join(binding) or 'the limits of the actuators'}"
