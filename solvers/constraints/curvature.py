"""The convex part of a margin's curvature, for `ptr`'s subproblem.

A constraint such as a ball on the rate is only a plane once linearised, and steps along that plane leave it. With the
Lagrangian's curvature in the cost, they follow it instead, as in sequential quadratic programming.
"""

from collections.abc import Callable

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant

_NUDGE = 1e-3
"""For second differences, in units of each part: their error and rounding are then near 1e-6 and 1e-10."""
_CORNERS = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]])


def concave_roots(values: Callable[[Instant], Array], now: Instant, name: str, unit: Array, prices: Array) -> Array:
    """Matrices R for which |R d|^2 / 2 is the most that a change d of one part can cost by bending the margins down.

    `now` has components x intervals x looks, and `prices` margins x intervals. R is intervals x looks x the part twice.
    """
    size, steps = len(unit), _NUDGE * np.diag(unit)
    nudges = steps[:, None, :, None] * _CORNERS[:, :1, None] + steps[:, None, None, :] * _CORNERS[:, 1:, None]
    nudged = getattr(now, name)[:, None] + nudges.reshape(size, -1, 1, 1)
    priced = np.einsum("mnkl,mk->kln", values(now._replace(**{name: nudged})), prices)
    corners = np.nan_to_num(priced).reshape(*priced.shape[:2], len(_CORNERS), size, size)
    hessians = np.einsum("klcij,c->klij", corners, _CORNERS.prod(axis=1)) / (2 * _NUDGE) ** 2
    bends, directions = np.linalg.eigh(-hessians)
    return np.sqrt(np.maximum(bends, 0.0))[..., None] * directions.mT / unit
