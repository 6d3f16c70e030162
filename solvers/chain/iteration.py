"""Mehrotra's predictor-corrector, for the programme of `qp`."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain import rates
from slewbench.solvers.chain.memory import Chains, Newton, Offsets, Pairs, Terminal, add, capped_points, clear
from slewbench.solvers.chain.newton import (
    factorise_chains,
    factorise_corner,
    substitute,
    sweep_chains_down,
    sweep_chains_up,
)
from slewbench.solvers.chain.rates import RateModel, RateWork, rate_at
from slewbench.solvers.kernels import dot, plus, put, row, scaled, span, spliced

MAX_ITERATIONS = 60
"""Several times what a solve takes, even on the finest mesh."""
_TO_BOUNDARY = 0.998
"""The share that a step goes of the way to the nearest bound, so that the iterate stays inside."""
_UNEQUAL_STEPS = 16
"""Iterations with a step length each for the primal and the dual. That is faster, but only one surely converges."""
_CENTRING_POWER = 3
"""Mehrotra's: the gap is aimed at this power of the share of it that the predictor would leave."""
_LEAST_AIM = 0.03
"""The share of the wanted gap that is the lowest aimed at. Lower only worsens the Newton matrix."""
_PRIMAL_ALLOWANCE = 2
"""The primal residual that may be left, in wanted gaps. With ten, more starts end in a worse optimum."""
_DUAL_ALLOWANCE = 1e3
"""The share of the first dual residual that may be left, in wanted gaps. It costs the objective only its square."""


@spliced
def _residuals(
    pairs: Pairs, at: Offsets, terminal: Terminal, conditions: Array, moved: Array, longer: float
) -> tuple[float, float]:
    """Set the inverses and the misses, where `longer` is T - T_ref. Gives the gap and the primal residual's norm."""
    s, z, points = pairs.s, pairs.z, len(moved)
    gap = squares = 0.0
    for j in span(0, len(s)):
        product = s[j] * z[j]
        inverse = 1 / product  # one division serves both
        gap, squares = gap + product, squares + pairs.excess[j] * pairs.excess[j]
        pairs.inverse_s[j], pairs.inverse_z[j] = inverse * z[j], inverse * s[j]
    for i in span(0, len(conditions)):
        change = conditions[i, points] * longer
        for j in span(0, points):
            change += conditions[i, j] * moved[j]
        terminal.virtual[i] = s[at.positive_virtual + i] - s[at.negative_virtual + i]
        terminal.miss[i] = miss = conditions[i, points + 1] + change - terminal.virtual[i]
        squares += miss * miss
    return gap, np.sqrt(squares)


@spliced
def _assemble(newton: Newton, pairs: Pairs, at: Offsets, chains: Chains, conditions: Array, weight: float) -> None:
    """Fill the Newton matrix. With its slack eliminated, a bound is a spring z / s."""
    z, inverse_s, width, corner, points = pairs.z, pairs.inverse_s, chains.width, newton.corner, len(chains.width)
    of_duration, last = 0.0, len(conditions)
    for j in span(0, points):
        above, below = z[j] * inverse_s[j], z[at.torque_below + j] * inverse_s[at.torque_below + j]
        of_duration += (above + below) * width[j] * width[j]
        newton.spring[j], chains.link[j] = above + below, (below - above) * width[j]
    for j in span(0, points):
        newton.ground[j] = weight * chains.share[j]
        newton.border[last, j] = chains.link[j] - chains.link_after[j]
    for j in span(0, capped_points(at)):
        upper, lower = at.momentum_above + j, at.momentum_below + j
        newton.ground[j] += z[upper] * inverse_s[upper] + z[lower] * inverse_s[lower]
    for i in span(0, len(conditions)):
        for j in span(0, points):
            newton.border[i, j] = conditions[i, j]
        for k in span(0, last):
            corner[i, k] = 0.0
        positive, negative = at.positive_virtual + i, at.negative_virtual + i
        corner[i, i] = -pairs.s[positive] * pairs.inverse_z[positive] - pairs.s[negative] * pairs.inverse_z[negative]
        corner[i, last] = conditions[i, points]
    corner[last, last] = of_duration


