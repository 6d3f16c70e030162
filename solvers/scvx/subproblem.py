"""SCvx's steps: multiple shooting, a hard trust region, and virtual control under an exact L1 penalty.

The rows of the ends, the actuators, the cost and the constraints are `ptr`'s. Costs are in the programme's unit.
"""

from math import inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.programme import Numbers
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.cost import PENALTY, Cost, cost_of
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp import pieces
from slewbench.solvers.scp.assembly import RESIDUAL, UNUSED, Assembly
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.space import SparseSpace
from slewbench.solvers.scvx import pieces as scvx_pieces
from slewbench.solvers.scvx.cost import LeastSlacks

_GAP_SHARE, _LOOSEST, _TIGHTEST = 0.01, 1e-3, 1e-9
"""The subproblem is solved to this share of the last step's promise, within these shares of the cost."""
_NOISE = 3
"""Duality gaps within which a promise means nothing, so that the subproblem is solved again more exactly."""
_STALLED, _DEARER = 0.01, 10
"""If a step promises under this share of what its virtual control costs, for each unit of radius, the weight is
too low to be exact, or the problem is infeasible. The weight is raised by this factor, up to `ptr`'s, to tell which."""

_WHOLE_RANGE = 1.0
"""A radius that spans the scaled variables' ranges. The first step then reaches the limits with no projection."""
_UNBOUNDED = 100.0
"""A radius that does not bind. Its square weighs a projection's step, so that the cost hardly counts."""


class Iterate(NamedTuple):
    """A plan, the programme's numbers about it, and the least slack variables that meet them."""

    plan: Plan
    numbers: Numbers
    slacks: Array


def _worth(cost: Cost) -> float:
    """The dearest thing that missing a row by one unit could save."""
    if cost.time or cost.energy:
        return cost.penalty / PENALTY
    wishes = (goals.weight * goals.unit(cost.units) for goals in cost.goals if not goals.required)
    return max([cost.effort * float(cost.units.point.mean()), *wishes]) or cost.units.cost


