"""The Newton system of `qp`: a tridiagonal matrix for each actuator, and a narrow border that they share.

    | K   B' | | points |       K: springs between an actuator's neighbouring control points, and to the ground
    | B   C  | | edge   |       B: a row for each of the terminal condition's, and one for the duration

With K = L D L', the border becomes B L'^-1 and the corner its Schur complement, which is factorised in turn. Control
points are stored node by node, so neighbours in a chain are `actuators` apart.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.memory import Newton
from slewbench.solvers.kernels import span, spliced

_REGULARISATION = 1e-14
"""The share added to a terminal row's diagonal, some tens of roundings, so that dependent rows have pivots."""
_LEAST_PIVOT = 1e-30
"""A terminal row's pivot is negative. One that rounding has cancelled is set to this, only to keep its sign."""


@spliced
def factorise_chains(newton: Newton, actuators: int) -> None:
    """L D L' of K, as springs in series: nothing is subtracted, so no stiffness is lost beside a far greater one."""
    spring, ground, ratio, inverse_pivot, border, _ = newton
    points, apart = len(ground), np.uintp(actuators)
    for j in span(0, actuators):
        ground[j] += spring[j]
    for j in span(0, points - actuators):
        inverse_pivot[j] = 1 / (ground[j] + spring[j + apart])
        ratio[j] = share = spring[j + apart] * inverse_pivot[j]
        ground[j + apart] += share * ground[j]
        for i in span(0, len(border)):
            border[i, j + apart] += share * border[i, j]
    for j in span(points - actuators, points):
        inverse_pivot[j] = 1 / ground[j]


@spliced
def factorise_corner(newton: Newton) -> None:
    """L D L' of the Schur complement, after K's. It is quasi-definite, so it needs no pivoting."""
    border, corner, inverse_pivot = newton.border, newton.corner, newton.inverse_pivot
    rows = len(corner) - 1
    for i in range(rows + 1):
        for k in range(i, rows + 1):
            through_chains = 0.0
            for j in span(0, len(inverse_pivot)):
                through_chains += border[i, j] * inverse_pivot[j] * border[k, j]
            corner[i, k] -= through_chains * (1 + _REGULARISATION if i == k and i < rows else 1.0)
    for k in span(0, rows):
        corner[k, k] = min(corner[k, k], -_LEAST_PIVOT)
        for i in span(k + np.uintp(1), rows + 1):
            corner[i, k] = factor = corner[k, i] / corner[k, k]
            for j in span(i, rows + 1):
                corner[i, j] -= factor * corner[k, j]


@spliced
def sweep_chains_down(newton: Newton, actuators: int, points: Array) -> None:
    """Multiply by the inverse of L."""
    for j in span(0, len(points) - actuators):
        points[j + np.uintp(actuators)] += newton.ratio[j] * points[j]


@spliced
def substitute(newton: Newton, points: Array, edge: Array) -> None:
    """Overwrite a right-hand side, given as its two parts, with the solution. `points` is swept before and after."""
    inverse_pivot, border, corner, size = newton.inverse_pivot, newton.border, newton.corner, len(edge)
    for i in span(0, size):
        known = 0.0
        for j in span(0, len(points)):
            known += border[i, j] * inverse_pivot[j] * points[j]
        for k in span(0, i):
            known += corner[i, k] * edge[k]
        edge[i] -= known
    for last in range(size - 1, -1, -1):
        here = np.uintp(last)
        solved = edge[here] / corner[here, here]
        for k in span(last + 1, size):
            solved -= corner[k, here] * edge[k]
        edge[here] = solved
        for j in span(0, len(points)):
            points[j] -= border[here, j] * solved
    for j in span(0, len(points)):
        points[j] *= inverse_pivot[j]


@spliced
def sweep_chains_up(newton: Newton, actuators: int, points: Array) -> None:
    """Multiply by the inverse of L'."""
    for j in range(len(points) - actuators - 1, -1, -1):
        here = np.uintp(j)
        points[here] += newton.ratio[here] * points[here + np.uintp(actuators)]