@spliced
def _pull_on_links(pairs: Pairs, at: Offsets, chains: Chains) -> None:
    for j in span(0, len(chains.link)):
        chains.link[j] = pairs.pull[j] - pairs.pull[at.torque_below + j]


@spliced
def _right_side(
    pairs: Pairs, at: Offsets, chains: Chains, terminal: Terminal, conditions: Array, weight: float
) -> None:
    """Put the Newton system's right-hand side in `step` and `edge`: minus the Lagrangian's gradient with z = `pull`."""
    s, pull, step, link, points = pairs.s, pairs.pull, chains.step, chains.link, len(chains.step)
    by_duration = 1.0
    for j in span(0, points):
        by_duration -= chains.width[j] * (pull[j] + pull[at.torque_below + j])
    for j in span(0, points):
        step[j] = chains.link_after[j] - link[j] - weight * chains.share[j] * chains.moved[j]
    for j in span(0, capped_points(at)):
        step[j] += pull[at.momentum_below + j] - pull[at.momentum_above + j]
    for i in span(0, len(conditions)):
        y, positive, negative = terminal.y[i], at.positive_virtual + i, at.negative_virtual + i
        for j in span(0, points):
            step[j] -= conditions[i, j] * y
        by_duration += conditions[i, points] * y
        rise = (pull[positive] * pairs.inverse_z[positive] - 1) * s[positive]
        fall = (pull[negative] * pairs.inverse_z[negative] - 1) * s[negative]
        terminal.edge[i] = rise - fall - terminal.miss[i]
    terminal.edge[-1] = -by_duration


@spliced
def _load_rates(model: RateModel, work: RateWork, pull: Array, edge: Array) -> None:
    """The right-hand side's part in the rates. `pull` is that of the balls."""
    for k in span(0, len(work.load)):
        load = scaled(-pull[k], rate_at(model, work, k))
        put(work.load, k, 0, load)
        edge[-1] += dot(load, row(model.by_duration, k, 0))


@spliced
def _recover(pairs: Pairs, at: Offsets, chains: Chains, edge: Array) -> None:
    """The steps in the slacks and their multipliers, from those in the unknowns. The balls' rooms' are in `ds`."""
    s, z, ds, dz, inverse_s, inverse_z, excess, pull = pairs
    step, longer = chains.step, edge[-1]
    for j in span(0, len(step)):
        change, room = step[j] - chains.step_before[j], chains.width[j] * longer
        ds[j], ds[at.torque_below + j] = room - change, room + change
    for j in span(0, capped_points(at)):
        ds[at.momentum_above + j], ds[at.momentum_below + j] = -step[j], step[j]
    for j in span(0, at.positive_virtual):
        dz[j], ds[j] = pull[j] - z[j] - z[j] * inverse_s[j] * ds[j], ds[j] - excess[j]
    for j in span(at.positive_virtual, len(s)):  # the multipliers of v's parts stay at penalty - y and penalty + y
        dz[j] = -edge[j - at.positive_virtual] if j < at.negative_virtual else edge[j - at.negative_virtual]
        ds[j] = (pull[j] - z[j] - dz[j]) * s[j] * inverse_z[j]


@spliced
def _step_length(inverse: Array, change: Array) -> float:
    """At most 1, and short of where the first of 1 / inverse + length x change reaches zero."""
    # The most negative float has the greatest bits. A maximum of integers vectorises, which one of floats does not.
    steepest = np.float64(-_TO_BOUNDARY).view(np.uint64)
    for j in span(0, len(change)):
        bits = np.float64(change[j] * inverse[j]).view(np.uint64)
        steepest = max(steepest, bits)
    return -_TO_BOUNDARY / np.uint64(steepest).view(np.float64)


@spliced
def _predict(pairs: Pairs) -> None:
    """Set `pull` for a step to products s z of zero."""
    for j in span(0, len(pairs.s)):
        pairs.pull[j] = pairs.z[j] * pairs.excess[j] * pairs.inverse_s[j]


