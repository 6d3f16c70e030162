"""The first-order gap: the share of its time that any torque history could save, on a flight's linearised problem."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from slewbench.optimality.cells import resolved
from slewbench.optimality.conic import NoEvidenceError, Optimum
from slewbench.optimality.constraints import constrained_perturbations
from slewbench.optimality.linear import TURN
from slewbench.optimality.perturbations import Perturbations
from slewbench.problems.checks import Array
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.referee.flight import UnflyableError, fly
from slewbench.referee.judge import terminal_checks

_DAMPING = 0.03
"""A little of the curvature that linearising drops, which is of order one in these units. Without it, the least slope
along a singular arc would be followed to the far bound. This much moves a converged answer's gap by a few percent."""
_MOST_MISS = 1000
"""In default tolerances, so a degree. A flight that ends further from its target is an answer to another slew."""
_MOST_LOSS = 0.01
"""A flight whose best perturbation is this much slower has gained its time by breaking a limit."""
_INSTANT = 1e-30
"""Seconds. A shorter flight takes no time, and the powers of its cells' widths could underflow."""
_AT_EARLIEST = 1e-4
"""The share of its time by which an interior-point method may stop short of that bound."""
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
        hamiltonian: costates times the states' rates, with the time as one more state. It is -1 all along an optimum.
    """

    gap: float | None
    reason: str = ""
    times: Array = field(default_factory=_nothing)
    attitude_costates: Array = field(default_factory=_nothing)
    momentum_costates: Array = field(default_factory=_nothing)
    switching: Array = field(default_factory=_nothing)
    hamiltonian: Array = field(default_factory=_nothing)


class BestPerturbation(NamedTuple):
    """The linearised problem about a flight, and its solution."""

    nearby: Perturbations
    optimum: Optimum

    @property
    def saving(self) -> float:
        """The share of the flight's time that it saves, which the cells can make slightly negative."""
        return -float(self.nearby.stretch.at(self.optimum.unknowns))


def ends_at_earliest(problem: Problem, trajectory: Trajectory) -> bool:
    """Whether a least-time slew ends as soon as its terminal condition allows, so that no other can be faster."""
    return problem.duration is None and 0 < trajectory.duration <= problem.terminal.earliest * (1 + _AT_EARLIEST)


def best_perturbation(problem: Problem, trajectory: Trajectory) -> BestPerturbation:
    """Solve the linearised problem, or raise `NoEvidenceError`."""
    if not isinstance(problem, Slew):
        raise NoEvidenceError("a schedule has no time to save")
    if problem.duration is not None:
        raise NoEvidenceError("a slew of given duration has no time to save")
    if trajectory.duration < _INSTANT:
        raise NoEvidenceError("the slew takes no time")
    try:
        problem = problem.ending_after(trajectory.duration)
    except InputError as error:
        raise NoEvidenceError(str(error)) from error
    if ends_at_earliest(problem, trajectory):
        raise NoEvidenceError("the slew has time to spare, as it waits for its end, so its costates are all zero")
    if (given := trajectory.torques.shape[1]) != problem.spacecraft.actuators:
        raise NoEvidenceError(f"the trajectory has {given} torques for {problem.spacecraft.actuators} actuators")
    try:
        nearby = constrained_perturbations(problem, resolved(problem, trajectory))
        flight = fly(problem.spacecraft, problem.start_state, trajectory)
    except UnflyableError as error:
        raise NoEvidenceError(str(error)) from error
    for miss in terminal_checks(problem, flight, DEFAULT_TOLERANCES):
        if miss.violation > _MOST_MISS:
            raise NoEvidenceError(f"the flight misses its target by {miss.value:.3g} {miss.unit}".rstrip())
    best = BestPerturbation(nearby, nearby.fastest(_DAMPING))
    if best.saving < -_MOST_LOSS:
        raise NoEvidenceError("no flight near this one keeps the constraints in so short a time")
    return best


def first_order(problem: Problem, trajectory: Trajectory) -> FirstOrder:
    """The first-order gap of a least-time slew, with its costates; or the reason that there is none."""
    try:
        best = best_perturbation(problem, trajectory)
    except NoEvidenceError as error:
        return FirstOrder(None, str(error))
    attitude, momentum = np.split(best.nearby.costates(best.optimum), [TURN.stop], axis=1)
    return FirstOrder(
        gap=max(min(best.saving, 1 - best.nearby.slew.terminal.earliest / trajectory.duration), 0.0),
        times=best.nearby.flight.cells.middles,
        attitude_costates=attitude,
        momentum_costates=momentum,
        switching=momentum * problem.spacecraft.max_torque,
        hamiltonian=best.nearby.hamiltonian(best.optimum),
    )
