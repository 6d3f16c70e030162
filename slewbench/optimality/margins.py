"""Any constraint, imposed on the rivals through finite differences of its margin."""

from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from slewbench.optimality.conic import Affine
from slewbench.optimality.linear import TURN
from slewbench.optimality.perturbations import Rivals
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.margins import MarginError, evaluate

_STEP = 1e-4
"""Of each quantity's scale: near the fourth root of rounding, which suits second differences."""
_FLAT = 1e-5
"""A curvature under this is the rounding of a second difference."""
_OUT_OF_REACH = 0.5
"""A margin of the attitude alone that would take this many radians to use up is past any linearisation."""


def impose_margin(rivals: Rivals, constraint: Constraint) -> None:
    """Keep each margin's tangent, less its concave curvature in rate, momenta and torque, at zero or more.

    A margin of the state holds at the cells' edges, and one that depends on the torque at their middles.
    """
    middles, edges = _Looks(rivals, constraint, at_middles=True), _Looks(rivals, constraint, at_middles=False)
    for part, on_torque in enumerate(middles.depend_on_torque()):
        (middles if on_torque else edges).impose(part)


class _Looks:
    """A constraint at some instants, as a function of scaled changes of (turn, rate, wheel momenta, torque)."""

    def __init__(self, rivals: Rivals, constraint: Constraint, at_middles: bool) -> None:
        flight, spacecraft, stretch = rivals.flight, rivals.slew.spacecraft, rivals.stretch
        self._programme, self._constraint = rivals.programme, constraint
        self._states = flight.middle_states if at_middles else flight.states[1:]
        self._torques, self._wheels = flight.cells.mean, spacecraft.wheels

        def here(values: Affine) -> Affine:
            return (values[1:] + values[:-1]) / 2 if at_middles else values[1:]

        # In the rival's own time, where its rates are 1 + s times smaller.
        rates, momenta = self._states[:, 4:7], self._states[:, 7:]
        rate_unit = np.abs(flight.states[:, 4:7]).max() or 1 / flight.cells.duration
        fields = [
            (here(rivals.deviations[:, TURN]), np.ones(3)),
            (here(rivals.rates) - rivals.stretched(1) * rates, np.full(3, rate_unit)),
            *([(here(rivals.momenta) - rivals.stretched(1) * momenta, rivals.momentum_units)] if self._wheels else []),
            (rivals.mean - self._torques - stretch * (2 * self._torques), spacecraft.max_torque),
        ]
        self._changes = [change / units for change, units in fields]
        self._units = np.concatenate([units for _, units in fields])
        self._steps = _STEP * np.eye(len(self._units))
        self._values = self._margins(np.zeros((1, len(self._units))))[..., 0]

    def depend_on_torque(self) -> np.ndarray:
        """Whether each part does."""
        stepped = self._margins(self._steps[-self._torques.shape[1] :])
        return np.any(stepped != self._values[..., None], axis=(1, 2))

    @cached_property
    def _sides(self) -> tuple[Array, Array]:
        """The margins a step ahead in each change, and a step behind."""
        return self._margins(self._steps), self._margins(-self._steps)

    def _margins(self, changes: Array) -> Array:
        """Parts x instants x rows of `changes`."""
        turn, rate, momenta, torque = np.split(changes * self._units, [3, 6, 6 + self._wheels], axis=1)
        states = self._states[:, None]
        attitudes = quaternion.multiply(states[..., :4], quaternion.from_rotation_vector(turn))
        fields = attitudes, states[..., 4:7] + rate, states[..., 7:] + momenta, self._torques[:, None] + torque
        found = evaluate(self._constraint.margins, Instant._make(np.moveaxis(field, -1, 0) for field in fields))
        if not np.isfinite(found).all():
            raise MarginError("its margin is not finite beside the flight")
        return found

    def _mapped(self, matrices: Array) -> Affine:
        """Instants x rows: each instant's matrix times its changes."""
        blocks = np.split(matrices, np.cumsum([change.value.shape[1] for change in self._changes])[:-1], axis=-1)
        terms = [change.mapped(block) for change, block in zip(self._changes, blocks, strict=True)]
        return sum(terms[1:], terms[0])

    def _concave_roots(self, part: int, used: np.ndarray) -> Array:
        """Matrices L for which -|L x|^2 is the concave part of the margin's second-order term in the `used` changes."""
        hessians = np.zeros((len(self._states), len(used), len(used)))
        for i, j in combinations_with_replacement(range(len(used)), 2):
            one, other = self._steps[used[[i, j]]]
            corners = self._margins(np.array([one + other, -one - other, one - other, other - one]))[part]
            hessians[:, i, j] = hessians[:, j, i] = corners @ [1, 1, -1, -1] / (2 * _STEP) ** 2
        curvatures, directions = np.linalg.eigh(hessians)
        sizes = np.sqrt(np.where(curvatures < -_FLAT, -curvatures / 2, 0))
        roots = np.zeros((len(self._states), len(used), len(self._units)))
        roots[..., used] = sizes[..., None] * directions.transpose(0, 2, 1)
        return roots[:, sizes.any(axis=0)]

    def impose(self, part: int) -> None:
        """Add the rows of one part of the margin."""
        values, ahead, behind = self._values[part], self._sides[0][part], self._sides[1][part]
        slopes = (ahead - behind) / (2 * _STEP)
        used = TURN.stop + np.flatnonzero((ahead != values[:, None])[:, TURN.stop :].any(axis=0))
        # What the referee forgives is forgiven here: an end may lie just over the edge, and cannot move.
        values = np.where(values > -self._constraint.tolerance, np.maximum(values, 0), values)
        tangent = self._mapped(slopes[:, None])[:, 0] + values
        if not len(used):
            self._programme.nonnegative(tangent[values <= _OUT_OF_REACH * np.linalg.norm(slopes, axis=1)])
        elif (roots := self._concave_roots(part, used)).size:
            # |y|^2 <= t just when |(2 y, t - 1)| <= t + 1.
            self._programme.ball(tangent + 1.0, self._mapped(2 * roots), tangent[:, None] - 1.0)
        else:
            self._programme.nonnegative(tangent)
