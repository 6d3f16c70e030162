"""What a limit on the body rate adds to `qp`: balls that hold it, and a price on null-space torque.

    minimise    ... + sum of dc[k]' N dc[k] / 2 width[k]
    subject to  (radius[i]^2 - |w[i] + dw[i]|^2) / 2 >= 0

Here dc[k] = c[k] - c[k-1], and the w[i] are two *corners* of the rate's control polygon beside each node k. With any
total momentum they depend on all the earlier control points, through the three numbers x by which those have changed
that momentum in body axes. With p[k] = M (c[k] - c_ref[k]),

    dw[i] = by_state[i] x[k] + by_earlier[i] p[k-1] + by_own[i] p[k] + by_duration[i] (T - T_ref)
    x[k+1] = transition[k] x[k] + carried[k] p[k]

All this ties the actuators together, so the K of `newton` is no longer a set of chains. It is factorised from the last
node to the first, by a Riccati recursion that carries x beside a band of two nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.memory import Chains, Newton
from slewbench.solvers.kernels import (
    IDENTITY,
    ZERO,
    ZEROS,
    Matrix,
    Vector,
    apply,
    blend,
    dot,
    inner,
    matrix,
    matrix_plus,
    matrix_product,
    plus,
    put,
    row,
    scaled,
    span,
    spliced,
    transposed,
)

CORNERS = 2
"""Beside each node."""


class RateModel(NamedTuple):
    """The linearised rate, in rows of three numbers. A matrix takes three rows."""

    rates: Array
    by_duration: Array
    by_state: Array
    by_earlier: Array
    by_own: Array
    transition: Array
    carried: Array

    @classmethod
    def zeros(cls, nodes: int) -> "RateModel":
        return cls._make([np.zeros((nodes * rows, 3)) for rows in (*[CORNERS] * 2, *[3 * CORNERS] * 3, 3, 3)])


class RateWork(NamedTuple):
    """The price and the limit, and the memory for them.

    Attributes:
        effect, null_space: M', and N.
        radius: of each corner's ball.
        moved, step: dw, and the Newton step in it.
        load, costates: scratch, for a right-hand side's part in each dw, and for each right-hand side's part in x.
        band: in row j, column j of K from its diagonal back to the node before; then that of L.
        with_state: the entries of K, and then of L, between each control point and x.
    """

    effect: Array
    null_space: Array
    radius: Array
    moved: Array
    step: Array
    load: Array
    costates: Array
    band: Array
    with_state: Array

    @classmethod
    def of(cls, effect: Array, null_space: Array, radius: Array, rows: int) -> "RateWork":
        """For a terminal condition of so many `rows`."""
        (moved, step, load), points = np.empty((3, len(radius), 3)), len(radius) // CORNERS * len(effect)
        factors = np.empty((points, 2 * len(effect))), np.empty((points, 3))
        return cls(effect, null_space, radius, moved, step, load, np.empty((rows + 1, 3)), *factors)


@inner
def rate_at(model: RateModel, work: RateWork, k: Any) -> Vector:
    """w + dw."""
    return plus(row(model.rates, k, 0), 1.0, row(work.moved, k, 0))


@inner
def room(radius: float, rate: Vector) -> float:
    return (radius * radius - dot(rate, rate)) / 2


@spliced
def add_null_space_pull(work: RateWork, chains: Chains, reference: Array) -> None:
    """Add to `link` the slope of the price in each change of control point. `reference` has the first point too."""
    actuators = np.uintp(chains.actuators)
    for first in range(np.uintp(0), np.uintp(len(chains.link)), actuators):
        for j in span(0, actuators):
            here = first + j
            change = reference[here + actuators] - reference[here] + chains.moved[here]
            change = (change - chains.moved[here - actuators] if first else change) / chains.width[first]
            for i in span(0, actuators):
                chains.link[first + i] += work.null_space[j, i] * change


@inner
def _outer(base: Matrix, a: Vector, b: Vector) -> Matrix:
    """base + a b'."""
    return plus(base[0], a[0], b), plus(base[1], a[1], b), plus(base[2], a[2], b)


