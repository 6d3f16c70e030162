"""The search for a witness: a primal-dual interior-point method for its semidefinite programme. It is not trusted.

The primal unknowns are a matrix X of second moments of y for each row, and the stretch, which is minimised. The dual
unknowns are the witness. The stretch enters the inequalities nonlinearly, and Newton's method treats it so. The
primal inequalities are loosened by `concession`, so the stretch settles that far under the least at which moments
exist, and the witness is sound once the duality gap is smaller still. Steps are Mehrotra's, in Nesterov and Todd's
scaling.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from slewbench.problems.checks import Array
from slewbench.proof.checker import DATA_ROUNDING
from slewbench.proof.lifting import Lifting
from slewbench.proof.normal_equations import Rows

MAX_ITERATIONS = 60
"""About twice what a search takes."""
TO_BOUNDARY = 0.9
"""The share of the way to the cones' boundary that a step may go. Longer steps lose the centre, and cost more."""
MAX_STRETCH_STEP = 0.2
"""The share by which a step may change the stretch, so that its linearisation holds."""
DIFFERENCE = 1e-6
"""Of the stretch, for the inequalities' central difference."""
HEADROOM = 2.0
"""Over the checker's margin for rounding, which moves a little with each step."""
START_VARIANCE = 0.3
"""Of each entry of y, which is scaled to be of order one."""
START_MULTIPLIER = 0.01
"""So that a hundred or so of them sum to one, as their normalisation asks."""


@dataclass
class Point:
    """An iterate, or a step from one."""

    stretch: float
    unknowns: Array
    matrices: Array
    moments: Array
    slacks: Array


def candidates(lifting: Lifting, rows: Rows, concession: float, stretch: float) -> Iterator[Point]:
    """The iterates whose function starts above its end, which the checker may therefore accept.

    The first `stretch` must be one that can be flown. From a lower one, a weak witness turns up at once.
    """
    identity = np.tile(np.eye(rows.size), (rows.count, 1, 1))
    unknowns = np.zeros(rows.unknowns)
    function, _, _, multipliers = rows.split(unknowns)
    multipliers += START_MULTIPLIER
    moments = identity * np.where(lifting.start, 1, START_VARIANCE)
    point = Point(stretch, unknowns, identity, moments, np.ones_like(multipliers))
    for _ in range(MAX_ITERATIONS):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                _Newton(lifting, rows, point, concession).advance()
        except (np.linalg.LinAlgError, FloatingPointError):
            return
        if function[0] @ (lifting.value @ lifting.start @ lifting.start) > 0:
            yield point


