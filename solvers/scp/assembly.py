"""Pieces put together as one cone programme, which is built once and then linearised about any plan."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.conic.blocks import Blocks
from slewbench.solvers.conic.programme import Numbers, Programme
from slewbench.solvers.constraints.protocol import SAMPLE_PARTS, Piece
from slewbench.solvers.coordinates.flight import FINE_STEP_ANGLE, STEP_ANGLE, Samples
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.scp.space import SparseSpace

_SLEW_DRIFT, _SCHEDULE_DRIFT = 1e-6, 1e-7
"""Radians that the defects may add up to: well under the referee's tolerance, and what a large weight can feel."""
UNUSED = 1e-7
"""Virtual control, in its row's unit, that is only the interior-point method's residue."""
RESIDUAL = 1e-7
"""That left by the cone solver. The referee holds torque and momentum to 1e-6 of their limits."""


def _turned(attitudes: Array, turns: Array) -> Array:
    """Attitudes after turns about their own axes, to second order in the turns, and of unit length."""
    moved = attitudes + (quaternion.left_matrix(attitudes)[..., :3] @ turns[..., None])[..., 0] / 2
    return moved / np.sqrt(np.einsum("ij,ij->i", moved, moved))[:, None]


class _About:
    """A plan that is being linearised, piece by piece."""

    def __init__(self, task: Task, plan: Plan, parts: int, solved: Programme | None) -> None:
        self.plan, self._task, self._parts, self._solved = plan, task, parts, solved
        self.blocks: list[Blocks] = []

    @cached_property
    def samples(self) -> Samples:
        step_angle = STEP_ANGLE if isinstance(self._task.problem, Slew) else FINE_STEP_ANGLE
        return Samples(self._task, self.plan, self._parts, step_angle, chained=False)

    def multipliers(self, number: int) -> Array | None:
        return None if self._solved is None else self._solved.multipliers(len(self.blocks) + number)


class Assembly:
    """The programme of some pieces. Vectors of unknowns are scaled and by position, as in `Programme`.

    Attributes:
        is_slack: of each position, whether it is a slack variable, and so no step but a value.
        virtual: the positions of the virtual control.
        drift: the sum of defects that is negligible, in their units.
    """

    def __init__(self, space: SparseSpace, pieces: Sequence[Piece]) -> None:
        task, units = space.task, space.cost.units
        self._task, self._pieces = task, pieces
        self._parts = SAMPLE_PARTS if any(item.needs_samples(task) for item in task.imposed) else 1
        self.drift = (
            (_SLEW_DRIFT if isinstance(task.problem, Slew) else _SCHEDULE_DRIFT) * task.strictness / units.angle
        )
        self._first = space.guess, self._varying(space.guess, None)
        blocks = [*self._first[1], *(item for piece in pieces for item in piece.linear)]
        self.programme = programme = Programme(space.unknowns, blocks, units.cost)
        self._still = programme.numbers(blocks)
        self._turns, self._free, self._points, self._duration = (
            programme.positions[columns] for columns in (space.turns, space.free, space.points, space.duration[0, 0])
        )
        self.is_slack = np.zeros(len(programme.units), bool)
        self.is_slack[programme.positions[space.steps : -1]] = True
        self.virtual = programme.positions[np.concatenate([columns.ravel() for columns in space.virtual_columns])]

    def _varying(self, plan: Plan, solved: Programme | None) -> list[Blocks]:
        about = _About(self._task, plan, self._parts, solved)
        for piece in self._pieces:
            about.blocks += piece.varying(about)
        return about.blocks

    def start(self, guess: Plan) -> Numbers:
        """The numbers about a guess, with the slack variables at zero. The next solve starts cold."""
        programme, from_still = self.programme, np.zeros(len(self.is_slack))
        from_still[self._points], from_still[self._duration] = guess.points - self._task.start_point, guess.duration
        from_still[:-1] /= np.where(programme.units[:-1] > 0, programme.units[:-1], 1.0)
        from_still[-1] = 0.0
        linear = self._still.values + programme.change(self._still, from_still)
        blocks = self._first[1] if guess is self._first[0] else self._varying(guess, None)
        programme.forget()
        return programme.numbers(blocks, linear)

    def about(self, plan: Plan, expected: Array) -> Numbers:
        """The numbers about the plan that the last solve led to. Linear rows have the values that it `expected`."""
        return self.programme.numbers(self._varying(plan, self.programme), expected)

    def moved(self, plan: Plan) -> Plan:
        """The plan after the last solve's step."""
        step = self.programme.work.x * self.programme.units
        task, attitudes = self._task, _turned(plan.attitudes, step[self._turns])
        free = task.free_at(attitudes) if task.coupled and task.spacecraft.wheels else plan.free + step[self._free]
        return Plan(plan.duration + float(step[self._duration]), attitudes, free, plan.points + step[self._points])
