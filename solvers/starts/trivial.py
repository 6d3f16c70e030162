"""Slews that need no solver: they are over already, or their ends cannot be kept."""

from contextlib import suppress
from math import degrees

import numpy as np

from slewbench.problems.conditions.cones import KeepIn, KeepOut, MovingCone
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.limits import KINDS, MaxRate
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.conditions.tolerances import TOLERANCE_SETS
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.vehicle.dynamics import total_momentum
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import UntranscribableError
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.kernels import exponential, to_body
from slewbench.solvers.protocol import Solution, Status

_ROUNDING = 1e-9


def trivial_answer(problem: Problem) -> Solution | None:
    """The answer to such a slew, or None for any other problem."""
    if not isinstance(problem, Slew):
        return None
    try:
        if reason := (problem.all_constraints and _broken_end(problem)) or _overload(problem):
            return Solution(Status.INFEASIBLE, message=reason)
        if not _is_over(problem):
            return None
    except UntranscribableError as error:
        return Solution(Status.DECLINED, message=str(error))
    times = [0.0, problem.duration] if problem.duration else [0.0]
    states = np.tile(problem.start_state, (len(times), 1))
    torques = np.zeros((len(times), problem.spacecraft.actuators))
    return Solution(Status.SOLVED, Trajectory.from_states(times, states, torques), guess="none")


def _is_over(slew: Slew) -> bool:
    """Whether the start is an end already, or stays one for a duration that is given."""
    if slew.way == "long" or slew.terminal.earliest or (slew.duration and slew.start_rate.any()):
        return False
    if slew.end is None:
        return not any(slew.rotation.tolist()) and bool((slew.start_rate == slew.end_rate).all())
    start = Instant(
        slew.start_attitude.tolist(), slew.start_rate.tolist(), slew.start_momentum.tolist(), (), slew.duration or 0.0
    )
    with suppress(Exception):  # `misses` reports any fault, and may be far slower
        if max(map(abs, slew.end.residuals(start))) > slew.end.tolerance:
            return False
    try:
        return all(miss.value <= miss.tolerance for miss in slew.end.misses(start, TOLERANCE_SETS["tight"]))
    except MarginError as error:
        raise UntranscribableError(slew.end, error) from None


def _overload(slew: Slew) -> str:
    """Why the wheels cannot hold a given end, if they cannot."""
    spacecraft = slew.spacecraft
    if slew.end is not None or not (spacecraft.wheels and (slew.has_moving_end or any(slew.start_momentum.tolist()))):
        return ""
    x, y, z = total_momentum(spacecraft, slew.start_rate, slew.start_momentum).tolist()
    needed = slew.end_rate - spacecraft.inverse_inertia @ to_body(exponential(tuple(slew.rotation.tolist())), (x, y, z))
    load = max(map(abs, (geometry(spacecraft).envelope.rate_faces @ needed).tolist()))
    return f"the wheels would have to hold {load:.4g} times their max_momentum at the end" * (load > 1 + _ROUNDING)


def _broken_end(slew: Slew) -> str:
    """Why an end breaks a constraint whatever the torques, if it does."""
    ends = [
        ("start", slew.start_attitude, slew.start_rate),
        *[("end", slew.end_attitude, slew.end_rate)] * (slew.end is None),
    ]
    max_rate = slew.limit(MaxRate) or np.inf
    for end, _, rate in ends:
        if (speed := float(np.sqrt(rate @ rate))) > max_rate * (1 + _ROUNDING):
            return f"the {end} rate of {degrees(speed):.4g} deg/s is past max_rate, {degrees(max_rate):.4g} deg/s"
    for constraint in slew.all_constraints:
        if type(constraint) in (
            *KINDS.values(),
            KeepOut,
            KeepIn,
            MovingCone,
        ):
            continue  # cones have checked their ends themselves
        margin = Margin.of(constraint, 0, Task.of(slew))
        given = {"start": {"attitude", "rate", "momenta", "time"}, "end": {"attitude", "rate"}}
        for end, attitude, rate in (item for item in ends if given[item[0]].issuperset(margin.reads)):
            parts = attitude, rate, slew.start_momentum, np.zeros(slew.spacecraft.actuators)
            if (least := margin.values(Instant._make(part[:, None] for part in parts)).min()) < -constraint.tolerance:
                return f"the {end} breaks the constraint {constraint}, whose margin there is {least:.4g}"
    return ""
