"""Assemble a sparse second-order cone programme in steps from a reference point, and solve it with QOCO."""

from typing import Literal, NamedTuple

import clarabel
import numpy as np
from qoco import QOCO
from scipy import sparse

from slewbench.problems.checks import Array
from slewbench.solvers.scp.loop import SubproblemError

FIXED = -1
"""The column of a quantity that does not vary."""
Cone = Literal["zero", "positive", "norm"]
Term = tuple[np.ndarray, Array | float]
"""Columns (blocks x k) and the derivatives of the blocks' rows in them (broadcast to blocks x rows x k)."""


class Columns:
    """Hands out the unknowns, each with its unit, its price and its share of the trust region."""

    def __init__(self) -> None:
        self.units, self.prices, self.stiffness = np.zeros(0), np.zeros(0), np.zeros(0)

    def take(
        self, shape: tuple[int, ...], unit: Array | float, *, price: Array | float = 0.0, stiffness: float = 0.0
    ) -> np.ndarray:
        """New columns. `price` is the cost of one SI unit."""
        columns = len(self.units) + np.arange(np.prod(shape, dtype=int)).reshape(shape)
        self.units = np.append(self.units, np.broadcast_to(unit, shape))
        self.prices = np.append(self.prices, np.broadcast_to(np.multiply(price, unit), shape))
        self.stiffness = np.append(self.stiffness, np.broadcast_to(stiffness, shape))
        return columns


class Programme(NamedTuple):
    """values + jacobian x lies in the cones: zeros first, then positives, then norm cones of these sizes."""

    values: Array
    jacobian: sparse.csr_matrix
    zeros: int
    positives: int
    cone_sizes: np.ndarray


class Rows:
    """Collects linearised constraints."""

    def __init__(self, columns: Columns) -> None:
        self._units = columns.units
        self._blocks: dict[Cone, list[tuple[Array, list[Term]]]] = {"zero": [], "positive": [], "norm": []}

    def add(self, cone: Cone, values: Array, unit: Array | float, *terms: Term) -> None:
        """Constrain blocks x rows of `values`. In a norm cone, a block's first row bounds the norm of the rest."""
        scale = 1 / np.broadcast_to(unit, values.shape)
        self._blocks[cone].append((values * scale, [(where, slope * scale[..., None]) for where, slope in terms]))

    def programme(self) -> Programme:
        """The constraints so far."""
        blocks = [block for group in self._blocks.values() for block in group]
        triplets, start = [], 0
        for values, terms in blocks:
            rows = start + np.arange(values.size).reshape(values.shape)
            for where, slopes in terms:
                triplets.append([part.ravel() for part in np.broadcast_arrays(rows[..., None], where[:, None], slopes)])
            start += values.size
        rows, columns, entries = map(np.concatenate, zip(*triplets, strict=True))
        keep = (columns != FIXED) & (entries != 0)
        entries, rows, columns = entries[keep], rows[keep], columns[keep]
        jacobian = sparse.csr_matrix((entries * self._units[columns], (rows, columns)), (start, len(self._units)))
        zeros, positives = (sum(values.size for values, _ in self._blocks[cone]) for cone in ("zero", "positive"))
        sizes = [np.full(len(values), values.shape[1]) for values, _ in self._blocks["norm"]]
        return Programme(
            np.concatenate([values.ravel() for values, _ in blocks]), jacobian, zeros, positives, np.concatenate(sizes)
        )


def solve(programme: Programme, prices: Array, curvature: Array, tolerance: float) -> tuple[Array, Array]:
    """Minimise prices x + curvature x^2 / 2. Gives x, and each row's multiplier z in cost - z (values + jacobian x)."""
    values, jacobian, zeros, positives, sizes = programme
    solver = QOCO()
    solver.setup(
        len(prices),
        len(values) - zeros,
        zeros,
        sparse.diags(curvature, format="csc"),
        prices,
        -jacobian[:zeros].tocsc(),
        values[:zeros],
        -jacobian[zeros:].tocsc(),
        values[zeros:],
        positives,
        len(sizes),
        sizes,
        abstol=tolerance,
        reltol=tolerance * 1e-3,
        verbose=False,
    )
    result = solver.solve()
    if result.status.startswith("QOCO_SOLVED") and np.isfinite(result.x).all():
        return np.array(result.x), np.concatenate([result.y, result.z])
    return _solve_surely(programme, prices, curvature)


def _solve_surely(programme: Programme, prices: Array, curvature: Array) -> tuple[Array, Array]:
    """The same by Clarabel, which is slower than QOCO and harder to break."""
    cones = [clarabel.ZeroConeT(programme.zeros), clarabel.NonnegativeConeT(programme.positives)]
    cones += map(clarabel.SecondOrderConeT, programme.cone_sizes.tolist())
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    hessian, matrix = sparse.diags(curvature, format="csc"), -programme.jacobian.tocsc()
    result = clarabel.DefaultSolver(hessian, prices, matrix, programme.values, cones, settings).solve()
    if str(result.status) not in ("Solved", "AlmostSolved"):
        raise SubproblemError(f"QOCO failed, and Clarabel ended with {result.status}")
    return np.array(result.x), np.array(result.z)
