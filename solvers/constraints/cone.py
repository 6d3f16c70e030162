"""Fixed cones in `nlp`'s model: the margin is a quadratic form q' M q, and M is data, so one model serves any cones."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import Case, Symbols, Values
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.task import Plan, Task

_PAIRS = np.triu_indices(4)
_PROBES = np.eye(4)[_PAIRS[0]] + np.eye(4)[_PAIRS[1]]
_PROBES /= np.linalg.norm(_PROBES, axis=1, keepdims=True)
_FORM_OF_PROBES = np.linalg.pinv((_PROBES[:, :, None] * _PROBES[:, None]).reshape(len(_PROBES), -1))
"""Ten unit quaternions fix a symmetric form, so M is read off the cone's own margin, which stays its one definition."""


@dataclass(frozen=True)
class ConeMargin(Margin):
    """`form` is M, for attitudes relative to the start."""

    form: Array = field(default_factory=lambda: np.zeros((4, 4)), compare=False)

    @classmethod
    def of(cls, constraint: Constraint, number: int, task: Task) -> ConeMargin:
        probed = constraint.margin(Instant(list((_PROBES @ task.to_inertial).T), (), (), ()))
        return cls(constraint, number, ("attitude",), form=(_FORM_OF_PROBES @ probed).reshape(4, 4))

    @property
    def shape(self) -> Hashable:
        return type(self), self.number, self.parts

    def expressions(self, model: Symbols, interval: int, share: float) -> list[Any]:
        name = f"cone_{self.number}"
        entries = model.variables[name] if name in model.variables else model.variable(name, len(_PROBES))
        q, rows = model.state(interval, share), zip(entries, *_PAIRS, strict=True)
        return [sum(entry * q[int(i)] * q[int(j)] for entry, i, j in rows)]

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        super().fill(case, task, guess, cost, clearance)
        case.variables[f"cone_{self.number}"] = Values.pinned((self.form * (2 - np.eye(4)))[_PAIRS])
