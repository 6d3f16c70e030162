"""The linear algebra of the search for a witness: its matrices S as a linear map, and that map's normal equations.

The unknowns are one vector: the function's control points, then each row's multipliers. A multiplier touches one S
and a control point at most four, so eliminating the multipliers row by row leaves a banded matrix.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas, lapack

from slewbench.problems.checks import Array
from slewbench.proof.lifting import Lifting, bernstein_rows

REGULARISATION = 1e-13
"""The share added to each diagonal, as the normal equations near a solution are singular to rounding."""
_STENCIL = 3
"""The control points that one S depends on."""


class Rows:
    """The map from the unknowns to the matrices S, one a Bernstein coefficient."""

    def __init__(self, lifting: Lifting, intervals: int, degree: int) -> None:
        self._lifting = lifting
        self._points, self._weights = bernstein_rows(intervals, degree)
        self.count, self.size = len(self._points), len(lifting.start)
        self._controls, self._terms = intervals * degree + 1, len(lifting.value)
        self._slope = np.zeros((self.count, self._controls + 2))
        np.put_along_axis(self._slope, self._points[:, None] + np.arange(_STENCIL), self._weights, axis=1)
        self._slope, self._select = self._slope[:, 1:-1], np.eye(self._controls)[self._points]
        # The function ends at zero whatever the free momenta, so its last control point is held to a subspace.
        ends = np.column_stack([lifting.end, lifting.free])
        self._last = np.eye(self._terms) - _range_projector((ends.T @ lifting.value @ ends).reshape(self._terms, -1))
        self.set_stretch(1.0)
        self.unknowns = self._controls * self._terms + self.count * self._multipliers

    def set_stretch(self, stretch: float) -> None:
        """Take the inequalities of a flight of this many units of time."""
        lifting = self._lifting
        forms = np.concatenate([lifting.equalities, -lifting.inequalities(stretch), lifting.value, lifting.change])
        self._multipliers = len(forms) - 2 * self._terms
        self._forms = forms.reshape(len(forms), -1)
        left, right = np.triu_indices(self.size)
        self._monomials = sparse.csr_array(forms[:, left, right] * np.where(left == right, 1, 2))

    def split(self, vector: Array) -> tuple[Array, Array, Array]:
        """Views of the control points, the equalities' multipliers and the inequalities'."""
        function, multipliers = self._halves(vector)
        equalities = len(self._lifting.equalities)
        return function, multipliers[:, :equalities], multipliers[:, equalities:]

    def matrices(self, vector: Array) -> Array:
        """Every S."""
        function, multipliers = self._halves(vector)
        coefficients = np.hstack([multipliers, self._slope @ function, self._select @ function])
        return (coefficients @ self._forms).reshape(self.count, self.size, self.size)

    def adjoint(self, matrices: Array) -> Array:
        """The transpose of `matrices`."""
        products = matrices.reshape(self.count, -1) @ self._forms.T
        function = self._gather(products[:, self._multipliers :])
        return np.concatenate([function.ravel(), products[:, : self._multipliers].ravel()])

    def factor(self, scalings: Array, diagonal: Array) -> Callable[[Array], Array]:
        """A solver of adjoint(W matrices(v) W) + diagonal v = b, with one W a row. May raise `LinAlgError`."""
        local, terms = self._multipliers, self._terms
        left, right = np.triu_indices(self.size)
        factors, couplings = [], np.empty((self.count, local, 2 * terms))
        reduced = np.empty((self.count, 2 * terms, 2 * terms))
        for row, (scaling, extra) in enumerate(zip(scalings / np.sqrt(2), self._halves(diagonal)[1], strict=True)):
            by_left, by_right = scaling[:, left], scaling[:, right]
            kronecker = by_left[left] * by_right[right] + by_right[left] * by_left[right]
            normal = self._monomials @ (self._monomials @ kronecker).T
            entries = np.einsum("ii->i", normal)
            entries *= 1 + REGULARISATION
            entries[:local] += extra
            lower, failed = lapack.dpotrf(normal[:local, :local].T, lower=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError
            coupling = blas.dtrsm(1.0, lower, normal[:local, local:].T, side=1, lower=True, trans_a=True).T
            reduced[row] = normal[local:, local:] - coupling.T @ coupling
            couplings[row] = coupling
            factors.append(lower)
        band = linalg.cholesky_banded(self._band(reduced), lower=True, overwrite_ab=True, check_finite=False)

        def solve(vector: Array) -> Array:
            function, multipliers = self._halves(vector)
            forward = np.array([blas.dtrsv(*pair, lower=True) for pair in zip(factors, multipliers, strict=True)])
            function = function - self._gather((forward[:, None] @ couplings)[:, 0])
            function[-1] = self._last @ function[-1]
            function = linalg.cho_solve_banded((band, True), function.ravel(), check_finite=False).reshape(-1, terms)
            function[-1] = self._last @ function[-1]
            forward -= (couplings @ np.hstack([self._slope @ function, self._select @ function])[:, :, None])[:, :, 0]
            back = [blas.dtrsv(*pair, lower=True, trans=True) for pair in zip(factors, forward, strict=True)]
            return np.concatenate([function.ravel(), *back])

        return solve

    def _halves(self, vector: Array) -> tuple[Array, Array]:
        cut = self._controls * self._terms
        return vector[:cut].reshape(self._controls, -1), vector[cut:].reshape(self.count, -1)

    def _gather(self, products: Array) -> Array:
        """From each row's products with the value and change forms to the control points."""
        return self._slope.T @ products[:, : self._terms] + self._select.T @ products[:, self._terms :]

    def _band(self, reduced: Array) -> Array:
        """The control points' matrix, in LAPACK's lower band storage."""
        terms = self._terms
        # blocks[c, :, k] couples control point c - 1 with the one k later. The spare last block is zero.
        blocks = np.zeros((self._controls + 2, terms, _STENCIL + 1, terms))
        for point, weights, matrix in zip(self._points, self._weights, reduced, strict=True):
            columns = [weight * matrix[:, :terms] for weight in weights]
            columns[1] += matrix[:, terms:]
            for later, column in enumerate(columns):
                for earlier in range(later + 1):
                    blocks[point + earlier, :, later - earlier] += weights[earlier] * column[:terms]
                if later:
                    blocks[point + 1, :, later - 1] += column[terms:]
        blocks = blocks[1:-1]
        for offset in range(min(_STENCIL, self._controls)):
            blocks[-1 - offset, :, offset] = blocks[-1 - offset, :, offset] @ self._last
        corner = self._last @ blocks[-1, :, 0]
        blocks[-1, :, 0] = corner + (np.eye(terms) - self._last) * np.trace(corner) / terms
        strips = blocks.reshape(self._controls, terms, -1)
        band = np.stack([strips[:, term, term : term + _STENCIL * terms] for term in range(terms)], axis=1)
        return band.reshape(-1, _STENCIL * terms).T


def _range_projector(columns: Array) -> Array:
    basis = linalg.orth(columns)
    return basis @ basis.T
