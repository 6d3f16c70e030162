"""An interior-point solver for the one quadratic programme that a plain slew's PTR step needs.

    minimise    T + (w/2) sum of share[k] |c[k] - c_ref[k]|^2 + penalty |v|_1
    subject to  E (c - c_ref, T - T_ref) + residual = v          six terminal conditions, with virtual control v
                |c[k] - c[k-1]| <= width[k] T                    torque limits
                |c[k]| <= cap                                    momentum limits

Each actuator's control points c form a chain, so an iteration of Mehrotra's predictor-corrector costs a few passes
over the unknowns: see `chain_iteration` and `chain_newton`.

Each inequality has a slack s and a multiplier z, and so have the positive and the negative part of v, which are their
own slacks. The conditions have multipliers y.

A limit on the body rate is a `Ball`. Without one it is None, and Numba compiles its branches away.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.ball import Ball, stand_at
from slewbench.solvers.chain.iteration import interior_point
from slewbench.solvers.chain.memory import (
    Blocks,
    Pairs,
    Terminal,
    add,
    capped_points,
    chains_in,
    clear,
    memory_for,
    pairs_in,
)
from slewbench.solvers.chain.newton import (
    BORDER,
    ON_ATTITUDE,
    newton_in,
)
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.kernels import allocation_free, inner, span
from slewbench.solvers.scp.loop import SubproblemError
from slewbench.solvers.scp.shooting import CONDITIONS

BREAKDOWN = "the QP solver did not converge"
_COLD_PUSH, _WARM_PUSH = 2.0, 0.15
"""How far inside its bounds a solve starts, in intervals of full torque: less, if it has the last multipliers.

