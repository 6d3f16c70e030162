"""A constraint's margins as checked numbers, at many instants at once."""

from collections.abc import Sequence

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint, Instant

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
    return margin_values(constraint, [states.T[:4], states.T[4:7], states.T[7:], torques.T])


def margin_values(constraint: Constraint, fields: Sequence[Array]) -> Array:
    """The margins, stacked and perhaps not finite, from the fields of `Instant` as arrays of components x instants."""
    shape = np.broadcast_shapes(*(field.shape[1:] for field in fields))
    now = Instant._make(list(np.array(field, order="C").view(_Component)) for field in fields)
    try:
        with np.errstate(all="ignore"):
            parts = [np.asarray(part) for part in constraint.margins(now)]
    except Exception as error:  # a user's margin may raise anything
        raise MarginError(str(error) or type(error).__name__) from error
    table, shapes = np.empty((len(parts), *shape)), {(), shape, *(field.shape[1:] for field in fields)}
    if not parts or any(part.dtype.kind not in "fi" or part.shape not in shapes for part in parts):
        raise MarginError("its margin is not a number, or a list of numbers")
    for index, part in enumerate(parts):
        table[index] = part
    return table
