"""Cones and any other margin in the paper's subproblem: linearised at each node, with a slack."""

from math import radians
from typing import Any

import cvxpy as cp
import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.cones import CONE_TOLERANCE_DEG
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.margins import MarginError, margin_table
from slewbench.problems.maneuvers.pointing import Problem

_STEP = 1e-5
"""Of a scaled unknown, for central differences: truncation and rounding are then both near 1e-10."""
_END_ALLOWANCE = radians(CONE_TOLERANCE_DEG) / 8
"""How far a margin may be below zero at the ends, which are given, and may be over an edge by rounding."""


def by_margin(problem: Problem) -> list[Constraint]:
    """The constraints that have no transcription of their own."""
    return [item for item in problem.all_constraints if type(item) not in KINDS.values()]


def expand(problem: Problem, scaled: Array, units: Array) -> tuple[Array, Array]:
    """Every margin about the nodes (q, w, r, u) = `scaled` x `units`, where q is relative to the start.

    Gives slopes (margins x nodes x unknowns) and offsets (margins x nodes), so that a margin is about
    slopes . scaled + offset. It raises `MarginError`, naming the constraint, if one cannot be evaluated.
    """
    nodes, unknowns = scaled.shape
    constraints = by_margin(problem)
    if not constraints:
        return np.empty((0, nodes, unknowns)), np.empty((0, nodes))
    nudges = _STEP * np.concatenate([np.zeros((1, unknowns)), np.eye(unknowns), -np.eye(unknowns)])
    points = ((scaled[:, None] + nudges) * units).reshape(-1, unknowns)
    states, torques = np.hsplit(points, [len(problem.start_state)])
    # An iterate's quaternion is not quite of unit length, and must gain nothing by that.
    turns = states[:, :4] / np.linalg.norm(states[:, :4], axis=1, keepdims=True)
    states[:, :4] = quaternion.multiply(problem.start_attitude, turns)
    tables = []
    for constraint in constraints:
        try:
            table = margin_table(constraint, states, torques, np.zeros(len(states))).reshape(-1, nodes, len(nudges))
        except MarginError as error:
            raise MarginError(f"{constraint} cannot be linearised, because {error}") from error
        table[:, [0, -1]] += min(_END_ALLOWANCE, constraint.tolerance / 2)
        tables.append(table)
    values, ahead, behind = np.split(np.concatenate(tables), [1, 1 + unknowns], axis=2)
    slopes = (ahead - behind) / (2 * _STEP)
    return slopes, values[..., 0] - (slopes * scaled).sum(axis=2)


class LinearMargins:
    """`count` margins at each row of `unknowns`, as `values` in CVXPY."""

    def __init__(self, unknowns: Any, count: int) -> None:
        repeated = unknowns[np.tile(np.arange(unknowns.shape[0]), count)]
        self._slopes, self._offsets = cp.Parameter(repeated.shape), cp.Parameter(repeated.shape[0])
        self.values = cp.sum(cp.multiply(self._slopes, repeated), axis=1) + self._offsets

    def linearise(self, problem: Problem, scaled: Array, units: Array) -> None:
        """Expand the problem's margins about these nodes."""
        slopes, offsets = expand(problem, scaled, units)
        self._slopes.value, self._offsets.value = slopes.reshape(self._slopes.shape), offsets.ravel()
