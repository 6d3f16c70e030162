"""Mehrotra's predictor-corrector for a sparse cone programme, with a warm start.

    minimise    prices x + curvature x^2 / 2 + |the SQUARES rows|^2 / 2
    subject to  the rows, values + slopes x, are zero or in their cones

Each row has a multiplier z, in the Lagrangian cost - z rows. The inequalities have slacks s too. Their steps are
worked out in the scaled coordinates of `jordan`, where ds + dz is known, so they fold into the Newton matrix.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic import jordan
from slewbench.solvers.conic.blocks import Kind
from slewbench.solvers.conic.newton import factorise, fold, scatter, substitute
from slewbench.solvers.conic.pattern import Pattern
from slewbench.solvers.kernels import kernel, span, spliced

MAX_ITERATIONS = 80
_TO_BOUNDARY = 0.99
_UNEQUAL_STEPS = 12
"""Iterations with separate primal and dual step lengths. Those are faster, but only one length surely converges."""
_REGULARISATION = 1e-13
"""On the diagonal, so that an unknown or an equation that nothing else holds has a pivot."""
_ROUNDING = 1e-3
"""The dual residual is a sum of multipliers, so it is measured against this share of their size if they are large."""
_SQUARES, _POSITIVE, _NORM, _END = int(Kind.SQUARES), int(Kind.POSITIVE), int(Kind.NORM), len(Kind)


class Work(NamedTuple):
    """The solver's arrays. `x` and `z` hold its answer, and `z` its start."""

    x: Array
    dx: Array
    gradient: Array
    """Of the Lagrangian; at an equation's position, that equation's residual."""
    z: Array
    s: Array
    residual: Array
    """Of the rows, less the slacks."""
    scaled_residual: Array
    point: Array
    inverse_point: Array
    axis: Array
    shrink: Array
    ds: Array
    dz: Array
    both: Array
    """The scaled ds + dz."""
    scratch: Array
    scaled_slopes: Array
    matrix: Array

    @classmethod
    def of(cls, pattern: Pattern) -> "Work":
        x, dx, gradient = np.zeros((3, len(pattern.signs) + 1))
        by_row = np.zeros((len(cls._fields) - 5, pattern.first_row[-1]))
        rest = np.zeros(pattern.first_slope[-1]), np.zeros(len(pattern.slot_rows) + 1)
        return cls._make([x, dx, gradient, *by_row, *rest])


@spliced
def _start(pattern: Pattern, work: Work, values: Array, push: float, floor: float) -> int:
    """Start at x = 0, with slacks `push` inside their cones and products of at least `floor`. Counts the cones."""
    s, z, rows, groups = work.s, work.z, pattern.first_row, pattern.groups
    for position in span(0, len(work.x)):
        work.x[position] = 0.0
    for row in span(rows[_POSITIVE], rows[_END]):
        s[row] = values[row]
    for row in span(rows[_POSITIVE], rows[_NORM]):
        s[row] = max(s[row], push)
        z[row] = max(z[row], floor / s[row])
    cones = rows[_NORM] - rows[_POSITIVE]
    for group in range(len(groups)):
        if groups[group, 0] == _NORM:
            jordan.push_inside(s, push, groups[group, 1], groups[group, 3], groups[group, 4])
            jordan.push_inside(z, floor / push, groups[group, 1], groups[group, 3], groups[group, 4])
            cones += groups[group, 3]
    return cones


