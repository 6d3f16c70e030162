"""What a limit on the body rate adds to `chain_qp`, for a slew with no total momentum.

    minimise    ... + sum of (c[k] - c[k-1])' F (c[k] - c[k-1]) / 2 width[k]       wheels that fight: see `Cost`
    subject to  (1 - |M c[k]|^2) / 2 >= 0                                           M c is the rate over its limit

Both tie the actuators together, so K is no longer a set of chains. It is a band, two nodes wide, and has L D L' too.
"""

from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.newton import BORDER, Newton, first_entry
from slewbench.solvers.kernels import Vector, allocating, dot, inner, plus, span


class Ball(NamedTuple):
    """The limit, and the memory for it.

    Attributes:
        effect, fighting: M and F.
        points: every c, the fixed first one too, node by node.
        normals: M' M c, which is minus the gradient of each node's room.
        band: in row j, column j of K from its diagonal down; then that of L.
    """

    effect: Array
    fighting: Array
    points: Array
    normals: Array
    band: Array


@allocating
def ball_for(effect: Array, start: Array, unit: Array, nodes: int, limit: tuple[float, Array, float]) -> Ball:
    """`effect` gives rad/s. `limit` has the bound, the blends of `Cost.fighting`, and the duration's unit."""
    (bound, blends, duration), actuators = limit, len(unit)
    over_bound, fighting = np.empty((3, actuators)), np.zeros((actuators, actuators))
    points = np.empty((nodes + 1) * actuators)
    for j in range(actuators):
        points[j] = start[j]
        for axis in range(3):
            over_bound[axis, j] = effect[axis, j] / bound
        for k in range(actuators):
            for i in range(len(blends)):
                fighting[j, k] += blends[i, j] * unit[j] * blends[i, k] * unit[k] * (nodes - 1) / duration
    return Ball(over_bound, fighting, points, np.empty(nodes * actuators), np.empty((nodes * actuators, 2 * actuators)))


@inner
def _column(effect: Array, j: int) -> Vector:
    return effect[0, j], effect[1, j], effect[2, j]


@inner
def stand_at(ball: Ball, reference: Array, moved: Array, rooms: Array) -> None:
    """Put the control points at `reference` + `moved`, and fill in each node's room."""
    effect, points, actuators = ball.effect, ball.points, len(ball.fighting)
    for j in span(0, len(moved)):
        points[np.uintp(actuators) + j] = reference[j] + moved[j]
    for k in range(len(rooms)):
        rate = (0.0, 0.0, 0.0)
        for j in range(actuators):
            rate = plus(rate, points[(k + 1) * actuators + j], _column(effect, j))
        rooms[k] = (1 - dot(rate, rate)) / 2
        for j in range(actuators):
            ball.normals[k * actuators + j] = dot(rate, _column(effect, j))


@inner
def fighting_cost(ball: Ball, unknowns: Array, spans: Array) -> float:
    """What the fighting of these control points adds to the cost."""
    actuators, total = len(ball.fighting), 0.0
    for k in range(len(spans)):
        for i in range(actuators):
            for j in range(actuators):
                here, there = k * actuators + i, k * actuators + j
                first = unknowns[here] - (unknowns[here - actuators] if k else ball.points[i])
                second = unknowns[there] - (unknowns[there - actuators] if k else ball.points[j])
                total += first * ball.fighting[i, j] * second / spans[k]
    return total / 2


@inner
def add_fighting_pull(ball: Ball, width: Array, link: Array) -> None:
    """Add the slope of the fighting in each change of control point."""
    actuators, points = np.uintp(len(ball.fighting)), ball.points
    for first in range(np.uintp(0), np.uintp(len(link)), actuators):
        for j in span(0, actuators):
            change = (points[first + actuators + j] - points[first + j]) / width[first]
            for i in span(0, actuators):
                link[first + i] += ball.fighting[j, i] * change


@inner
def factorise_band(ball: Ball, newton: Newton, width: Array, z: Array, inverse_s: Array) -> None:
    """In place of `factorise_chains`. `z` and `inverse_s` are those of the balls."""
    band, normals, effect, actuators, nodes = ball.band, ball.normals, ball.effect, len(ball.fighting), len(z)
    for k in range(nodes):
        first, is_last = k * actuators, k == nodes - 1
        before, after = 1 / width[first], 0.0 if is_last else 1 / width[first + actuators]
        for j in range(actuators):
            here, stiffness = first + j, z[k] * inverse_s[k] * normals[first + j]
            for i in range(j, actuators):
                bent = z[k] * dot(_column(effect, i), _column(effect, j)) + stiffness * normals[first + i]
                band[here, i - j] = bent + (before + after) * ball.fighting[i, j]
            for i in range(actuators):
                band[here, actuators + i - j] = -after * ball.fighting[i, j]
            spring = 0.0 if is_last else newton.spring[here + actuators]
            band[here, 0] += newton.ground[here] + newton.spring[here] + spring
            band[here, actuators] -= spring
    for j in span(0, len(band)):
        newton.inverse_pivot[j] = inverse = 1 / band[j, 0]
        reach = _reach(band, j)
        for below in span(1, reach):
            share = band[j, below] * inverse
            for further in span(below, reach):
                band[j + below, further - below] -= share * band[j, further]
            band[j, below] = share
    for i in range(BORDER):
        sweep_down(ball, newton.border[i], first_entry(newton, i))


@inner
def _reach(band: Array, j: Any) -> Any:
    """The entries of column j, which ends with the next node."""
    actuators = np.uint32(band.shape[1] // 2)
    return min(band.shape[1] - np.intp(np.uint32(j) % actuators), len(band) - np.intp(j))


@inner
def sweep_down(ball: Ball, values: Array, first: int) -> None:
    """Multiply by the inverse of L a vector that is zero before `first`."""
    for j in span(first, len(ball.band)):
        known = values[j]
        for below in span(1, _reach(ball.band, j)):
            values[j + below] -= ball.band[j, below] * known


@inner
def sweep_up(ball: Ball, values: Array) -> None:
    """Multiply by the inverse of L'."""
    for row in range(len(ball.band) - 1, -1, -1):
        j, known = np.uintp(row), 0.0
        for below in span(1, _reach(ball.band, j)):
            known += ball.band[j, below] * values[j + below]
        values[j] -= known
