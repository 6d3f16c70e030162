"""The same programme by Clarabel, which is slower than `interior` and harder to break."""

import clarabel
import numpy as np
from scipy import sparse

from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import Kind
from slewbench.solvers.conic.interior import Work
from slewbench.solvers.conic.pattern import Index, Pattern


def solve(
    pattern: Pattern, work: Work, unknowns: Index, values: Array, slopes: Array, prices: Array, curvature: Array
) -> bool:
    """Leave any answer in `work`, as `interior.solve` does, and say if there is one. `unknowns` are positions."""
    first, entries = pattern.first_row, (slopes, (pattern.slope_rows, pattern.slope_positions))
    jacobian = sparse.csr_matrix(entries, (len(values), len(prices)))[:, unknowns]
    squares = slice(first[Kind.SQUARES], first[Kind.POSITIVE])
    hessian = sparse.diags(curvature[unknowns]) + jacobian[squares].T @ jacobian[squares]
    gradient = prices[unknowns] + jacobian[squares].T @ values[squares]

    order = [np.arange(first[Kind.SQUARES]), np.arange(first[Kind.POSITIVE], first[Kind.NORM])]
    cones = [clarabel.ZeroConeT(len(order[0])), clarabel.NonnegativeConeT(len(order[1]))]
    for kind, size, _, blocks, start, _ in pattern.groups.tolist():
        if kind == Kind.NORM:
            order.append(start + np.arange(size * blocks).reshape(size, blocks).T.ravel())
            cones += [clarabel.SecondOrderConeT(size)] * blocks
    rows = np.concatenate(order)

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    matrices = sparse.triu(hessian, format="csc"), gradient, -jacobian[rows].tocsc(), values[rows]
    result = clarabel.DefaultSolver(*matrices, cones, settings).solve()
    work.x[:] = 0.0
    work.x[unknowns], work.z[rows] = result.x, result.z
    work.z[squares] = -values[squares] - jacobian[squares] @ work.x[unknowns]
    return str(result.status) in ("Solved", "AlmostSolved")
