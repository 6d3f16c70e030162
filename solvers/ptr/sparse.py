"""The sparse subproblem, for any task: a cone programme that follows the mesh.

The states are unknowns, tied by multiple shooting. They are free to follow the linearised dynamics, and the wheels can
always hold still, so virtual control on the end and the constraints keeps every subproblem feasible.

A step x is judged by the Lagrangian f - z c at the subproblem's own multipliers z, where c >= 0 are the rows. The
subproblem's cost is f + x'Cx / 2, with C for the trust region, and |Mx|^2 / 2 of it is from the SQUARES rows. At its
optimum the gradient of that is z times the slopes, and z times the linearised rows is zero. So, pricing by z whatever
the old point left unmet, it predicts a fall of

    x'Cx + |Mx|^2 / 2 + the sum over cones of max(z c, 0) at the old point.

The true fall differs by z times the linearisation error: the rows at the new point less what the model said of them.
SQUARES rows that stand for curvature are zero again at the new point, so half of their part takes them back out.

Two terms make up for what the multipliers cannot see. The merit has the square of the summed defects, or a plan could
gain by falling apart where z is small. And it has the violations of rows that were slack: see `Programme.overlooked`.
"""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.programme import Numbers
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.cost import cost_of
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp import pieces
from slewbench.solvers.scp.assembly import RESIDUAL, UNUSED, Assembly
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.space import SparseSpace

_STALLED, _DEARER = 0.2, 10
"""Virtual control that a step reduces by under this share is made this many times dearer, up to its full price."""
_WILD = 0.3
"""A defect, in radians, past which a step is refused whatever it seems to gain."""
_LEAST_CLOSING = 1 / 32
"""Each such refusal halves the share of the old defects that the step must close, down to this."""
_GAP_SHARE, _LOOSEST = 0.05, 5e-2
"""The subproblem is solved to this share of the last step's gain, and at least to this share of the objective."""


class Iterate(NamedTuple):
    """A plan, and what the subproblem about it needs.

    Attributes:
        numbers: the programme's, with the slack variables at zero.
        slacks, rows: the slack variables that came with the plan, and the rows' values with them.
        size, gain: the merit, in the cost's units and at least 1, and the share of it that the last step promised.
        drift: the sum of the defects, in their units.
    """

    plan: Plan
    numbers: Numbers
    slacks: Array
    rows: Array
    size: float
    gain: float
    drift: float