class _Newton:
    """The optimality conditions, linearised at one point."""

    def __init__(self, lifting: Lifting, rows: Rows, point: Point, concession: float) -> None:
        self.rows, self.point = rows, point
        rows.set_stretch(point.stretch)
        self.multipliers = rows.split(point.unknowns).inequalities
        ahead, behind = (lifting.inequalities(point.stretch + sign * DIFFERENCE) for sign in (1, -1))
        growth = (ahead - behind) / (2 * DIFFERENCE)
        self.easing = self._on_multipliers(np.tensordot(point.moments, growth, ((1, 2), (1, 2))))
        self.tilt = np.tensordot(self.multipliers, growth, 1)

        # On an ill-conditioned spacecraft the checker's margin is wide. Each S is kept clear of it, at a cost conceded.
        share = HEADROOM * DATA_ROUNDING * lifting.condition
        floors = share * rows.sizes(point.unknowns)[:, None, None] * np.eye(rows.size)
        concession += float(np.vdot(floors, point.moments)) / rows.count
        self.dual_residual = rows.matrices(point.unknowns) - floors - point.matrices
        self.primal_residual = rows.adjoint(point.moments) + self._on_multipliers(point.slacks)
        self.primal_residual -= concession * self.easing
        rows.split(self.primal_residual).function[0] += rows.count * (lifting.value @ lifting.start @ lifting.start)

        # With R = root, both R'SR and inverse(R) X inverse(R') are the diagonal matrix of `spectrum`.
        lower = np.linalg.cholesky(point.moments)
        squares, vectors = np.linalg.eigh(lower.mT @ point.matrices @ lower)
        self.spectrum = np.sqrt(squares)
        self.root = lower @ vectors / np.sqrt(self.spectrum)[:, None, :]
        self.scaling = self.root @ self.root.mT
        self.solve = rows.factor(self.scaling, self._on_multipliers(point.slacks / self.multipliers))
        self.per_stretch = self.solve(rows.adjoint(self.scaling @ self.tilt @ self.scaling) - self.easing)

    def advance(self) -> None:
        """Move the point by one predictor and corrector."""
        point, spectrum = self.point, self.spectrum
        identity = np.eye(self.rows.size)
        diagonal = spectrum[:, :, None] * identity
        gap = np.vdot(spectrum, spectrum) + np.vdot(point.slacks, self.multipliers)

        step, moments, matrices = self._step(-diagonal, -point.slacks)
        primal, dual = self._lengths(step, moments, matrices)
        multipliers = self.rows.split(step.unknowns).inequalities
        predicted = np.vdot(diagonal + primal * moments, diagonal + dual * matrices)
        predicted += np.vdot(point.slacks + primal * step.slacks, self.multipliers + dual * multipliers)
        centre = min(predicted / gap, 1) ** 2 * gap / (spectrum.size + point.slacks.size)

        cross = moments @ matrices
        target = (2 * centre * identity - cross - cross.mT) / (spectrum[:, :, None] + spectrum[:, None, :]) - diagonal
        slack_target = (centre - step.slacks * multipliers) / self.multipliers - point.slacks
        step, moments, matrices = self._step(target, slack_target)
        primal, dual = self._lengths(step, moments, matrices)
        point.stretch += primal * step.stretch
        point.moments += primal * step.moments
        point.slacks += primal * step.slacks
        point.unknowns += dual * step.unknowns
        point.matrices += dual * step.matrices

    def _step(self, target: Array, slack_target: Array) -> tuple[Point, Array, Array]:
        """The step whose scaled changes of X and S sum to `target`, and those two changes."""
        rows, point, root = self.rows, self.point, self.root
        pull = root @ target @ root.mT - self.scaling @ self.dual_residual @ self.scaling
        unknowns = self.solve(self.primal_residual + rows.adjoint(pull) + self._on_multipliers(slack_target))
        # A witness can be scaled at will. The multipliers' weighted mean is held at one, which settles the stretch.
        stretch = (rows.count - self.easing @ (point.unknowns + unknowns)) / (self.easing @ self.per_stretch)
        stretch = np.clip(stretch, -MAX_STRETCH_STEP * point.stretch, MAX_STRETCH_STEP * point.stretch)
        unknowns += stretch * self.per_stretch
        matrices = rows.matrices(unknowns) - stretch * self.tilt + self.dual_residual
        scaled = root.mT @ matrices @ root
        moments = root @ (target - scaled) @ root.mT
        slacks = slack_target - point.slacks / self.multipliers * rows.split(unknowns).inequalities
        return Point(float(stretch), unknowns, matrices, (moments + moments.mT) / 2, slacks), target - scaled, scaled

    def _lengths(self, step: Point, moments: Array, matrices: Array) -> tuple[float, float]:
        """How far the primal and the dual may go."""
        sizes = np.sqrt(self.spectrum[:, :, None] * self.spectrum[:, None, :])
        shares = step.slacks / self.point.slacks, self.rows.split(step.unknowns).inequalities / self.multipliers
        primal, dual = (
            TO_BOUNDARY / max(TO_BOUNDARY, -np.linalg.eigvalsh(change / sizes).min(), -share.min())
            for change, share in zip((moments, matrices), shares, strict=True)
        )
        return primal, dual

    def _on_multipliers(self, values: Array) -> Array:
        vector = np.zeros(self.rows.unknowns)
        self.rows.split(vector).inequalities[:] = values
        return vector
