"""The memory of `qp`: a few blocks, as each argument of a kernel costs time, and the names of their rows."""

from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.kernels import inner, span

_KINDS_OF_BOUND = 4
"""On each control point: torque and momentum, each from above and from below."""
_Unsigned = Any
"""An `np.uintp`, so that an index made from it needs no test for a negative."""


class Offsets(NamedTuple):
    """Where each kind of inequality starts in the arrays of `Pairs`. The torques' upper bounds start at 0."""

    torque_below: _Unsigned
    momentum_above: _Unsigned
    momentum_below: _Unsigned
    rate: _Unsigned
    positive_virtual: _Unsigned
    negative_virtual: _Unsigned


class Pairs(NamedTuple):
    """An entry for each inequality."""

    s: Array
    z: Array
    ds: Array
    dz: Array
    inverse_s: Array
    inverse_z: Array
    excess: Array
    """Of the slack, over the room that the unknowns really leave."""
    pull: Array
    """What z would become in a step that left the unknowns where they are."""


class Chains(NamedTuple):
    """An entry for each control point but the first. A shifted view reads zero past the end of the chain."""

    width: Array
    share: Array
    """Of the trust region."""
    moved: Array
    """c - c_ref."""
    step: Array
    step_before: Array
    link: Array
    """Scratch, for what acts between a point and the one before."""
    link_after: Array
    actuators: int


class Terminal(NamedTuple):
    """An entry for each row of the terminal condition."""

    y: Array
    virtual: Array
    miss: Array
    """What is left of the row, after the virtual control."""
    edge: Array
    """The step in y, and then that in T."""


class Newton(NamedTuple):
    """The matrix of `newton`, which is overwritten with its factors.

    Attributes:
        spring: the stiffness between each control point and the one before; the first's is to the fixed start.
        ground: the stiffness of each control point alone.
        ratio, inverse_pivot: the subdiagonal of -L, and 1 / D.
        border, corner: B, and the upper triangle of C. The duration's row is the last of each.
    """

    spring: Array
    ground: Array
    ratio: Array
    inverse_pivot: Array
    border: Array
    corner: Array


_CHAIN_ROWS, _NEWTON_ROWS = 5, 4
"""The fields of `Chains` that are not shifted views of another, and those of `Newton` before the border."""
_TERMINAL_ROWS = len(Terminal._fields)


class Memory(NamedTuple):
    by_pair: Array
    by_point: Array
    matrix: Array
    by_row: Array

    @classmethod
    def of(cls, spans: Array, shares: Array, actuators: int, rows: int, balls: int) -> "Memory":
        """Room for the programmes on a mesh with this `Spacing`, with so many terminal rows and balls."""
        points, border = len(spans) * actuators, rows + 1
        by_point = np.zeros((_CHAIN_ROWS, points + actuators))
        by_point[0, :points], by_point[1, :points] = spans.repeat(actuators), shares.repeat(actuators)
        by_pair = np.empty((len(Pairs._fields), _KINDS_OF_BOUND * points + balls + 2 * rows))
        return cls(
            by_pair, by_point, np.empty((_NEWTON_ROWS + border, points)), np.empty((_TERMINAL_ROWS + border, border))
        )


@inner
def capped_points(at: Offsets) -> _Unsigned:
    """How many control points have their momentum limited: all, or none."""
    return at.momentum_below - at.momentum_above


@inner
def chains_in(by_point: Array, actuators: int) -> Chains:
    """Name the rows of a block, which are a node longer than the chains."""
    points, step, link = by_point.shape[1] - actuators, by_point[3], by_point[4]
    width, share, moved = by_point[0, :points], by_point[1, :points], by_point[2, :points]
    return Chains(width, share, moved, step[actuators:], step[:points], link[:points], link[actuators:], actuators)


@inner
def pairs_in(by_pair: Array, n: int) -> Pairs:
    """Name the first `n` entries of each row of a block."""
    s, z, ds, dz = by_pair[0, :n], by_pair[1, :n], by_pair[2, :n], by_pair[3, :n]
    return Pairs(s, z, ds, dz, by_pair[4, :n], by_pair[5, :n], by_pair[6, :n], by_pair[7, :n])


@inner
def terminal_in(by_row: Array) -> Terminal:
    return Terminal(by_row[0, :-1], by_row[1, :-1], by_row[2, :-1], by_row[3])


@inner
def newton_in(matrix: Array, by_row: Array) -> Newton:
    return Newton(matrix[0], matrix[1], matrix[2], matrix[3], matrix[_NEWTON_ROWS:], by_row[_TERMINAL_ROWS:])


@inner
def add(values: Array, length: float, change: Array) -> None:
    for j in span(0, len(values)):
        values[j] += length * change[j]


@inner
def clear(values: Array) -> None:
    for j in span(0, len(values)):
        values[j] = 0.0