@spliced
def _residuals(
    pattern: Pattern, work: Work, values: Array, slopes: Array, prices: Array, curvature: Array
) -> tuple[float, float, float]:
    """Set the residuals. Gives the duality gap, and the norms of the primal and the dual residual."""
    x, s, z, residual, gradient, rows = work.x, work.s, work.z, work.residual, work.gradient, pattern.first_row
    for row in span(0, rows[_END]):
        residual[row] = values[row] - s[row]
    scatter(residual, pattern.slope_rows, slopes, x, pattern.slope_positions, 0, len(slopes))
    for row in span(rows[_SQUARES], rows[_POSITIVE]):
        z[row], residual[row] = -residual[row], 0.0
    for position in span(0, len(x)):
        gradient[position] = -prices[position] - curvature[position] * x[position]
    scatter(gradient, pattern.slope_positions, slopes, z, pattern.slope_rows, 0, len(slopes))
    gap = primal = dual = prices_paid = 0.0
    for position in span(0, len(x) - 1):
        dual += gradient[position] ** 2
    for row in span(0, rows[_END]):
        gap += s[row] * z[row]
        primal += residual[row] ** 2
        prices_paid += z[row] ** 2
    for row in span(0, rows[_SQUARES]):
        gradient[pattern.equation_positions[row]] = -residual[row]
    return gap, np.sqrt(primal), np.sqrt(dual) / (1 + _ROUNDING * np.sqrt(prices_paid))


@spliced
def _factorise(pattern: Pattern, work: Work, slopes: Array, curvature: Array) -> None:
    """Find the scaling, scale the slopes and the residuals, and factorise the Newton matrix."""
    s, z, shrink, scaled, matrix = work.s, work.z, work.shrink, work.scaled_slopes, work.matrix
    rows, first_slope, groups, equations = pattern.first_row, pattern.first_slope, pattern.groups, 0
    for row in span(rows[_POSITIVE], rows[_NORM]):
        work.inverse_point[row] = inverse = 1 / np.sqrt(s[row] * z[row])
        shrink[row] = z[row] * inverse
    for row in span(rows[_POSITIVE], rows[_NORM]):
        work.point[row], work.scaled_residual[row] = s[row] * shrink[row], work.residual[row] * shrink[row]
    for entry in span(first_slope[_SQUARES], first_slope[_POSITIVE]):
        scaled[entry] = slopes[entry]
    for entry in span(first_slope[_POSITIVE], first_slope[_NORM]):
        scaled[entry] = slopes[entry] * shrink[pattern.slope_rows[entry]]
    for group in range(len(groups)):
        size, blocks, first = groups[group, 1], groups[group, 3], groups[group, 4]
        equations += groups[group, 0] < _SQUARES
        if groups[group, 0] == _NORM:
            jordan.find_scaling(s, z, work.axis, shrink, size, blocks, first)
            jordan.descale(work.point, s, first, work.axis, shrink, size, blocks, first)
            jordan.descale(work.scaled_residual, work.residual, first, work.axis, shrink, size, blocks, first)
            for column in range(groups[group, 2]):
                start = groups[group, 5] + column * size * blocks
                jordan.descale(scaled, slopes, start, work.axis, shrink, size, blocks, first)
    for slot in span(0, len(matrix)):
        matrix[slot] = 0.0
    for position in span(0, len(pattern.signs)):
        matrix[position] = curvature[position] + _REGULARISATION * pattern.signs[position]
    for entry in span(0, first_slope[_SQUARES]):
        matrix[pattern.equation_slots[entry]] += slopes[entry]
    fold(matrix, groups[equations:], pattern.fold_slots, scaled, work.scratch)
    factorise(matrix, pattern.signs, pattern.column_starts, pattern.update_slots, work.dx)


