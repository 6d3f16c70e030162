"""The first-order gap: the share of its time that any torque history could save, on a flight's linearised problem."""

from dataclasses import dataclass, field
from functools import partial
from math import degrees
from typing import NamedTuple

import numpy as np

from slewbench.optimality.cells import resolved
from slewbench.optimality.conic import NoEvidenceError, Optimum
from slewbench.optimality.constraints import constrained_rivals
from slewbench.optimality.linear import TURN
from slewbench.optimality.rivals import Rivals, end_miss
from slewbench.problems.checks import Array
from slewbench.problems.dynamics import derivative
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.problems.trajectory import Trajectory
from slewbench.referee.flight import UnflyableError

_DAMPING = 0.1
"""The curvature that stands in for the one that linearising drops, which is of order one in these units. Without it,
a slope of 1e-4 along a singular arc or a curved limit would be followed to the far bound, and counted in full."""
_MOST_MISS_DEG = 1.0
"""A flight that ends further from its target is an answer to another slew."""
_MOST_LOSS = 0.01
"""A flight whose best rival is this much slower has gained its time by breaking a limit."""
_nothing = partial(np.empty, 0)


@dataclass(frozen=True, eq=False)
class FirstOrder:
    """Pontryagin's conditions along a flight. Without a gap, the arrays are empty.

    A costate is the seconds that the least time grows by, per unit of its state.

    Attributes:
        gap: the share of its time that any torque history could save, to first order; or None.
        reason: why there is no gap; otherwise empty.
        times: s from the start, one for each row below.
        attitude_costates: s/rad, about the body's axes.
        momentum_costates: s per N m s: of each wheel at a fixed total momentum or, without wheels, of the body.
        switching: each actuator's momentum costate times its torque limit. Where no other limit binds, an optimal
            torque is at its limit with the opposite sign.
        hamiltonian: costates times the states' rates. It is -1 on an optimum, unless energy or torque rate binds.
    """

    gap: float | None
    reason: str = ""
    times: Array = field(default_factory=_nothing)
    attitude_costates: Array = field(default_factory=_nothing)
    momentum_costates: Array = field(default_factory=_nothing)
    switching: Array = field(default_factory=_nothing)
    hamiltonian: Array = field(default_factory=_nothing)


class BestRival(NamedTuple):
    """The linearised problem about a flight, and its solution."""

    rivals: Rivals
    optimum: Optimum

    @property
    def saving(self) -> float:
        """The share of the flight's time that it saves, which the cells can make slightly negative."""
        return -float(self.rivals.stretch.at(self.optimum.unknowns))


def best_rival(problem: Problem, trajectory: Trajectory) -> BestRival:
    """Solve the linearised problem, or raise `NoEvidenceError`."""
    if not isinstance(problem, Slew):
        raise NoEvidenceError("a schedule has no time to save")
    if problem.duration is not None:
        raise NoEvidenceError("a slew of given duration has no time to save")
    if not trajectory.duration:
        raise NoEvidenceError("the slew takes no time")
    if (given := trajectory.torques.shape[1]) != problem.spacecraft.actuators:
        raise NoEvidenceError(f"the trajectory has {given} torques for {problem.spacecraft.actuators} actuators")
    try:
        rivals = constrained_rivals(problem, resolved(problem, trajectory))
    except UnflyableError as error:
        raise NoEvidenceError(str(error)) from error
    if (miss := degrees(np.linalg.norm(end_miss(problem, rivals.flight)))) > _MOST_MISS_DEG:
        raise NoEvidenceError(f"the flight misses its target by {miss:.3g} deg")
    best = BestRival(rivals, rivals.fastest(_DAMPING))
    if best.saving < -_MOST_LOSS:
        raise NoEvidenceError("no flight near this one keeps the constraints in so short a time")
    return best


def first_order(problem: Problem, trajectory: Trajectory) -> FirstOrder:
    """The first-order gap of a least-time slew, with its costates; or the reason that there is none."""
    try:
        best = best_rival(problem, trajectory)
    except NoEvidenceError as error:
        return FirstOrder(None, str(error))
    spacecraft, flight = problem.spacecraft, best.rivals.flight
    costates, states, torques = best.rivals.costates(best.optimum), flight.middle_states, flight.cells.mean
    pushes = torques if spacecraft.wheels else derivative(spacecraft, states, torques)[:, 4:7] @ spacecraft.inertia
    return FirstOrder(
        gap=max(best.saving, 0.0),
        times=flight.cells.middles,
        attitude_costates=costates[:, TURN],
        momentum_costates=costates[:, 3:],
        switching=costates[:, 3:] * spacecraft.max_torque,
        hamiltonian=(costates * np.hstack([states[:, 4:7], pushes])).sum(axis=1),
    )