class ScvxSubproblem:
    """One task, scaled by the size of one guess. It serves any number of starts, one after another."""

    def __init__(self, task: Relaxation, guess: Plan, phases: Phases, penalty_weight: float) -> None:
        self._task, self._phases, self._cost = task, phases, cost_of(task, guess)
        cost, price = self._cost, penalty_weight * _worth(self._cost)
        space = SparseSpace(task, guess, cost)
        space.first_share = price / cost.penalty
        costs = pieces.costs(space)
        misses = sum(columns.size for columns in space.virtual_columns)  # of the targets' bounds
        parts = [
            scvx_pieces.relaxed_dynamics(space),
            *map(scvx_pieces.hardened, [scvx_pieces.box(space), pieces.rate_trust(space)]),
            pieces.terminal(space),
            pieces.actuators(space),
            *costs,
            *(scvx_pieces.hardened(item.convex(space)) for item in task.imposed),
        ]
        self._assembly = assembly = Assembly(space, parts)
        self._programme = programme = assembly.programme
        self._defects = slice(task.states * (task.mesh.nodes - 1))
        self._trust_rows = np.unique(np.concatenate([programme.pattern.slope_rows[s] for s in programme.trust_slopes]))
        self._least_slacks = LeastSlacks(assembly, assembly.start(guess), self._trust_rows)
        self._no_curvature = np.zeros(len(programme.units))

        # Virtual control is in the unit that makes its first price 1, but a target's miss is in that of its row.
        self._first_prices = np.where(np.arange(len(assembly.virtual)) < misses, price / cost.units.cost, 1.0)
        self._full_prices = programme.prices[assembly.virtual]
        self._promise = inf

    def start(self, guess: Plan, radius: float) -> Iterate:
        """The first point of a descent, from which a step of `radius` can keep the limits with no virtual control."""
        self._programme.prices[self._assembly.virtual], self._promise = self._first_prices, inf
        first = self._iterate(guess, self._assembly.start(guess))
        if radius >= _WHOLE_RANGE or self._least_slacks.unmet(first.numbers.values) <= RESIDUAL:
            return first
        return self._iterate(plan := self._projected(first), self._assembly.start(plan))

    def _projected(self, point: Iterate) -> Plan:
        """The nearest plan within those limits: the subproblem, with the squared step in place of its cost."""
        programme, values = self._programme, point.numbers.values.copy()
        values[self._trust_rows] = _UNBOUNDED
        curvature = _UNBOUNDED**2 * programme.stiffness
        solved = programme.solve(Numbers(values, point.numbers.slopes), curvature, RESIDUAL, _UNBOUNDED**2)
        return self._assembly.moved(point.plan) if solved else point.plan

    def advance(self, old: Iterate, radius: float) -> tuple[Iterate, Step]:
        """One step, of at most `radius` in the infinity norm.

        Its falls are infinite if the old point has no cost to compare with: it broke a limit that has no virtual
        control, as a guess may, or the penalty's weight has just been raised.
        """
        before = self._penalised(old)
        size = before + 1  # a schedule's cost may be zero
        modelled, predicted = self._promising(old, radius, before, size)
        plan, expected = modelled.plan, modelled.numbers.values
        with self._phases.timing("transcription"):
            new = self._iterate(plan, self._assembly.about(plan, expected))
        achieved, defect = (before - self._penalised(new)) / size, self._defect(new.numbers, expected)

        used, unit = modelled.slacks[self._assembly.virtual], self._cost.units.cost
        paid = float(self._programme.prices[self._assembly.virtual] @ used)
        feasible = bool((used * self._full_prices).max() * unit / self._cost.penalty < UNUSED)
        stalled = not feasible and predicted * size < _STALLED * paid * min(radius, _WHOLE_RANGE)
        if not (feasible or stalled):
            defect = inf  # it is still getting rid of virtual control, so it is too soon to call it infeasible
        outside = self._least_slacks.unmet(old.numbers.values)
        if (stalled and self._raise_prices()) or outside > (RESIDUAL if predicted <= 0 else _LOOSEST):
            predicted = achieved = inf
        moved = float(np.abs(expected[self._trust_rows]).max())
        objective = self._cost.objective(self._task, plan)
        return new, Step(objective, paid * unit, moved, predicted, achieved, defect, feasible)

    def _promising(self, old: Iterate, radius: float, before: float, size: float) -> tuple[Iterate, float]:
        """The model's optimum and its fall over `size`, solved exactly enough to tell that from the solver's error."""
        accuracy = min(max(_GAP_SHARE * self._promise, _TIGHTEST), _LOOSEST)
        while True:
            modelled = self._solve(old, radius, accuracy, size)
            predicted = (before - self._penalised(modelled)) / size
            self._promise = abs(predicted)
            if self._promise > _NOISE * accuracy or accuracy <= _TIGHTEST:
                return modelled, predicted
            accuracy = max(_GAP_SHARE * accuracy, _TIGHTEST)

    def _solve(self, old: Iterate, radius: float, accuracy: float, size: float) -> Iterate:
        """The next plan, with the rows that the model expects there."""
        programme, began = self._programme, perf_counter()
        values = old.numbers.values.copy()
        values[self._trust_rows] = radius
        solved = programme.solve(Numbers(values, old.numbers.slopes), self._no_curvature, accuracy, size)
        self._phases.solver += perf_counter() - began
        if not solved:
            raise SubproblemError("neither cone solver converged")
        plan = self._assembly.moved(old.plan)
        if not plan.duration > 0:
            raise SubproblemError("the step left no duration")
        change = programme.change(old.numbers, programme.work.x * ~self._assembly.is_slack)
        return self._iterate(plan, Numbers(old.numbers.values + change, old.numbers.slopes))

    def _iterate(self, plan: Plan, numbers: Numbers) -> Iterate:
        return Iterate(plan, numbers, self._least_slacks(numbers.values))

    def _penalised(self, point: Iterate) -> float:
        squares = point.numbers.values[self._programme.squares]
        time = self._cost.time * point.plan.duration / self._cost.units.cost
        return time + float(self._programme.prices @ point.slacks + squares @ squares / 2)

    def _raise_prices(self) -> bool:
        """Make virtual control dearer. Gives whether any of it could be."""
        prices, virtual = self._programme.prices, self._assembly.virtual
        was = prices[virtual]
        prices[virtual] = np.maximum(was, np.minimum(_DEARER * was, self._full_prices))
        return bool((prices[virtual] > was).any())

    def _defect(self, numbers: Numbers, expected: Array) -> float:
        """As `Step` has it."""
        programme, error = self._programme, np.abs(numbers.values - expected)
        error[programme.squares] = error[self._trust_rows] = 0.0
        drift = error[self._defects].sum() / self._assembly.drift
        inexact = max((error / programme.negligible).max(), self._least_slacks.unmet(expected) / RESIDUAL)
        return float(max(drift, inexact / self._task.strictness))
