"""Margins and terminal residuals as checked numbers at many instants at once, with their slopes and curvatures.

Here an `Instant` has each part as one array of components x instants, and a time that broadcasts to the instants.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import PARTS, Instant

Function = Callable[[Instant], list[Any]]
"""A constraint's `margins`, or a terminal condition's `residuals`."""

_AGREEMENT = 1e-9
"""How closely a margin at one instant must repeat itself: far above rounding, and far below any tolerance."""
_SLOPE_STEP, _CURVATURE_STEP = 1e-5, 1e-3
"""For central differences, in units of each part. Rounding is then near 1e-10, and truncation 1e-10 and 1e-6."""
_TURNS = quaternion.from_rotation_vector(_SLOPE_STEP * np.vstack([np.eye(3), -np.eye(3)]))
_TURNED = quaternion.left_matrix(np.eye(4)) @ _TURNS.T
"""Component of q x component of q after a turn x turn."""
_CORNERS = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]])


class MarginError(ValueError):
    """A margin cannot be evaluated. The message says why, as a clause about the constraint."""


class _Component(np.ndarray):
    """Values over time that act like one number: `x += y` makes a new value, and leaves the old one alone."""

    __iadd__ = np.ndarray.__add__  # type: ignore[assignment]
    __isub__ = np.ndarray.__sub__  # type: ignore[assignment]
    __imul__ = np.ndarray.__mul__  # type: ignore[assignment]
    __itruediv__ = np.ndarray.__truediv__  # type: ignore[assignment]
    __ipow__ = np.ndarray.__pow__  # type: ignore[assignment]


def instants(states: Array, torques: Array, times: Array | float) -> Instant:
    """From states (attitude, rate, wheel momenta) and torques whose last axis runs over their components."""
    state: Any = np.moveaxis(states, -1, 0)
    torque: Any = np.moveaxis(torques, -1, 0)
    return Instant(state[:4], state[4:7], state[7:], torque, times)


def evaluate(function: Function, now: Instant) -> Array:
    """The values, rows x instants, which may not be finite. It raises `MarginError` if they are not numbers."""
    parts, time = [np.array(part, order="C").view(_Component) for part in now], np.array(now.time).view(_Component)
    shapes = {time.shape, *(part.shape[1:] for part in parts)}
    shape = np.broadcast_shapes(*shapes)
    attitude, rate, momenta, torque = map(list, parts)
    try:
        with np.errstate(all="ignore"):
            rows = [np.asarray(row) for row in function(Instant(attitude, rate, momenta, torque, time))]
    except Exception as error:  # a user's margin may raise anything
        raise MarginError(str(error) or type(error).__name__) from error
    if not rows or any(row.dtype.kind not in "fi" or row.shape not in {(), shape, *shapes} for row in rows):
        raise MarginError("its margin is not a number, or a list of numbers")
    table = np.empty((len(rows), *shape))
    for index, row in enumerate(rows):
        table[index] = row
    return table


def margin_table(constraint: Constraint, states: Array, torques: Array, times: Array) -> Array:
    """The margins (parts x instants) at rows of states, of torques and of times.

    It raises `MarginError` unless they are finite numbers, each of which depends on its own instant alone.
    """
    table = evaluate(constraint.margins, instants(states, torques, times))
    if not np.isfinite(table).all():
        raise MarginError("its margin is not finite")
    for row in {int(table.min(axis=0).argmin()), len(states) // 2}:
        one = instants(states[row, None], torques[row, None], times[row, None])
        alone, among = evaluate(constraint.margins, one)[:, 0], table[:, row]
        if alone.shape != among.shape or not (np.abs(alone - among) <= _AGREEMENT * (1 + np.abs(among))).all():
            raise MarginError("its margin mixes different times, as np.sum or np.linalg.norm would")
    return table


@np.errstate(invalid="ignore")  # what is not finite stays so, for the caller to find
def slopes(function: Function, now: Instant, part: str, unit: Array) -> Array:
    """rows x instants x components: the derivatives in one of `PARTS`, whose components are of the sizes `unit`.

    An attitude's are in a turn about the body's axes, and its `unit` is three ones. The time has one component.
    """
    given, steps = np.asarray(getattr(now, part)), _SLOPE_STEP * np.diag(unit)
    axes = np.broadcast(now.time, *(np.asarray(each)[0] for each in now if len(each))).ndim
    steps = np.hstack([steps, -steps]).reshape(len(unit), -1, *[1] * axes)
    if part == "attitude":
        stepped = np.tensordot(_TURNED, given, (0, 0))
    else:
        stepped = given + steps[0] if part == "time" else given[:, None] + steps
    ahead, behind = np.split(evaluate(function, now._replace(**{part: stepped})), 2, axis=1)
    return np.moveaxis(ahead - behind, 1, -1) / (2 * _SLOPE_STEP * unit)


@np.errstate(invalid="ignore")
def curvatures(function: Function, now: Instant, unit: dict[str, Array]) -> Array:
    """rows x instants x components x components: the second derivatives in the rate, the momenta or the torque.

    `unit` has the sizes of the components of each part that is wanted. The derivatives are in those units.
    """
    sizes = np.concatenate(list(unit.values()))
    steps = _CURVATURE_STEP * np.diag(sizes)
    pairs = steps[:, None, :, None] * _CORNERS[:, :1, None] + steps[:, None, None, :] * _CORNERS[:, 1:, None]
    stepped, first = {}, 0
    for part, of_part in unit.items():
        given, last = np.asarray(getattr(now, part)), first + len(of_part)
        stepped[part], first = given[:, None] + pairs[first:last].reshape(len(given), -1, *[1] * (given.ndim - 1)), last
    corners = np.moveaxis(evaluate(function, now._replace(**stepped)), 1, -1)
    corners = corners.reshape(*corners.shape[:-1], len(_CORNERS), len(sizes), len(sizes))
    return np.einsum("...cij,c->...ij", corners, _CORNERS.prod(axis=1)) / (2 * _CURVATURE_STEP) ** 2


def parts_read(function: Function, now: Instant) -> tuple[str, ...]:
    """Those of `PARTS` that a function reads, found by watching it once."""
    read: set[str] = set()

    def watched(part: str, components: Any) -> list[Any]:
        class Watched(list):
            def __iter__(self) -> Iterator[Any]:
                read.add(part)
                return super().__iter__()

            def __getitem__(self, index: Any) -> Any:
                return list(self)[index]

            def __reversed__(self) -> Iterator[Any]:
                return reversed(list(self))

            def __add__(self, other: Any) -> Any:
                return [*self, *other]

            def __radd__(self, other: Any) -> Any:
                return [*other, *self]

        return Watched(components)

    class WatchedInstant(Instant):
        @property
        def time(self) -> Any:
            read.add("time")
            return vars(self)["time"]

    def traced(plain: Instant) -> list[Any]:
        attitude, rate, momenta, torque = map(watched, PARTS, plain)
        return function(WatchedInstant(attitude, rate, momenta, torque, plain.time))

    evaluate(traced, now)
    return tuple(part for part in PARTS if part in read)
