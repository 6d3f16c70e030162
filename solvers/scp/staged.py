"""PTR steps for any task, as a sparse cone programme that follows the mesh.

If a constraint or the cost reads the states, they are unknowns, tied by multiple shooting. If not, they are condensed
away, as for a plain slew. Either way they are free to follow the linearised dynamics, and the wheels can always hold
still, so virtual control on the ends and the constraints keeps every subproblem feasible.

A step x is judged by the Lagrangian f - z c at the subproblem's own multipliers z, where c >= 0 are the rows. The
subproblem's cost is f + x'Cx / 2, with C for the trust region, and |Mx|^2 / 2 of it is from the SQUARES rows. At its
optimum the gradient of that is z times the slopes, and z times the linearised rows is zero. So, pricing by z whatever
the old point left unmet, it predicts a fall of

    x'Cx + |Mx|^2 / 2 + the sum over cones of max(z c, 0) at the old point.

The true fall differs by z times the *surprise*: the rows at the new point less what their linearisation said. SQUARES
rows that stand for curvature are zero again at the new point, and half of their z times surprise takes them back out.
"""

from functools import cached_property
from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.slew import Slew
from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.conic.programme import Numbers, Programme
from slewbench.solvers.constraints.protocol import LOOKS, About, Piece
from slewbench.solvers.coordinates import flow
from slewbench.solvers.coordinates.goals import cost_of
from slewbench.solvers.coordinates.sampling import Samples
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp import pieces, shooting
from slewbench.solvers.scp.condensed import Shooter
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.space import StagedSpace

_SLEW_DRIFT, _SCHEDULE_DRIFT = 1e-6, 1e-7
"""Radians that the defects may add up to: well under the referee's tolerance, and what a large weight can feel."""
_NEGLIGIBLE = 1e-5
"""The error allowed in any other linearised row, and the virtual control that counts as none, in a row's unit."""
_RESIDUAL = 1e-7
"""That left by the cone solver. The referee holds torque and momentum to 1e-6 of their limits."""
_WILD = 0.3
"""A defect, in radians, past which a step is refused whatever it seems to gain."""
_GAP_SHARE, _LOOSEST = 0.02, 1e-3
"""The subproblem is solved to this share of the last step's gain, and at least to this share of the objective."""


class Stage(NamedTuple):
    """A plan, the programme's numbers about it, the slack variables that came with it, and the gain that led to it."""

    plan: Plan
    numbers: Numbers
    slacks: Array
    size: float
    gain: float


class _About:
    """A plan that is being linearised, piece by piece."""

    def __init__(self, task: Task, plan: Plan, looks: int, solved: Programme | None) -> None:
        self.plan, self._task, self._looks, self._solved = plan, task, looks, solved
        self.blocks: list[Blocks] = []

    @cached_property
    def samples(self) -> Samples:
        step_angle = shooting.STEP_ANGLE if isinstance(self._task.problem, Slew) else flow.STEP_ANGLE
        return Samples(self._task, self.plan, self._looks, step_angle, chained=False)

    def multipliers(self, number: int) -> Array | None:
        return self._solved and self._solved.multipliers(len(self.blocks) + number)


