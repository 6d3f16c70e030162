"""The linear algebra of the search for a witness: its matrices S as a linear map, and that map's normal equations.

The unknowns are one vector: the control points, then each row's multipliers. A multiplier touches one S, and an S
three control points, so eliminating the multipliers row by row leaves a banded matrix.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import linalg, sparse
from scipy.linalg import blas, lapack

from slewbench.problems.checks import Array
from slewbench.proof.bernstein import STENCIL, stencils
from slewbench.proof.lifting import Lifting

REGULARISATION = 1e-13
"""The share added to each diagonal, as the normal equations near a solution are singular to rounding."""


class Tables(NamedTuple):
    """Views of a vector of unknowns, named as in a `Witness`."""

    function: Array
    links: Array
    equalities: Array
    inequalities: Array


class Rows:
    """The map from the unknowns to the matrices S, one a Bernstein coefficient."""

    def __init__(self, lifting: Lifting, knots: Array, degree: int) -> None:
        self._lifting = lifting
        rows = stencils(knots, degree)
        self._points, self._controls = rows.points, int(rows.points[-1]) + 1
        self.count, self.size = len(rows.points), len(lifting.start)
        terms, links = len(lifting.value), len(lifting.plain)
        self._width = width = terms + links
        self._shared = np.concatenate([lifting.value, lifting.change, lifting.plain, lifting.clocked])
        # The function ends at zero whatever the free momenta, so its last control point is held to a subspace.
        ends = np.column_stack([lifting.end, lifting.free])
        held = linalg.orth((ends.T @ lifting.value @ ends).reshape(terms, -1))
        self._last = linalg.block_diag(np.eye(terms) - held @ held.T, np.zeros((links, links)))

        # Each row's map from the shared forms to its control points, and then all of them as one matrix.
        function, link = np.split(np.eye(width), [terms])
        parts = (rows.slope, function), (rows.own, function), (rows.plain, link), (rows.clocked, link)
        self._spreads, placed = [], []
        for row, point in enumerate(rows.points):
            spread = np.hstack([weights[row, :, None, None] * part for weights, part in parts])
            if (last := self._controls - point) < STENCIL:
                spread[last] = spread[last] @ self._last
            self._spreads.append(sparse.csr_array(spread.mT.reshape(STENCIL * width, -1)))
            shift = sparse.eye_array(self._controls * width, STENCIL * width, k=(1 - point) * width)
            placed.append(shift @ self._spreads[-1])
        self._spread = sparse.hstack(placed, format="csr")
        self.set_stretch(1.0)
        # Kept between factorisations, as fresh memory costs as much as the arithmetic done in it.
        self._strips = np.empty(((self._controls + 2) * width, 2 * STENCIL * width))
        self._couplings = np.empty((self.count, self._multipliers, len(self._shared)))
        self.unknowns = self._controls * width + self.count * self._multipliers

    def set_stretch(self, stretch: float) -> None:
        """Take the inequalities of a flight of this many units of time."""
        forms = np.concatenate([self._lifting.equalities, -self._lifting.inequalities(stretch), self._shared])
        self._multipliers = len(forms) - len(self._shared)
        self._forms = sparse.csr_array(forms.reshape(len(forms), -1))
        left, right = np.triu_indices(self.size)
        monomials = forms[:, left, right] * np.where(left == right, 1, 2)
        used = monomials.any(axis=0)
        self._pairs, self._monomials = (left[used], right[used]), sparse.csr_array(monomials[:, used])

    def split(self, vector: Array) -> Tables:
        """The tables of a vector of unknowns."""
        controls, multipliers = self._halves(vector)
        terms, equalities = len(self._lifting.value), len(self._lifting.equalities)
        return Tables(
            controls[:, :terms], controls[:, terms:], multipliers[:, :equalities], multipliers[:, equalities:]
        )

    def matrices(self, vector: Array) -> Array:
        """Every S."""
        controls, multipliers = self._halves(vector)
        coefficients = np.hstack([multipliers, (controls.ravel() @ self._spread).reshape(self.count, -1)])
        return (coefficients @ self._forms).reshape(self.count, self.size, self.size)

    def sizes(self, vector: Array) -> Array:
        """The summed sizes of the terms of every S, to which its rounding is proportional."""
        controls, multipliers = self._halves(np.abs(vector))
        coefficients = np.hstack([multipliers, (controls.ravel() @ abs(self._spread)).reshape(self.count, -1)])
        return coefficients @ np.sqrt(self._forms.power(2).sum(axis=1))

    def adjoint(self, matrices: Array) -> Array:
        """The transpose of `matrices`."""
        products = (self._forms @ matrices.reshape(self.count, -1).T).T
        controls = self._spread @ products[:, self._multipliers :].ravel()
        return np.concatenate([controls, products[:, : self._multipliers].ravel()])

    def factor(self, scalings: Array, diagonal: Array) -> Callable[[Array], Array]:
        """A solver of adjoint(W matrices(v) W) + diagonal v = b, with one W a row. It lasts until the next call."""
        local, width = self._multipliers, self._width
        reach = STENCIL * width
        # `square` shows the diagonals in `strips` as a matrix, with a spare control point at each end.
        strips = self._strips
        strips[:] = 0
        square = as_strided(
            strips.ravel()[reach:], (len(strips), len(strips)), ((2 * reach - 1) * strips.itemsize, strips.itemsize)
        )
        factors, couplings = [], self._couplings
        for row, extra in enumerate(self._halves(diagonal)[1]):
            normal = self._normal(scalings[row])
            np.einsum("ii->i", normal)[:local] += extra
            lower, failed = lapack.dpotrf(normal[:local, :local].T, lower=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError
            coupling = blas.dtrsm(1.0, lower, normal[:local, local:].T, side=1, lower=True, trans_a=True).T
            factors.append(lower)
            couplings[row] = coupling
            spread, first = self._spreads[row], self._points[row] * width
            reduced = normal[local:, local:] - coupling.T @ coupling
            square[first : first + reach, first : first + reach] += spread @ (spread @ reduced).T
        corner = square[-2 * width : -width, -2 * width : -width]
        corner += (np.eye(width) - self._last) * np.trace(corner) / width
        band = linalg.cholesky_banded(strips[width:-width, reach:].T, lower=True, check_finite=False)

        def solve(vector: Array) -> Array:
            controls, multipliers = self._halves(vector)
            forward = np.array([blas.dtrsv(*pair, lower=True) for pair in zip(factors, multipliers, strict=True)])
            remainder = controls.ravel() - self._spread @ (forward[:, None] @ couplings).ravel()
            controls = linalg.cho_solve_banded((band, True), remainder, check_finite=False)
            controls[-width:] = self._last @ controls[-width:]
            forward -= (couplings @ (controls @ self._spread).reshape(self.count, -1, 1))[:, :, 0]
            back = [blas.dtrsv(*pair, lower=True, trans=True) for pair in zip(factors, forward, strict=True)]
            return np.concatenate([controls, *back])

        return solve

    def _normal(self, scaling: Array) -> Array:
        """trace(F W G W) for each pair of forms F and G."""
        left, right = self._pairs
        by_left, by_right = scaling.take(left, axis=1), scaling.take(right, axis=1) / 2
        kronecker, crossed = by_left[left], by_right[left]
        kronecker *= by_right[right]
        crossed *= by_left[right]
        kronecker += crossed
        normal = self._monomials @ (self._monomials @ kronecker).T
        np.einsum("ii->i", normal)[:] *= 1 + REGULARISATION
        return normal

    def _halves(self, vector: Array) -> tuple[Array, Array]:
        cut = self._controls * self._width
        return vector[:cut].reshape(self._controls, -1), vector[cut:].reshape(self.count, -1)
