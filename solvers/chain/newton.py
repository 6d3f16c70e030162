"""The Newton system of `chain_qp`: a tridiagonal matrix for each actuator, and a narrow border that they share.

    | K   B' | | points |       K: springs between an actuator's neighbouring control points, and to the ground
    | B   C  | | edge   |       B: a row for each terminal condition, and one for the duration

With K = L D L', the border becomes B L'^-1 and the corner its Schur complement, which is factorised in turn. Control
points are stored node by node, so neighbours in a chain are `actuators` apart.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.kernels import inner, span
from slewbench.solvers.scp.shooting import CONDITIONS

ON_ATTITUDE = 3
"""The border's first rows. Those on the rate follow."""
DURATION = CONDITIONS
"""The border's last row."""
BORDER = CONDITIONS + 1
_REGULARISATION = 1e-14
"""The share added to a condition's diagonal, some tens of roundings, so that dependent conditions have pivots."""
_LEAST_PIVOT = 1e-30
"""A condition's pivot is negative. One that rounding has cancelled is set to this, only to keep its sign."""


class Newton(NamedTuple):
    """The matrix, which `factorise` overwrites with its factors.

    Attributes:
        spring: the stiffness between each control point and the one before; the first's is to the fixed start.
        ground: the stiffness of each control point alone.
        border, corner: B, and the upper triangle of C.
        ratio, inverse_pivot: the subdiagonal of -L, and 1 / D.
        rate_from: the first control point that the conditions on the rate depend on. With wheels that is the last
            node's, and the rest of those rows of B is neither read nor written.
    """

    spring: Array
    ground: Array
    ratio: Array
    inverse_pivot: Array
    border: Array
    corner: Array
    rate_from: int


ROWS = 4 + BORDER
"""Of a Newton matrix's memory, each with an entry for every control point."""


@inner
def newton_in(memory: Array, corner: Array, rate_from: int) -> Newton:
    """Name the rows of `memory`."""
    return Newton(memory[0], memory[1], memory[2], memory[3], memory[4:], corner, rate_from)


@inner
def first_entry(newton: Newton, row: int) -> int:
    """Where a row of the border begins."""
    return newton.rate_from if ON_ATTITUDE <= row < DURATION else 0


@inner
def factorise_chains(newton: Newton, actuators: int) -> None:
    """L D L' of K, as springs in series: nothing is subtracted, so no stiffness is lost beside a far greater one."""
    spring, ground, ratio, inverse_pivot, border, _, rate_from = newton
    points, apart = len(ground), np.uintp(actuators)
    for j in span(0, actuators):
        ground[j] += spring[j]
    for j in span(0, points - actuators):
        inverse_pivot[j] = 1 / (ground[j] + spring[j + apart])
        ratio[j] = share = spring[j + apart] * inverse_pivot[j]
        ground[j + apart] += share * ground[j]
        for i in range(ON_ATTITUDE):
            border[i, j + apart] += share * border[i, j]
        border[DURATION, j + apart] += share * border[DURATION, j]
    for j in span(rate_from, points - actuators):
        for i in range(ON_ATTITUDE, DURATION):
            border[i, j + apart] += ratio[j] * border[i, j]
    for j in span(points - actuators, points):
        inverse_pivot[j] = 1 / ground[j]


@inner
def factorise_corner(newton: Newton) -> None:
    """L D L' of the Schur complement, after `factorise_chains`. It is quasi-definite, so it needs no pivoting."""
    border, corner, inverse_pivot = newton.border, newton.corner, newton.inverse_pivot
    for i in span(0, len(corner)):
        for k in span(i, len(corner)):
            through_chains = 0.0
            for j in span(max(first_entry(newton, i), first_entry(newton, k)), len(inverse_pivot)):
                through_chains += border[i, j] * inverse_pivot[j] * border[k, j]
            corner[i, k] -= through_chains * (1 + _REGULARISATION if i == k and i < DURATION else 1.0)
    for k in span(0, len(corner) - 1):
        corner[k, k] = min(corner[k, k], -_LEAST_PIVOT)
        for i in span(k + 1, len(corner)):
            corner[i, k] = factor = corner[k, i] / corner[k, k]
            for j in span(i, len(corner)):
                corner[i, j] -= factor * corner[k, j]


@inner
def sweep_chains_down(newton: Newton, actuators: int, points: Array) -> None:
    """Multiply by the inverse of L."""
    for j in span(0, len(points) - actuators):
        points[j + np.uintp(actuators)] += newton.ratio[j] * points[j]


@inner
def substitute(newton: Newton, points: Array, edge: Array) -> None:
    """Overwrite a right-hand side, given as its two parts, with the solution. `points` is swept before and after."""
    inverse_pivot, border, corner, size = newton.inverse_pivot, newton.border, newton.corner, len(points)
    for i in span(0, len(edge)):
        known = 0.0
        for j in span(first_entry(newton, i), size):
            known += border[i, j] * inverse_pivot[j] * points[j]
        edge[i] -= known
    for k in range(BORDER):
        for i in range(k + 1, BORDER):
            edge[i] -= corner[i, k] * edge[k]
    for i in range(BORDER - 1, -1, -1):
        edge[i] /= corner[i, i]
        for k in range(i + 1, BORDER):
            edge[i] -= corner[k, i] * edge[k]
    for i in span(0, len(edge)):
        solved = edge[i]
        for j in span(first_entry(newton, i), size):
            points[j] -= border[i, j] * solved
    for j in span(0, size):
        points[j] *= inverse_pivot[j]


@inner
def sweep_chains_up(newton: Newton, actuators: int, points: Array) -> None:
    """Multiply by the inverse of L'."""
    for j in range(len(points) - actuators - 1, -1, -1):
        here = np.uintp(j)
        points[here] += newton.ratio[here] * points[here + np.uintp(actuators)]
