"""A sparse cone programme, written as arrays of affine expressions and solved by Clarabel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import clarabel
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from slewbench.problems.checks import Array

_ACCURACY = 1e-8
"""Of the objective, a share of the flight's time: a hundredth of the least gap worth telling."""
_MAX_ITERATIONS = 100
"""About four times what a programme takes."""


class NoEvidenceError(Exception):
    """Nothing can be said of this flight. The message says why, as a clause."""


@dataclass(frozen=True)
class Affine:
    """An array of expressions: each is `value` plus the sum, over a last axis, of `weights` x unknowns[`columns`]."""

    value: Array
    columns: np.ndarray
    weights: Array

    __array_ufunc__ = None  # so that `array * affine` comes here

    def __getitem__(self, index: Any) -> Affine:
        terms = (*np.index_exp[index], slice(None))
        return Affine(self.value[index], self.columns[terms], self.weights[terms])

    def spread(self, shape: tuple[int, ...]) -> Affine:
        """The same, broadcast to a shape."""
        terms = (*shape, self.columns.shape[-1])
        columns, weights = np.broadcast_to(self.columns, terms), np.broadcast_to(self.weights, terms)
        return Affine(np.broadcast_to(self.value, shape), columns, weights)

    def __add__(self, other: Affine | ArrayLike) -> Affine:
        if not isinstance(other, Affine):
            value = self.value + np.asarray(other)
            spread = self.spread(value.shape)
            return Affine(value, spread.columns, spread.weights)
        value = self.value + other.value
        left, right = self.spread(value.shape), other.spread(value.shape)
        columns = np.concatenate([left.columns, right.columns], axis=-1)
        return Affine(value, columns, np.concatenate([left.weights, right.weights], axis=-1))

    def __mul__(self, factor: ArrayLike) -> Affine:
        factor = np.asarray(factor)
        weights = self.weights * factor[..., None]
        return Affine(self.value * factor, np.broadcast_to(self.columns, weights.shape), weights)

    def __sub__(self, other: Affine | Array | float) -> Affine:
        return self + other * -1.0

    def __truediv__(self, divisor: Array | float) -> Affine:
        return self * (1 / divisor)

    def sum(self) -> Affine:
        """The sum over the last axis."""
        terms = (*self.value.shape[:-1], -1)
        return Affine(self.value.sum(axis=-1), self.columns.reshape(terms), self.weights.reshape(terms))

    def mapped(self, matrices: Array) -> Affine:
        """Each vector along the last axis, multiplied by its matrix."""
        return (self[..., None, :] * matrices).sum()

    def at(self, unknowns: Array) -> Array:
        """The values, given the unknowns."""
        return self.value + (self.weights * unknowns[self.columns]).sum(axis=-1)


class Optimum(NamedTuple):
    """The unknowns, and each row's multiplier: how fast the objective falls as the row's expression is raised."""

    unknowns: Array
    multipliers: Array

    def prices(self, rows: np.ndarray) -> Array:
        """The multipliers of some rows, in their shape."""
        return self.multipliers[rows]


class Programme:
    """Unknowns and conditions. Each kind of condition returns the numbers of its rows, in its expression's shape."""

    def __init__(self) -> None:
        self._unknowns = self._rows = 0
        self._blocks: list[tuple[np.ndarray, Affine]] = []
        self._cones: list[Any] = []

    def unknowns(self, *shape: int) -> Affine:
        """New unknowns, which should be of order one."""
        columns = self._unknowns + np.arange(np.prod(shape, dtype=int)).reshape(*shape, 1)
        self._unknowns += columns.size
        return Affine(np.zeros(shape), columns, np.ones(columns.shape))

    def zero(self, expression: Affine) -> np.ndarray:
        """Each expression is zero."""
        self._cones.append(clarabel.ZeroConeT(expression.value.size))
        return self._add(expression)

    def nonnegative(self, expression: Affine) -> np.ndarray:
        """Each expression is zero or more."""
        self._cones.append(clarabel.NonnegativeConeT(expression.value.size))
        return self._add(expression)

    def within(self, expression: Affine, bound: Affine) -> np.ndarray:
        """Each expression's magnitude is at most its bound. The rows of the two sides are stacked."""
        return np.stack([self.nonnegative(bound - expression), self.nonnegative(bound + expression)])

    def ball(self, radius: Affine, *parts: Affine) -> np.ndarray:
        """The 2-norm of each row of the `parts`, side by side, is at most its `radius`. It returns the radii's rows."""
        count, widths = len(parts[0].value), [part.value.shape[1] for part in parts]
        rows = self._new_rows((count, 1 + sum(widths)))
        self._cones += [clarabel.SecondOrderConeT(rows.shape[1])] * count
        self._blocks.append((rows[:, 0], radius.spread((count,))))
        self._blocks += zip(np.split(rows[:, 1:], np.cumsum(widths)[:-1], axis=1), parts, strict=True)
        return rows[:, 0]

    def _new_rows(self, shape: tuple[int, ...]) -> np.ndarray:
        rows = self._rows + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self._rows += rows.size
        return rows

    def _add(self, expression: Affine) -> np.ndarray:
        rows = self._new_rows(expression.value.shape)
        self._blocks.append((rows, expression))
        return rows

    def _matrix(self, blocks: list[tuple[np.ndarray, Affine]], height: int) -> sparse.csc_matrix:
        rows = np.concatenate([np.repeat(rows.ravel(), block.columns.shape[-1]) for rows, block in blocks])
        columns = np.concatenate([block.columns.ravel() for _, block in blocks])
        weights = np.concatenate([block.weights.ravel() for _, block in blocks])
        used = weights != 0
        return sparse.csc_matrix((weights[used], (rows[used], columns[used])), shape=(height, self._unknowns))

    def minimise(self, cost: Affine, squares: Affine) -> Optimum:
        """Minimise `cost` plus half the sum of the squares of `squares`, which must be zero where the unknowns are."""
        values = np.empty(self._rows)
        for rows, block in self._blocks:
            values[rows] = block.value
        roots = self._matrix([(np.arange(squares.value.size), squares)], squares.value.size)
        slope = np.bincount(cost.columns, cost.weights, self._unknowns)
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.max_threads = False, _MAX_ITERATIONS, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _ACCURACY
        settings.direct_solve_method = "qdldl"
        hessian, matrix = sparse.triu(roots.T @ roots, format="csc"), -self._matrix(self._blocks, self._rows)
        found = clarabel.DefaultSolver(hessian, slope, matrix, values, self._cones, settings).solve()
        if found.status in (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.AlmostPrimalInfeasible):
            raise NoEvidenceError("no flight near this one keeps the constraints")
        if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
            raise NoEvidenceError(f"the linearised problem was not solved ({found.status})")
        return Optimum(np.array(found.x), np.array(found.z))
