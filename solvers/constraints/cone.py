"""Cones, by the general transcription, but with the margin as what it is: a quadratic form q' M q of the attitude.

That makes it a few matrix products for `ptr`. For `nlp`, M is data, so that one model serves any cones.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.cones import CONE_TOLERANCE_DEG
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import Case, Symbols, Values
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task

_PAIRS = np.triu_indices(4)
_PROBES = np.eye(4)[_PAIRS[0]] + np.eye(4)[_PAIRS[1]]
_PROBES /= np.linalg.norm(_PROBES, axis=1, keepdims=True)
_FORM_OF_PROBES = np.linalg.pinv((_PROBES[:, :, None] * _PROBES[:, None]).reshape(len(_PROBES), -1))
"""Ten unit quaternions fix a symmetric form, so M is read off the cone's own margin, which stays its one definition."""
_TURNING = quaternion.left_matrix(np.eye(4))[..., :3].transpose(1, 2, 0).reshape(4, -1)
"""q' M times this, as three rows of four, times q, is the gradient of q' M q in a turn about the body's axes."""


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

    def at_attitudes(self, task: Task, attitudes: Array) -> Array:
        rows = attitudes.reshape(-1, 4)
        return ((rows @ self.form * rows) @ np.ones(4)).reshape(1, *attitudes.shape[:-1])

    def along(self, samples: Samples) -> Array:
        return self.at_attitudes(samples.task, samples.attitudes)

    def gradients(self, samples: Samples, name: str, unit: Array) -> Array:
        rows = samples.attitudes.reshape(-1, 4)
        turned = (rows @ (self.form @ _TURNING)).reshape(-1, 3, 4)
        return np.einsum("ijk,ik->ij", turned, rows).reshape(1, *samples.attitudes.shape[:2], 3)

    def units(self, task: Task, guess: Plan, cost: Cost) -> Array:
        """The margin's slope on the cone's edge, times the angle that the path turns by."""
        return np.array([self.source.tolerance / np.radians(CONE_TOLERANCE_DEG) * min(cost.units.leg, 1.0)])

    def expressions(self, model: Symbols, interval: int, share: float) -> list[Any]:
        name = f"cone_{self.number}"
        entries = model.variables[name] if name in model.variables else model.variable(name, len(_PROBES))
        q, rows = model.state(interval, share), zip(entries, *_PAIRS, strict=True)
        return [sum(entry * q[int(i)] * q[int(j)] for entry, i, j in rows)]

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        super().fill(case, task, guess, cost, clearance)
        case.variables[f"cone_{self.number}"] = Values.pinned((self.form * (2 - np.eye(4)))[_PAIRS])
