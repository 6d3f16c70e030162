"""How the methods impose a terminal condition: as independent rows of unit size, blended from its residual."""

from __future__ import annotations

from collections.abc import Hashable
from math import inf, sqrt
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant
from slewbench.solvers.constraints.protocol import Case, Relaxation, Symbols, UntranscribableError, Values
from slewbench.solvers.coordinates.cost import Units
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.tape import VALUE, Tape

_REPEATED = 1e-3
"""A row that is within this angle (rad) of a blend of the others only repeats them. The three components of the
difference of two directions are two conditions, and a guess's end is not exact."""
_NO_SLOPE = 1e-12


class Terminal(NamedTuple):
    """`weights` times the residual is zero. Each such row changes by 1 as the end moves by one of its units."""

    task: Relaxation
    weights: Array

    @classmethod
    def of(cls, task: Relaxation, guess: Plan, units: Units) -> Terminal:
        """With the weights that suit the end of a guess. It raises `UntranscribableError` if there are none."""
        sizes = [units.angle] * 3 + [units.rate] * 3 + units.point.tolist()[: task.spacecraft.wheels] + [guess.duration]
        slopes = _linearised(task, guess)[:, :VALUE] * sizes
        products = (slopes @ slopes.T).tolist()
        lengths = [sqrt(row[i]) for i, row in enumerate(products)]
        if not (sum(lengths) < inf and max(lengths, default=0.0) > _NO_SLOPE):
            reason = ValueError("its residual has no slope, or no finite one, at the end that seems likeliest")
            raise UntranscribableError(task.problem.terminal, reason)
        # A row's slope may vanish where the others are met, and is then no better than rounding.
        scales = [1 / length if length > _REPEATED**2 * max(lengths) else 0.0 for length in lengths]
        overlaps = (scale * sum(map(abs, map(mul, row, scales))) for row, scale in zip(products, scales, strict=True))
        if all(scales) and max(overlaps) < 2 - _REPEATED:  # they are independent, by Gershgorin's theorem
            return cls(task, np.diag(scales))
        squares, blends = np.linalg.eigh(np.outer(scales, scales) * products)
        kept = squares > _REPEATED**2
        return cls(task, np.ascontiguousarray((blends[:, kept] / np.sqrt(squares[kept])).T * scales))

    def linearised(self, plan: Plan) -> Array:
        """The rows at a plan's end, in the columns of `tape`."""
        return self.weights @ _linearised(self.task, plan)

    @property
    def shape(self) -> Hashable:
        """What two must have in common to share `nlp`'s model."""
        return self.task.tape.shape, (self.weights != 0).tobytes()

    def symbolic(self, model: Symbols, end: Instant) -> None:
        """Add the rows to `nlp`'s model."""
        tape: Tape = self.task.tape
        residual = tape.replayed(end, model.variable("end_constants", len(tape.constants)))
        weights: Any = model.variable("end_weights", *self.weights.shape)
        rows = (
            sum(row[i] * residual[i] for i in np.flatnonzero(used))
            for row, used in zip(weights, self.weights, strict=True)
        )
        model.constrain("terminal", [row == 0 for row in rows])

    def fill(self, case: Case) -> None:
        """Add their numbers to one of `nlp`'s cases."""
        case.variables.update(
            end_constants=Values.pinned(self.task.tape.constants), end_weights=Values.pinned(self.weights)
        )


def _linearised(task: Relaxation, plan: Plan) -> Array:
    spacecraft, last = task.spacecraft, plan.points[-1]
    rate = spacecraft.inverse_inertia @ (plan.free[-1] + spacecraft.torque_map @ last)
    return task.tape.linearised(plan.attitudes[-1] @ task.to_inertial, rate, last[: spacecraft.wheels], plan.duration)