@spliced
def _direction(pattern: Pattern, work: Work, target: float) -> tuple[float, float]:
    """The step to products of `target`, corrected by the ds and dz at hand. Gives the primal and dual lengths."""
    ds, dz, dx, both, point, groups = work.ds, work.dz, work.dx, work.both, work.point, pattern.groups
    first, norms, last = pattern.first_row[_POSITIVE], pattern.first_row[_NORM], pattern.first_row[_END]
    first_slope, last_slope = pattern.first_slope[_POSITIVE], pattern.first_slope[_END]
    for row in span(first, norms):
        both[row] = (target - ds[row] * dz[row]) * work.inverse_point[row] - point[row]
    for group in range(len(groups)):
        if groups[group, 0] == _NORM:
            jordan.aim(both, point, ds, dz, target, groups[group, 1], groups[group, 3], groups[group, 4])
    for row in span(first, last):
        ds[row], dz[row] = work.scaled_residual[row], both[row] - work.scaled_residual[row]
    for position in span(0, len(dx)):
        dx[position] = work.gradient[position]
    scatter(dx, pattern.slope_positions, work.scaled_slopes, dz, pattern.slope_rows, first_slope, last_slope)
    substitute(work.matrix, pattern.column_starts, pattern.slot_rows, dx)
    scatter(ds, pattern.slope_rows, work.scaled_slopes, dx, pattern.slope_positions, first_slope, last_slope)
    for row in span(first, last):
        dz[row] = both[row] - ds[row]
    primal = jordan.crowding_of_positives(work.inverse_point, ds, first, norms)
    dual = jordan.crowding_of_positives(work.inverse_point, dz, first, norms)
    for group in range(len(groups)):
        if groups[group, 0] == _NORM:
            primal = max(primal, jordan.crowding(point, ds, groups[group, 1], groups[group, 3], groups[group, 4]))
            dual = max(dual, jordan.crowding(point, dz, groups[group, 1], groups[group, 3], groups[group, 4]))
    return _TO_BOUNDARY / max(primal, _TO_BOUNDARY), _TO_BOUNDARY / max(dual, _TO_BOUNDARY)


@spliced
def _move(pattern: Pattern, work: Work, slopes: Array, primal: float, dual: float) -> None:
    """Take the step. The slacks follow the unscaled rows, so that no rounding builds up in their residual."""
    rows, groups, change, dx = pattern.first_row, pattern.groups, work.residual, work.dx
    scatter(
        change, pattern.slope_rows, slopes, dx, pattern.slope_positions, pattern.first_slope[_POSITIVE], len(slopes)
    )
    for row in span(rows[_POSITIVE], rows[_NORM]):
        work.both[row] = work.dz[row] * work.shrink[row]
    for group in range(len(groups)):
        if groups[group, 0] == _NORM:
            first = groups[group, 4]
            jordan.descale(work.both, work.dz, first, work.axis, work.shrink, groups[group, 1], groups[group, 3], first)
    for row in span(rows[_POSITIVE], rows[_END]):
        work.s[row] += primal * change[row]
        work.z[row] += dual * work.both[row]
    for row in span(0, rows[_SQUARES]):
        work.z[row] -= dual * dx[pattern.equation_positions[row]]
    for position in span(0, len(dx)):
        work.x[position] += primal * dx[position]


@kernel
def solve(
    pattern: Pattern,
    work: Work,
    values: Array,
    slopes: Array,
    prices: Array,
    curvature: Array,
    tolerances: tuple[float, float, float],
    push: float,
    floor: float,
) -> int:
    """Solve to `tolerances` on the gap and the two residuals. Gives the iterations, negative if it fails."""
    cones = _start(pattern, work, values, push, floor)
    first, last = pattern.first_row[_POSITIVE], pattern.first_row[_END]
    for iteration in range(MAX_ITERATIONS):
        gap, primal, dual = _residuals(pattern, work, values, slopes, prices, curvature)
        if not np.isfinite(gap + primal + dual):
            return -1 - iteration
        if gap < tolerances[0] and primal < tolerances[1] and dual < tolerances[2]:
            return iteration
        _factorise(pattern, work, slopes, curvature)
        for row in span(first, last):
            work.ds[row] = 0.0
            work.dz[row] = 0.0
        target = 0.0
        for is_predictor in (True, False):
            primal, dual = _direction(pattern, work, target)
            reached = 0.0
            for row in span(first, last if is_predictor else first):
                reached += (work.point[row] + primal * work.ds[row]) * (work.point[row] + dual * work.dz[row])
            target = max(min(reached / gap, 1.0) ** 3 * gap, 0.1 * tolerances[0]) / cones
        if iteration >= _UNEQUAL_STEPS:
            primal = dual = min(primal, dual)
        _move(pattern, work, slopes, primal, dual)
    return -MAX_ITERATIONS
