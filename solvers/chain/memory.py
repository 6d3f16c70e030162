"""The memory of `chain_qp`: a few blocks, as each argument of a kernel costs time, and the names of their rows."""

from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.newton import (
    BORDER,
    ROWS,
)
from slewbench.solvers.kernels import allocating, inner, span
from slewbench.solvers.scp.shooting import CONDITIONS

_KINDS_OF_BOUND = 4
"""On each control point: torque and momentum, each from above and from below."""
_CHAIN_ROWS = 5
"""The fields of `Chains` that are not shifted views of another."""
_Unsigned = Any
"""An `np.uintp`, so that an index made from it needs no test for a negative."""


class Blocks(NamedTuple):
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


_PAIR_ROWS = len(Pairs._fields)


class Chains(NamedTuple):
    """An entry for each control point. A shifted view reads zero past the end of the chain."""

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
    """An entry for each terminal condition."""

    y: Array
    virtual: Array
    miss: Array
    """What is left of the condition, after the virtual control."""
    edge: Array
    """The step in y, and then that in T."""


@allocating
def memory_for(spans: Array, shares: Array, actuators: int) -> tuple[Array, ...]:
    """Room for the programmes on a mesh with this `Spacing`: y, v, and a few blocks whose rows the kernel names."""
    points = len(spans) * actuators
    by_point = np.zeros((_CHAIN_ROWS, points + actuators))
    for node in range(len(spans)):
        by_point[0, node * actuators : (node + 1) * actuators] = spans[node]
        by_point[1, node * actuators : (node + 1) * actuators] = shares[node]
    by_pair = np.empty((_PAIR_ROWS, _KINDS_OF_BOUND * points + len(spans) + 2 * CONDITIONS))
    small = np.empty((BORDER + 2, BORDER))  # the corner, the misses and the edge
    return np.empty(CONDITIONS), np.empty(CONDITIONS), by_pair, by_point, np.empty((ROWS, points)), small


@inner
def capped_points(at: Blocks) -> _Unsigned:
    """How many control points have their momentum limited: all, or none."""
    return at.momentum_below - at.momentum_above


@inner
def chains_in(memory: Array, actuators: int) -> Chains:
    """Name the rows of `memory`, which are a node longer than the chains."""
    points = memory.shape[1] - actuators
    width, share, moved, step, link = memory[0, :points], memory[1, :points], memory[2, :points], memory[3], memory[4]
    return Chains(width, share, moved, step[actuators:], step[:points], link[:points], link[actuators:], actuators)


@inner
def pairs_in(memory: Array, n: int) -> Pairs:
    """Name the first `n` entries of each row of `memory`."""
    s, z, ds, dz = memory[0, :n], memory[1, :n], memory[2, :n], memory[3, :n]
    return Pairs(s, z, ds, dz, memory[4, :n], memory[5, :n], memory[6, :n], memory[7, :n])


@inner
def add(values: Array, length: float, change: Array) -> None:
    for j in span(0, len(values)):
        values[j] += length * change[j]


@inner
def clear(values: Array) -> None:
    for j in span(0, len(values)):
        values[j] = 0.0