@spliced
def _correct(pairs: Pairs, primal: float, dual: float, gap: float, wanted_gap: float) -> None:
    """Aim `pull` at equal products, as low as the predictor showed to be in reach, and allow for its ds dz."""
    s, z, ds, dz, inverse_s, _, _, pull = pairs
    reached = 0.0
    for j in span(0, len(s)):
        reached += (s[j] + primal * ds[j]) * (z[j] + dual * dz[j])
    product = max((reached / gap) ** _CENTRING_POWER * gap, _LEAST_AIM * wanted_gap) / len(s)
    for j in span(0, len(s)):
        pull[j] += (product - ds[j] * dz[j]) * inverse_s[j]


@spliced
def _scale(values: Array, factor: float) -> None:
    for j in span(0, len(values)):
        values[j] *= factor


@spliced
def interior_point(
    pairs: Pairs,
    at: Offsets,
    newton: Newton,
    chains: Chains,
    terminal: Terminal,
    conditions: Array,
    weight: float,
    wanted_gap: float,
    reference: Array,
    model: RateModel | None,
    work: RateWork,
) -> float:
    """Iterate from the start. Gives T - T_ref, or NaN if it does not converge."""
    actuators, balls = chains.actuators, slice(at.rate, at.positive_virtual)
    clear(terminal.y)
    longer, dual_residual = 0.0, 1.0
    for iteration in range(MAX_ITERATIONS):
        gap, residual = _residuals(pairs, at, terminal, conditions, chains.moved, longer)
        if not gap + residual < np.inf:
            break
        if max(gap, residual / _PRIMAL_ALLOWANCE, dual_residual / _DUAL_ALLOWANCE) < wanted_gap:
            return longer
        _assemble(newton, pairs, at, chains, conditions, weight)
        if model is None:
            factorise_chains(newton, actuators)
        else:
            rates.factorise(model, work, newton, chains.width, pairs.z[balls], pairs.inverse_s[balls])
            rates.sweep_down(model, work, newton.border)
        factorise_corner(newton)
        _predict(pairs)
        primal = dual = 0.0
        for is_predictor in (True, False):
            _pull_on_links(pairs, at, chains)
            if model is not None:
                rates.add_null_space_pull(work, chains, reference)
            _right_side(pairs, at, chains, terminal, conditions, weight)
            if model is None:
                sweep_chains_down(newton, actuators, chains.step)
                substitute(newton, chains.step, terminal.edge)
                sweep_chains_up(newton, actuators, chains.step)
            else:
                _load_rates(model, work, pairs.pull[balls], terminal.edge)
                rates.sweep_down(model, work, chains.step[None])
                substitute(newton, chains.step, terminal.edge)
                rates.sweep_up(model, work, chains.step, terminal.edge[-1])
                for k in span(0, len(work.radius)):
                    pairs.ds[at.rate + k] = -dot(rate_at(model, work, k), row(work.step, k, 0))
            _recover(pairs, at, chains, terminal.edge)
            primal, dual = _step_length(pairs.inverse_s, pairs.ds), _step_length(pairs.inverse_z, pairs.dz)
            if is_predictor:
                _correct(pairs, primal, dual, gap, wanted_gap)
        if iteration >= _UNEQUAL_STEPS:
            primal = dual = min(primal, dual)
        add(pairs.s, primal, pairs.ds)
        add(chains.moved, primal, chains.step)
        longer += primal * terminal.edge[-1]
        add(pairs.z, dual, pairs.dz)
        add(terminal.y, dual, terminal.edge)
        # The bounds are linear, so this is exact. Measured afresh, the excess would hold the control points'
        # rounding, which on a fine mesh outgrows the slacks of the active bounds and blocks every step.
        _scale(pairs.excess, 1 - primal)
        dual_residual *= 1 - dual
        if model is not None:
            for k in span(0, len(work.radius)):  # a ball is curved, so its excess is measured
                put(work.moved, k, 0, plus(row(work.moved, k, 0), primal, row(work.step, k, 0)))
                pairs.excess[at.rate + k] = pairs.s[at.rate + k] - rates.room(work.radius[k], rate_at(model, work, k))
    return np.nan