class Staged:
    """One task, scaled by the size of one guess. It serves any number of starts, one after another."""

    def __init__(self, task: Task, guess: Plan, phases: Phases, tolerance: float) -> None:
        self._task, self._phases, self._tolerance = task, phases, tolerance
        self._cost = cost_of(task, guess)
        slew, sampled = isinstance(task.problem, Slew), any(item.reads_states(task) for item in task.imposed)
        self._looks, self._states = LOOKS if sampled else 1, sampled or not slew
        self._space = space = StagedSpace(task, guess, self._cost, states=self._states)
        motion = [pieces.dynamics(space), pieces.ends(space)] if self._states else [self._condensed(guess)]
        self._pieces = [
            *motion,
            pieces.actuators(space),
            *pieces.costs(space),
            *(c.convex(space) for c in task.imposed),
        ]
        self._drift = (_SLEW_DRIFT if slew else _SCHEDULE_DRIFT) / self._cost.units.angle

        self._first = guess, self._varying(guess, None)
        blocks = [*self._first[1], *(item for piece in self._pieces for item in piece.linear)]
        self._programme = programme = Programme(space.unknowns, blocks, self._cost.units.cost)
        self._still = programme.numbers(blocks)
        self._turns, self._free, self._points, self._duration = (
            programme.positions[columns] for columns in (space.turns, space.free, space.points, space.duration[0, 0])
        )
        self._is_slack = np.zeros(len(programme.units))
        self._is_slack[programme.positions[space.steps : -1]] = 1.0
        self._virtual = programme.positions[np.concatenate([columns.ravel() for columns in space.virtual_columns])]

    def _condensed(self, guess: Plan) -> Piece:
        """The six terminal conditions of a flight from the start, in place of the dynamics and the ends."""
        space, self._shooter = self._space, Shooter(self._task, guess)
        columns = np.append(space.points[1:], space.duration)[None]
        give, positive = pieces.give(space, shooting.CONDITIONS)

        def varying(about: About) -> list[Blocks]:
            conditions = self._shooter.shoot(self._shooter.scaled(about.plan)).conditions
            slopes = conditions[:, :-1] / self._shooter.units
            return [Blocks(Kind.ZERO, conditions[None, :, -1], 1.0, [(columns, slopes), give])]

        return Piece([positive], varying)

    def _varying(self, plan: Plan, solved: Programme | None) -> list[Blocks]:
        about = _About(self._task, plan, self._looks, solved)
        for piece in self._pieces:
            about.blocks += piece.varying(about)
        return about.blocks

    def start(self, guess: Plan) -> Stage:
        """The first point of a descent."""
        programme, from_still = self._programme, np.zeros(len(self._is_slack))
        from_still[self._points], from_still[self._duration] = guess.points - self._task.start_point, guess.duration
        from_still[:-1] /= np.where(programme.units[:-1] > 0, programme.units[:-1], 1.0)
        from_still[-1] = 0.0
        linear = self._still.values + programme.change(self._still, from_still)
        blocks = self._first[1] if guess is self._first[0] else self._varying(guess, None)
        programme.forget()
        size = self._cost.objective(self._task, guess) / self._cost.units.cost + 1
        return Stage(guess, programme.numbers(blocks, linear), np.zeros(len(from_still)), size, 1.0)

    def advance(self, old: Stage, weight: float) -> tuple[Stage, Step]:
        """One step."""
        programme, cost_unit, began = self._programme, self._cost.units.cost, perf_counter()
        curvature = weight * programme.stiffness
        gap = min(max(_GAP_SHARE * old.gain, _GAP_SHARE * self._tolerance), _LOOSEST)
        if not programme.solve(old.numbers, curvature, gap, old.size):
            raise SubproblemError("neither cone solver converged")
        solved = perf_counter()
        self._phases.solver += solved - began

        x, z, first = programme.work.x, programme.work.z, programme.pattern.first_row
        slacks, plan = x * self._is_slack, self._moved(old.plan, x * programme.units)
        if not plan.duration > 0:
            raise SubproblemError("the step left no duration")
        change = programme.change(old.numbers, x - slacks)
        expected = old.numbers.values + change
        numbers = programme.numbers(self._varying(plan, programme), expected)
        surprise = numbers.values - expected
        squares = slice(first[Kind.SQUARES], first[Kind.POSITIVE])
        moved = float(curvature @ (x * x))
        spare = programme.spare(old.numbers.values + programme.change(old.numbers, old.slacks))
        predicted = moved + change[squares] @ change[squares] / 2 + spare
        achieved = predicted + z @ surprise - z[squares] @ surprise[squares] / 2
        surprise[squares] = 0.0
        drift = np.abs(surprise[: self._task.states * (len(plan.free) - 1) if self._states else shooting.CONDITIONS])
        if not drift.max() * self._cost.units.angle < _WILD:
            achieved = -predicted
        defect = max(drift.sum() / self._drift, np.abs(surprise).max() / _NEGLIGIBLE, programme.residual / _RESIDUAL)
        objective = self._cost.objective(self._task, plan)
        virtual = float(programme.prices[self._virtual] @ np.maximum(x[self._virtual], 0.0))
        size = objective / cost_unit + virtual + 1
        new = Stage(plan, numbers, slacks, size, predicted / size)
        step = Step(
            objective,
            virtual * cost_unit,
            moved * cost_unit / 2,
            predicted / size,
            achieved / size,
            defect,
            self._feasible(x),
        )
        self._phases.transcription += perf_counter() - solved
        return new, step

    def _feasible(self, x: Array) -> bool:
        used = x[self._virtual] * self._programme.prices[self._virtual]
        return bool((used * self._cost.units.cost / self._cost.penalty).max() < _NEGLIGIBLE / 100)

    def _moved(self, plan: Plan, step: Array) -> Plan:
        """The plan after a step in SI units."""
        plan = plan._replace(
            duration=plan.duration + float(step[self._duration]), points=plan.points + step[self._points]
        )
        if not self._states:
            return plan
        attitudes = quaternion.multiply(plan.attitudes, quaternion.from_rotation_vector(step[self._turns]))
        return plan._replace(attitudes=attitudes, free=plan.free + step[self._free])

    def plan(self, stage: Stage) -> Plan:
        """The plan of a stage."""
        return stage.plan if self._states else self._shooter.plan(self._shooter.shoot(self._shooter.scaled(stage.plan)))
