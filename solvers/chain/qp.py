"""An interior-point solver for the quadratic programme of a PTR step whose states are condensed away.

    minimise    T + (weight / 2) sum of share[k] |c[k] - c_ref[k]|^2 + penalty |v|_1
    subject to  E (c - c_ref, T - T_ref) + residual = v          the terminal condition, with virtual control v
                |c[k] - c[k-1]| <= width[k] T                    torque limits
                |c[k]| <= cap                                    momentum limits

Each actuator's control points c form a chain, so an iteration of Mehrotra's predictor-corrector costs a few passes
over the unknowns: see `iteration` and `newton`.

Each inequality has a slack s and a multiplier z, and so have the positive and the negative part of v, which are their
own slacks. The terminal condition has multipliers y.

The body rate may be limited too: see `rates`. Without that, Numba compiles its branches away.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.iteration import interior_point
from slewbench.solvers.chain.memory import (
    Memory,
    Offsets,
    Pairs,
    add,
    capped_points,
    chains_in,
    clear,
    newton_in,
    pairs_in,
    terminal_in,
)
from slewbench.solvers.chain.rates import RateModel, RateWork, room
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.kernels import ZERO, inner, kernel, put, row, span, spliced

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


_COLD, _UNCAPPED, _CAPPED = range(3)
"""What the last solve left for the next: nothing, or its multipliers without the momentum limits, or with them."""


class ChainQp:
    """Programmes of one shape. Each solve starts from the multipliers of the last, unless that failed or is forgotten.

    A vector of unknowns has the control points, point by point and with the fixed first one, and then T.

    Attributes:
        multipliers, virtual_control, ball_multipliers: y, v and the balls' z, from the last solve.
    """

    def __init__(self, caps: Array, mesh: Mesh, rows: int, penalty: float, work: RateWork | None) -> None:
        """`caps`, one an actuator, may be infinite. The terminal condition has so many `rows`."""
        self.ball_multipliers = np.zeros(0 if work is None else len(work.radius))
        memory = Memory.of(mesh.spacing.spans, mesh.spacing.shares, len(caps), rows, len(self.ball_multipliers))
        self.multipliers, self.virtual_control, *_ = terminal_in(memory.by_row)
        self._fixed = work, caps, penalty, self.ball_multipliers, *memory
        self.forget()

    def forget(self) -> None:
        """Start the next solve cold."""
        self._warmth = _COLD

    def solve(
        self, reference: Array, conditions: Array, model: RateModel | None, weight: float, gap: float
    ) -> Array | None:
        """The unknowns, to a duality `gap`; or None if it does not converge. `conditions` is E, then the residual."""
        unknowns = reference.copy()
        self._warmth = _solve(unknowns, conditions, weight, gap, self._warmth, model, *self._fixed)
        return None if self._warmth == _COLD else unknowns


@spliced
def _start(
    pairs: Pairs,
    at: Offsets,
    width: Array,
    reference: Array,
    caps: Array,
    penalty: float,
    push: float,
    gap: float,
) -> None:
    """Start at the reference, with slacks of at least `push`, and multipliers raised to an even share of `gap`."""
    s, z, excess = pairs.s, pairs.z, pairs.excess
    actuators, points, duration = len(caps), len(width), reference[-1]
    nodes = points // actuators
    reach = _BEYOND_REACH * nodes * duration
    for actuator in range(actuators):
        cap = min(caps[actuator], abs(reference[actuator]) + reach)
        for j in range(np.uintp(actuator), np.uintp(points), np.uintp(actuators)):
            point = reference[j + np.uintp(actuators)]
            change = point - reference[j]
            s[j], s[at.torque_below + j] = width[j] * duration - change, width[j] * duration + change
            if capped_points(at):
                s[at.momentum_above + j], s[at.momentum_below + j] = cap - point, cap + point
    least_product, momentum_push = gap / points, push * _MOMENTUM_PUSH * max(1.0, nodes / _PUSHED_NODES)
    for j in span(0, at.positive_virtual):
        inside = s[j]
        # A broken bound starts as far inside as it was outside: a small slack would let it back only slowly.
        s[j] = max(abs(inside), push if j < at.momentum_above else momentum_push if j < at.rate else _RATE_PUSH * push)
        z[j], excess[j] = max(z[j], least_product / s[j]), s[j] - inside
    for j in span(at.positive_virtual, len(s)):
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


@kernel
def _solve(
    unknowns: Array,
    conditions: Array,
    weight: float,
    wanted_gap: float,
    warmth: int,
    model: RateModel | None,
    work: RateWork,
    caps: Array,
    penalty: float,
    ball_multipliers: Array,
    by_pair: Array,
    by_point: Array,
    matrix: Array,
    by_row: Array,
) -> int:
    """Move `unknowns` from the reference to the solution. Gives the warmth that is left: cold if it failed."""
    actuators, rows, free = len(caps), len(conditions), unknowns[len(caps) : -1]
    newton, terminal, chains = newton_in(matrix, by_row), terminal_in(by_row), chains_in(by_point, actuators)
    clear(chains.moved)
    is_capped = warmth == _CAPPED or _fullest(free, chains.moved, caps) > _NEAR_CAP
    while True:
        size, capped = np.uintp(len(free)), np.uintp(len(free) * is_capped)
        linear = size + size + capped + capped
        bounds = linear + np.uintp(len(ball_multipliers))
        at = Offsets(size, size + size, linear - capped, linear, bounds, bounds + np.uintp(rows))
        kind, pairs = _CAPPED if is_capped else _UNCAPPED, pairs_in(by_pair, int(bounds) + 2 * rows)
        if warmth != kind:
            clear(pairs.z)
        clear(chains.moved)
        if model is not None:
            for k in span(0, len(work.radius)):
                put(work.moved, k, 0, ZERO)
                pairs.s[linear + k] = room(work.radius[k], row(model.rates, k, 0))
        push, gap = (_WARM_PUSH, _WARM_GAP * wanted_gap**_WARM_POWER) if warmth == kind else (_COLD_PUSH, _COLD_GAP)
        _start(pairs, at, chains.width, unknowns, caps, penalty, push, gap)
        longer = interior_point(
            pairs, at, newton, chains, terminal, conditions, weight, wanted_gap, unknowns, model, work
        )
        if is_capped or (longer == longer and _fullest(free, chains.moved, caps) <= 1):
            break
        is_capped = True
    if not unknowns[-1] + longer > 0:
        return _COLD
    add(free, 1.0, chains.moved)
    unknowns[-1] += longer
    for k in span(0, len(ball_multipliers)):
        ball_multipliers[k] = pairs.z[linear + k]
    return kind
