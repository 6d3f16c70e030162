"""A constraint's margins as checked numbers, at many instants at once."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.constraints import Constraint, Instant

_AGREEMENT = 1e-9
"""How closely a margin at one instant must repeat itself: far above rounding, and far below any tolerance."""


class MarginError(ValueError):
    """A margin cannot be evaluated. The message says why, as a clause about the constraint."""


class _Component(np.ndarray):
    """Values over time that act like one number: `x += y` makes a new value, and leaves the old one alone."""

    __iadd__ = np.ndarray.__add__  # type: ignore[assignment]
    __isub__ = np.ndarray.__sub__  # type: ignore[assignment]
    __imul__ = np.ndarray.__mul__  # type: ignore[assignment]
    __itruediv__ = np.ndarray.__truediv__  # type: ignore[assignment]
    __ipow__ = np.ndarray.__pow__  # type: ignore[assignment]


def margin_table(constraint: Constraint, states: Array, torques: Array) -> Array:
    """The margins (parts x instants) at rows of (attitude, rate, wheel momenta) and of torques.

    It raises `MarginError` unless they are finite numbers, each of which depends on its own instant alone.
    """
    table = _evaluated(constraint, states, torques)
    if not np.isfinite(table).all():
        raise MarginError("its margin is not finite")
    for row in {int(table.min(axis=0).argmin()), len(states) // 2}:
        alone, among = _evaluated(constraint, states[row, None], torques[row, None])[:, 0], table[:, row]
        if alone.shape != among.shape or not (np.abs(alone - among) <= _AGREEMENT * (1 + np.abs(among))).all():
            raise MarginError("its margin mixes different times, as np.sum or np.linalg.norm would")
    return table


def _evaluated(constraint: Constraint, states: Array, torques: Array) -> Array:
    state, torque = (list(np.array(rows.T, order="C").view(_Component)) for rows in (states, torques))
    now = Instant(state[:4], state[4:7], state[7:], torque)
    try:
        with np.errstate(all="ignore"):
            parts = [np.asarray(part) for part in constraint.margins(now)]
    except Exception as error:  # a user's margin may raise anything
        raise MarginError(str(error) or type(error).__name__) from error
    if not parts or any(part.dtype.kind not in "fi" or part.shape not in ((), (len(states),)) for part in parts):
        raise MarginError("its margin is not a number, or a list of numbers")
    return np.array([np.broadcast_to(part, len(states)) for part in parts], dtype=float)
