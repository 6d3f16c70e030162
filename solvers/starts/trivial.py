"""Slews that need no solver: they are over already, or their ends cannot be kept."""

from math import degrees

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.conditions.cones import KeepIn, KeepOut
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.limits import KINDS, MaxRate
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.margin import Margin, UntranscribableError
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.protocol import Solution, Status

_ROUNDING = 1e-9


def settled(problem: Problem) -> Solution | None:
    """The answer to such a slew, or None for any other problem."""
    if not isinstance(problem, Slew):
        return None
    if problem.all_constraints:
        try:
            if reason := _broken_end(problem):
                return Solution(Status.INFEASIBLE, message=reason)
        except UntranscribableError as error:
            return Solution(Status.DECLINED, message=str(error))
    spacecraft, moving = problem.spacecraft, problem.has_moving_end
    if (
        not np.count_nonzero(problem.rotations[0])
        and (problem.start_rate == problem.end_rate).all()
        and not (moving and problem.duration)
    ):
        times = [0.0, problem.duration] if problem.duration else [0.0]
        states, torques = np.tile(problem.start_state, (len(times), 1)), np.zeros((len(times), spacecraft.actuators))
        return Solution(Status.SOLVED, Trajectory.from_states(times, states, torques), guess="none")
    if spacecraft.wheels and (moving or np.count_nonzero(problem.start_momentum)):
        total = quaternion.rotate(quaternion.from_rotation_vector(-problem.rotation), Task.of(problem).start_free)
        needed = problem.end_rate - spacecraft.inverse_inertia @ total
        if (load := np.abs(geometry(spacecraft).envelope.rate_faces @ needed).max()) > 1 + _ROUNDING:
            message = f"the wheels would have to hold {load:.4g} times their max_momentum at the end"
            return Solution(Status.INFEASIBLE, message=message)
    return None


def _broken_end(slew: Slew) -> str:
    """Why an end breaks a constraint whatever the torques, if it does."""
    ends = ("start", slew.start_attitude, slew.start_rate), ("end", slew.end_attitude, slew.end_rate)
    max_rate = slew.limit(MaxRate) or np.inf
    for end, _, rate in ends:
        if (speed := float(np.sqrt(rate @ rate))) > max_rate * (1 + _ROUNDING):
            return f"the {end} rate of {degrees(speed):.4g} deg/s is past max_rate, {degrees(max_rate):.4g} deg/s"
    for constraint in slew.all_constraints:
        if type(constraint) in (*KINDS.values(), KeepOut, KeepIn):  # cones have checked their ends themselves
            continue
        margin = Margin.of(constraint, 0, Task.of(slew))
        given = {"start": {"attitude", "rate", "momenta"}, "end": {"attitude", "rate"}}
        for end, attitude, rate in (item for item in ends if given[item[0]].issuperset(margin.reads)):
            parts = attitude, rate, slew.start_momentum, np.zeros(slew.spacecraft.actuators)
            if (least := margin.values(Instant._make(part[:, None] for part in parts)).min()) < -constraint.tolerance:
                return f"the {end} breaks the constraint {constraint}, whose margin there is {least:.4g}"
    return ""
