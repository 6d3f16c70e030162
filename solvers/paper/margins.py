"""Cones and any other margin in the paper's subproblem: linearised at each node, with a slack."""

from math import radians
from typing import Any

import cvxpy as cp
import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.cones import CONE_TOLERANCE_DEG
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import PARTS
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.margins import MarginError, instants, margin_table, slopes
from slewbench.problems.maneuvers.pointing import Problem

_END_ALLOWANCE = radians(CONE_TOLERANCE_DEG) / 8
"""How far a margin may be below zero at the ends, which are given, and may be over an edge by rounding."""


def by_margin(problem: Problem) -> list[Constraint]:
    """The constraints that have no transcription of their own."""
    return [item for item in problem.all_constraints if type(item) not in KINDS.values()]


def expand(problem: Problem, scaled: Array, units: Array, tau: Array) -> tuple[Array, Array]:
    """Every margin about the nodes (q, w, r, u, t_f) = `scaled` x `units`, where q is relative to the start.

    Gives slopes (margins x nodes x unknowns) and offsets (margins x nodes), so that a margin is about
    slopes . scaled + offset. It raises `MarginError`, naming the constraint, if one cannot be evaluated.
    """
    sizes = np.cumsum([4, 3, problem.spacecraft.wheels, problem.spacecraft.actuators])
    relative, rates, momenta, torques, duration = np.hsplit(scaled * units, sizes)
    # An iterate's quaternion is not quite of unit length, and must gain nothing by that.
    lengths = np.linalg.norm(relative, axis=1, keepdims=True)
    states = np.hstack([quaternion.multiply(problem.start_attitude, relative / lengths), rates, momenta])
    times = tau * duration[:, 0]
    now, part_units = instants(states, torques, times), np.split(units, sizes)[1:]
    turn_by_quaternion = 2 * quaternion.left_matrix(relative / lengths**2)[..., :3].mT
    found, offsets = [np.empty((0, *scaled.shape))], [np.empty((0, len(scaled)))]
    for constraint in by_margin(problem):
        try:
            values = margin_table(constraint, states, torques, times)
            by_part = [
                slopes(constraint.margins, now, part, unit) * unit
                for part, unit in zip(PARTS[1:], part_units, strict=True)
                if len(unit)
            ]
            by_turn = slopes(constraint.margins, now, "attitude", np.ones(3))
        except MarginError as error:
            raise MarginError(f"{constraint} cannot be linearised, because {error}") from error
        values[:, [0, -1]] += min(_END_ALLOWANCE, constraint.tolerance / 2)
        by_part[-1] *= tau[:, None]
        found.append(np.concatenate([np.einsum("mki,kij->mkj", by_turn, turn_by_quaternion), *by_part], axis=2))
        if not np.isfinite(found[-1]).all():
            raise MarginError(f"{constraint} cannot be linearised, because its margin is not finite")
        offsets.append(values - (found[-1] * scaled).sum(axis=2))
    return np.concatenate(found), np.concatenate(offsets)


class LinearMargins:
    """`count` margins at each row of `unknowns`, as `values` in CVXPY."""

    def __init__(self, unknowns: Any, count: int) -> None:
        repeated = unknowns[np.tile(np.arange(unknowns.shape[0]), count)]
        self._slopes, self._offsets = cp.Parameter(repeated.shape), cp.Parameter(repeated.shape[0])
        self.values = cp.sum(cp.multiply(self._slopes, repeated), axis=1) + self._offsets

    def linearise(self, problem: Problem, scaled: Array, units: Array, tau: Array) -> None:
        """Expand the problem's margins about these nodes."""
        found, offsets = expand(problem, scaled, units, tau)
        self._slopes.value, self._offsets.value = found.reshape(self._slopes.shape), offsets.ravel()