class Sparse:
    """One task, scaled by the size of one guess. It serves any number of starts, one after another."""

    def __init__(self, task: Relaxation, guess: Plan, phases: Phases, tolerance: float) -> None:
        self._task, self._phases, self._tolerance = task, phases, tolerance * task.strictness
        self._cost = cost_of(task, guess)
        self._space = space = SparseSpace(task, guess, self._cost)
        motion = pieces.rate_trust(space), pieces.dynamics(space), pieces.terminal(space), pieces.actuators(space)
        self._assembly = Assembly(
            space, [*motion, *pieces.costs(space), *(item.convex(space) for item in task.imposed)]
        )
        self._programme, self._virtual = self._assembly.programme, self._assembly.virtual
        self._defects = slice(task.states * (task.mesh.nodes - 1))
        self._reach = self._cost.units.leg / self._cost.units.angle
        self._last: Iterate | None = None
        self._closing, self._too_wild = 1.0, False
        self._full_prices = self._programme.prices[self._virtual]

    def start(self, guess: Plan, *, near: bool) -> Iterate:
        """The first point of a descent, which is `near` if it is all but an optimum."""
        numbers = self._assembly.start(guess)
        self._price_virtual_control(1.0 if near else self._space.first_share)
        self._last, self._closing, self._too_wild = None, 1.0, False
        size = self._cost.objective(self._task, guess) / self._cost.units.cost + 1
        return Iterate(guess, numbers, np.zeros(len(self._programme.units)), numbers.values, size, 1.0, 0.0)

    def _price_virtual_control(self, price_share: float) -> None:
        self._price_share, self._programme.prices[self._virtual] = price_share, price_share * self._full_prices

    def advance(self, old: Iterate, weight: float) -> tuple[Iterate, Step]:
        """One step."""
        programme, began = self._programme, perf_counter()
        self._closing = self._closing / 2 if old is self._last and self._too_wild else min(2 * self._closing, 1.0)
        self._last = old
        model = Numbers(old.rows.copy(), old.numbers.slopes.copy())
        model.values[self._defects] *= self._closing
        for slopes in programme.trust_slopes:
            model.slopes[slopes] *= np.sqrt(weight)
        accuracy = min(_GAP_SHARE * max(old.gain, self._tolerance), _LOOSEST)
        if not programme.solve(model, weight * programme.stiffness, accuracy, old.size):
            raise SubproblemError("neither cone solver converged")
        solved = perf_counter()
        self._phases.solver += solved - began
        plan = self._assembly.moved(old.plan)
        if not plan.duration > 0:
            raise SubproblemError("the step left no duration")
        found = self._weighed(old, model, plan, weight)
        self._phases.transcription += perf_counter() - solved
        return found

    def _weighed(self, old: Iterate, model: Numbers, plan: Plan, weight: float) -> tuple[Iterate, Step]:
        """Linearise about the plan that the last solve led to, and set what it gained against what was predicted."""
        programme, units = self._programme, self._cost.units
        x, z, squares = programme.work.x, programme.work.z, programme.squares
        slacks = old.slacks + x * self._assembly.is_slack
        change = programme.change(model, x * ~self._assembly.is_slack)
        expected = old.numbers.values + change
        numbers = self._assembly.about(plan, expected)
        error = numbers.values - expected
        moved = weight * float(programme.stiffness @ (x * x))
        spare = programme.spare(old.rows) + programme.overlooked(old.rows)
        rows = numbers.values + programme.change(numbers, slacks)
        predicted = moved + float(change[squares] @ change[squares]) / 2 + spare
        achieved = predicted + float(z @ error - z[squares] @ error[squares] / 2) - programme.overlooked(rows)
        error[squares] = 0.0

        errors = np.abs(error[self._defects])
        drift = float(np.abs(numbers.values[self._defects]).sum())
        price = old.size / self._reach**2
        predicted += price * old.drift**2 * (1 - (1 - self._closing) ** 2)
        achieved += price * (old.drift**2 - drift**2)
        self._too_wild = self._closing > _LEAST_CLOSING and not errors.max() * units.angle < _WILD
        inexact = max(np.abs(error / programme.negligible).max(), programme.residual / RESIDUAL) / self._task.strictness
        defect = max(drift / self._assembly.drift, inexact)
        objective = self._cost.objective(self._task, plan)
        virtual = float(programme.prices[self._virtual] @ np.maximum(slacks[self._virtual], 0.0))
        size = objective / units.cost + virtual + 1
        feasible = self._feasible(slacks)
        if not feasible and self._price_share < 1 and predicted < _STALLED * virtual:
            self._price_virtual_control(min(_DEARER * self._price_share, 1.0))
            predicted = achieved = max(virtual, _STALLED * size)  # at its new price, all of it is still to be gained
        step = Step(
            objective,
            virtual * units.cost,
            moved * units.cost / 2,
            predicted / size,
            -np.inf if self._too_wild else achieved / size,
            defect,
            feasible,
        )
        return Iterate(plan, numbers, slacks, rows, size, predicted / size, drift), step

    def _feasible(self, x: Array) -> bool:
        used = x[self._virtual] * self._full_prices
        return bool((used * self._cost.units.cost / self._cost.penalty).max() < UNUSED)

    def plan(self, point: Iterate) -> Plan:
        """The plan of a point."""
        return point.plan