These pushes and gaps, and those of `condensed`, were tuned for the fewest iterations on the grid, with each of the
three spacecraft. On random slews they find optima as good as tighter ones do."""
_COLD_GAP, _WARM_GAP, _WARM_POWER = 2.2, 0.4, 1 / 3
"""The least duality gap that a solve starts at. A warm one's is times this power of the wanted gap: the later in a
descent, the better the last multipliers are, and the less they need raising."""
_MOMENTUM_PUSH, _PUSHED_NODES = 4, 30
"""A momentum's slack is pushed so many times as far, and farther in proportion on more nodes than these. A step moves
momenta by a share of their range, however fine the mesh, and from a smaller slack it would run out of iterations."""
_RATE_PUSH = 0.2
"""The room in a ball is at most a half."""
_BEYOND_REACH = 4
"""Times what full torque adds over the whole slew. A cap is cut to this, which cannot bind, to keep it finite."""
_NEAR_CAP = 0.9
"""The momentum limits are left out until a control point comes to this share of one, or a solution breaks one."""


class Warmth(IntEnum):
    """What the last solve left for the next to start from."""

    COLD = 0
    UNCAPPED = 1
    """The multipliers of a programme without the momentum limits."""
    CAPPED = 2


class Answer(NamedTuple):
    """The control points and then T; y; and v. The next solve overwrites the last two."""

    unknowns: Array
    multipliers: Array
    virtual_control: Array


class ChainQp:
    """The programmes of one descent. Each solve starts from the multipliers of the last, unless that one failed."""

    def __init__(self, start: Array, caps: Array, mesh: Mesh, penalty: float) -> None:
        """`start` is the fixed control point before the first, and `caps` may be infinite. Both are by actuator."""
        self._memory, self._warmth = memory_for(mesh.spacing.spans, mesh.spacing.shares, len(start)), Warmth.COLD.value
        self._fixed = start, caps, penalty, None, *self._memory

    def solve(self, reference: Array, conditions: Array, weight: float, gap: float) -> Answer:
        """Solve to a duality `gap` about `reference`, with the `conditions` of its `Shot`."""
        unknowns = reference.copy()
        self._warmth = solve_step(unknowns, conditions, weight, gap, self._warmth, *self._fixed)
        if self._warmth == Warmth.COLD:
            raise SubproblemError(BREAKDOWN)
        return Answer(unknowns, *self._memory[:2])


@inner
def _start(
    pairs: Pairs,
    at: Blocks,
    width: Array,
    reference: Array,
    start: Array,
    caps: Array,
    penalty: float,
    push: float,
    gap: float,
) -> None:
    """Start at the reference, with slacks of at least `push`, and multipliers raised to an even share of `gap`."""
    s, z, excess = pairs.s, pairs.z, pairs.excess
    actuators, points, duration = len(start), len(width), reference[-1]
    nodes = points // actuators
    reach = _BEYOND_REACH * nodes * duration
    for actuator in range(actuators):
        before, cap = start[actuator], min(caps[actuator], abs(start[actuator]) + reach)
        for j in range(np.uintp(actuator), np.uintp(points), np.uintp(actuators)):
            change, before = reference[j] - before, reference[j]
            s[j], s[at.torque_below + j] = width[j] * duration - change, width[j] * duration + change
            if capped_points(at):
                s[at.momentum_above + j], s[at.momentum_below + j] = cap - reference[j], cap + reference[j]
    least_product, momentum_push = gap / points, push * _MOMENTUM_PUSH * max(1.0, nodes / _PUSHED_NODES)
    for j in span(0, at.positive_virtual):
        room = s[j]
        # A broken bound starts as far inside as it was outside: a small slack would let it back only slowly.
        s[j] = max(abs(room), push if j < at.momentum_above else momentum_push if j < at.rate else _RATE_PUSH * push)
        z[j], excess[j] = max(z[j], least_product / s[j]), s[j] - room
    for i in range(2 * CONDITIONS):
        j = at.positive_virtual + np.uintp(i)
        s[j], z[j], excess[j] = least_product / penalty, penalty, 0.0


@inner
def _fullest(reference: Array, moved: Array, caps: Array) -> float:
    """The greatest share of its cap that a control point reaches."""
    fullest = 0.0
    for actuator in range(len(caps)):
        peak = 0.0
        for j in range(np.uintp(actuator), np.uintp(len(moved)), np.uintp(len(caps))):
            peak = max(peak, abs(reference[j] + moved[j]))
        fullest = max(fullest, peak / caps[actuator])
    return fullest


@inner
def _rate_from(conditions: Array, actuators: int) -> int:
    """See `Newton`."""
    last_node, entries = conditions.shape[1] - 2 - actuators, 0
    for i in range(ON_ATTITUDE, CONDITIONS):
        for j in span(0, last_node):
            entries += conditions[i, j] != 0
    return 0 if entries else last_node


@allocation_free
def solve_step(
    unknowns: Array,
    conditions: Array,
    weight: float,
    wanted_gap: float,
    warmth: int,
    start: Array,
    caps: Array,
    penalty: float,
    ball: Ball | None,
    y: Array,
    virtual: Array,
    by_pair: Array,
    by_point: Array,
    matrix: Array,
    small: Array,
) -> int:
    """Move `unknowns` from the reference to the solution. Gives the `Warmth` that is left: cold if it failed."""
    actuators, points = len(start), len(unknowns) - 1
    newton = newton_in(matrix, small[:BORDER], _rate_from(conditions, actuators))
    terminal, chains = Terminal(y, virtual, small[BORDER], small[BORDER + 1]), chains_in(by_point, actuators)
    clear(chains.moved)
    is_capped = warmth == Warmth.CAPPED or _fullest(unknowns, chains.moved, caps) > _NEAR_CAP
    while True:
        size, capped = np.uintp(points), np.uintp(points * is_capped)
        linear = size + size + capped + capped
        bounds = linear + np.uintp(0 if ball is None else points // actuators)
        at = Blocks(size, size + size, linear - capped, linear, bounds, bounds + np.uintp(CONDITIONS))
        kind = Warmth.CAPPED if is_capped else Warmth.UNCAPPED
        pairs = pairs_in(by_pair, int(bounds) + 2 * CONDITIONS)
        if warmth != kind:
            clear(pairs.z)
        clear(chains.moved)
        if ball is not None:
            stand_at(ball, unknowns, chains.moved, pairs.s[linear:bounds])
        push, gap = (_WARM_PUSH, _WARM_GAP * wanted_gap**_WARM_POWER) if warmth == kind else (_COLD_PUSH, _COLD_GAP)
        _start(pairs, at, chains.width, unknowns, start, caps, penalty, push, gap)
        longer = interior_point(pairs, at, newton, chains, terminal, conditions, weight, wanted_gap, unknowns, ball)
        if is_capped or (longer == longer and _fullest(unknowns, chains.moved, caps) <= 1):
            break
        is_capped = True
    if not unknowns[points] + longer > 0:
        return Warmth.COLD.value
    add(unknowns[:points], 1.0, chains.moved)
    unknowns[points] += longer
    return kind.value