@inner
def _plus_form(base: Matrix, left: Matrix, right: Matrix) -> Matrix:
    """base + left' right."""
    return matrix_plus(base, 1.0, matrix_product(transposed(left), right))


@spliced
def _fill_band(work: RateWork, newton: Newton, width: Array) -> None:
    """With the chains and the price on null-space torque."""
    band, price, actuators = work.band, work.null_space, len(work.null_space)
    for first in range(0, len(band), actuators):
        is_last = first + actuators == len(band)
        before, after = 1 / width[first], 0.0 if is_last else 1 / width[first + actuators]
        for j in range(actuators):
            here = np.uintp(first + j)
            for i in span(0, j + 1):
                band[here, np.uintp(j) - i] = (before + after) * price[j, i]
            for i in span(0, actuators):
                band[here, np.uintp(actuators + j) - i] = -before * price[j, i]
            band[here, 0] += newton.ground[here] + newton.spring[here]
            band[here, 0] += 0.0 if is_last else newton.spring[first + j + actuators]
            band[here, actuators] -= newton.spring[here]
            put(work.with_state, here, 0, ZERO)


@spliced
def factorise(model: RateModel, work: RateWork, newton: Newton, width: Array, z: Array, inverse_s: Array) -> None:
    """In place of `factorise_chains`. `z` and `inverse_s` are those of the balls."""
    _fill_band(work, newton, width)
    band, with_state, effect, actuators = work.band, work.with_state, work.effect, len(work.effect)
    cost_to_go, earlier_earlier, last = ZEROS, ZEROS, len(newton.border) - 1
    for k in range(len(work.load) // CORNERS - 1, -1, -1):
        # The Hessian of this node's corners, and of all that follows, in x, in the earlier p and in its own.
        transition, carried, first = matrix(model.transition, 3 * k), matrix(model.carried, 3 * k), k * actuators
        onward = matrix_product(cost_to_go, carried)
        state_state = _plus_form(ZEROS, transition, matrix_product(cost_to_go, transition))
        state_own = _plus_form(ZEROS, transition, onward)
        own_own = _plus_form(earlier_earlier, carried, onward)
        state_earlier = earlier_own = earlier_earlier = ZEROS
        for i in range(CORNERS * k, CORNERS * (k + 1)):
            rate = rate_at(model, work, i)
            hessian = _outer(matrix_plus(ZEROS, z[i], IDENTITY), scaled(z[i] * inverse_s[i], rate), rate)
            put(work.load, i, 0, apply(hessian, row(model.by_duration, i, 0)))
            newton.corner[last, last] += dot(row(work.load, i, 0), row(model.by_duration, i, 0))
            state = matrix(model.by_state, 3 * i)
            earlier = matrix(model.by_earlier, 3 * i)
            own = matrix(model.by_own, 3 * i)
            by_earlier, by_own = matrix_product(hessian, earlier), matrix_product(hessian, own)
            state_state = _plus_form(state_state, state, matrix_product(hessian, state))
            state_earlier = _plus_form(state_earlier, state, by_earlier)
            state_own = _plus_form(state_own, state, by_own)
            earlier_earlier = _plus_form(earlier_earlier, earlier, by_earlier)
            earlier_own = _plus_form(earlier_own, earlier, by_own)
            own_own = _plus_form(own_own, own, by_own)
        cost_to_go = state_state

        # The same in the control points. Those of this node come tied to the next x, which is now put in terms of this.
        for j in range(actuators - 1, -1, -1):
            here, push = np.uintp(first + j), row(effect, j, 0)
            tied, onwards = row(with_state, here, 0), apply(carried, push)
            to_own, to_earlier = plus(apply(own_own, push), 1.0, blend(carried, tied)), apply(earlier_own, push)
            for i in span(0, j + 1):
                band[here, np.uintp(j) - i] += dot(to_own, row(effect, i, 0)) + dot(
                    onwards, row(with_state, np.uintp(first) + i, 0)
                )
            for i in span(0, actuators):
                band[here, np.uintp(actuators + j) - i] += dot(to_earlier, row(effect, i, 0))
            put(with_state, here, 0, plus(apply(state_own, push), 1.0, blend(transition, tied)))
            if k:
                put(with_state, here - np.uintp(actuators), 0, apply(state_earlier, push))

        # Eliminate this node's control points.
        for point in range(first + actuators - 1, first - 1, -1):
            here, reach = np.uintp(point), point + 1 - max(first - actuators, 0)
            newton.inverse_pivot[here] = inverse = 1 / band[here, 0]
            tied = row(with_state, here, 0)
            for back in span(1, reach):
                share = band[here, back] * inverse
                for further in span(back, reach):
                    band[here - back, further - back] -= share * band[here, further]
                band[here, back] = share
                put(with_state, here - back, 0, plus(row(with_state, here - back, 0), -share, tied))
            put(with_state, here, 0, scaled(inverse, tied))
            cost_to_go = _outer(cost_to_go, scaled(-inverse, tied), tied)


@inner
def sweep_down(model: RateModel, work: RateWork, sides: Array) -> None:
    """Multiply some right-hand sides by the inverse of L. The last has `load` in the rates too."""
    actuators, points, on_earlier = len(work.effect), sides.shape[1], ZERO
    for side in range(len(sides)):
        put(work.costates, side, 0, ZERO)
    for k in range(len(work.load) // CORNERS - 1, -1, -1):
        first = k * actuators
        for side in span(0, len(sides)):
            later = row(work.costates, side, 0)
            on_own, costate = blend(matrix(model.carried, 3 * k), later), blend(matrix(model.transition, 3 * k), later)
            if side == len(sides) - 1:
                on_own, on_earlier = plus(on_own, 1.0, on_earlier), ZERO
                for i in range(CORNERS * k, CORNERS * (k + 1)):
                    load = row(work.load, i, 0)
                    costate = plus(costate, 1.0, blend(matrix(model.by_state, 3 * i), load))
                    on_earlier = plus(on_earlier, 1.0, blend(matrix(model.by_earlier, 3 * i), load))
                    on_own = plus(on_own, 1.0, blend(matrix(model.by_own, 3 * i), load))
            for j in range(actuators - 1, -1, -1):
                here = np.uintp(first + j)
                known = sides[side, here] + dot(on_own, row(work.effect, np.uintp(j), 0))
                for ahead in span(1, min(2 * actuators, points - first) - j):
                    known -= work.band[here + ahead, ahead] * sides[side, here + ahead]
                sides[side, here], costate = known, plus(costate, -known, row(work.with_state, here, 0))
            put(work.costates, side, 0, costate)


@spliced
def sweep_up(model: RateModel, work: RateWork, values: Array, longer: float) -> None:
    """Multiply by the inverse of L', and fill in the `step` that follows from that and from the step in T."""
    actuators, state, own = len(work.effect), ZERO, ZERO
    for k in range(len(work.load) // CORNERS):
        first, earlier, own = k * actuators, own, ZERO
        for j in span(0, actuators):
            here = np.uintp(first) + j
            known = values[here] - dot(state, row(work.with_state, here, 0))
            for i in span(max(first - actuators, 0), here):
                known -= work.band[here, here - i] * values[i]
            values[here], own = known, plus(own, known, row(work.effect, j, 0))
        for i in range(CORNERS * k, CORNERS * (k + 1)):
            step = plus(apply(matrix(model.by_state, 3 * i), state), longer, row(model.by_duration, i, 0))
            step = plus(step, 1.0, apply(matrix(model.by_earlier, 3 * i), earlier))
            put(work.step, i, 0, plus(step, 1.0, apply(matrix(model.by_own, 3 * i), own)))
        state = plus(apply(matrix(model.transition, 3 * k), state), 1.0, apply(matrix(model.carried, 3 * k), own))
