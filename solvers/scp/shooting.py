"""A slew's terminal miss and its exact first-order-hold sensitivities, with the states condensed away.

The unknowns are the duration and the control points, on equally spaced nodes; `task` defines p, g and e. RK4
flies them forward from the identity attitude; one adjoint pass a terminal condition gives its gradient.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.compiled import (
    Matrix,
    Quaternion,
    Vector,
    advance,
    apply,
    cross,
    dot,
    inner,
    kernel,
    matrix,
    plus,
    product,
    put,
    row,
    scaled,
)

STEP_ANGLE = 0.08
"""Radians of turn, or of nutation, in an RK4 step. It keeps the miss in flight near 1e-5 deg."""
MAX_SUBSTEPS = 400
CONDITIONS = 6
"""At the end: three on the attitude, and three on the rate."""


class Ends(NamedTuple):
    """What a slew starts from and must reach, and the units of its conditions.

    Attributes:
        start_free, external: g at the start, and e.
        momentum: at the end, the wanted p for wheels, and the wanted J w for external torques.
    """

    start_free: tuple[float, ...]
    external: float
    attitude: tuple[float, ...]
    momentum: tuple[float, ...]
    duration_unit: float
    angle_unit: float
    rate_unit: float


@inner
def _basis(interval: int, intervals: int, share: float) -> Vector:
    """The weights of the three control points that shape an interval, at `share` of the way through it."""
    before = (1 - share) ** 2 * (1.0 if interval == 0 else 0.5)
    after = share**2 * (1.0 if interval == intervals - 1 else 0.5)
    return before, 1 - before - after, after


@inner
def _given(points: Array, interval: int, share: float) -> Vector:
    a, b, c = _basis(interval, len(points) - 2, share)
    return plus(
        plus(scaled(a, row(points, interval, 0)), b, row(points, interval + 1, 0)), c, row(points, interval + 2, 0)
    )


@inner
def _slope(q: Quaternion, g: Vector, p: Vector, inverse: Matrix, external: float) -> tuple[Quaternion, Vector]:
    w = apply(inverse, plus(g, 1.0, p))
    return product(q, (w[0] / 2, w[1] / 2, w[2] / 2, 0.0)), cross(plus(g, external, p), w)


@inner
def _note(path: Array, index: int, g: Vector, p: Vector, inverse: Matrix, external: float) -> None:
    put(path, index, 0, apply(inverse, plus(g, 1.0, p)))
    put(path, index, 3, plus(g, external, p))


@kernel
def fly(
    points: Array, duration: float, free: Vector, inverse_inertia: Array, external: float, substeps: int
) -> tuple[Array, Array]:
    """Fly the control points of p from g = `free`.

    Gives (q, w) at the nodes, and (w, total momentum) at every half step for the adjoint.
    """
    intervals, inverse = len(points) - 2, matrix(inverse_inertia)
    nodes, path = np.empty((intervals + 1, 7)), np.empty((2 * intervals * substeps + 1, 6))
    h = duration / (intervals * substeps)
    q, g, p, index = (0.0, 0.0, 0.0, 1.0), free, row(points, 0, 0), 0
    _note(path, 0, g, p, inverse, external)
    for interval in range(intervals + 1):
        nodes[interval, 0], nodes[interval, 1], nodes[interval, 2], nodes[interval, 3] = q
        put(nodes, interval, 4, row(path, index, 0))
        for step in range(substeps if interval < intervals else 0):
            q1, g1 = _slope(q, g, p, inverse, external)
            middle = _given(points, interval, (step + 0.5) / substeps)
            p = _given(points, interval, (step + 1) / substeps)
            q2, g2 = _slope(advance(q, h / 2, q1), plus(g, h / 2, g1), middle, inverse, external)
            q3, g3 = _slope(advance(q, h / 2, q2), plus(g, h / 2, g2), middle, inverse, external)
            q4, g4 = _slope(advance(q, h, q3), plus(g, h, g3), p, inverse, external)
            middles = plus(g2, 1.0, g3)
            halfway = plus(plus(plus(g, 5 * h / 24, g1), h / 6, middles), -h / 24, g4)
            q = advance(advance(advance(advance(q, h / 6, q1), h / 3, q2), h / 3, q3), h / 6, q4)
            g = plus(plus(plus(g, h / 6, g1), h / 3, middles), h / 6, g4)
            _note(path, index + 1, halfway, middle, inverse, external)
            _note(path, index + 2, g, p, inverse, external)
            index += 2
    return nodes, path


@inner
def substeps_needed(path: Array, intervals: int, duration: float, inverse_inertia: Array) -> int:
    """RK4 steps an interval, from the flight's greatest rate, nutation frequency and acceleration."""
    inverse = matrix(inverse_inertia)
    lightest = np.sqrt(dot(inverse[0], inverse[0]) + dot(inverse[1], inverse[1]) + dot(inverse[2], inverse[2]))
    rate = momentum = change = 0.0
    for index in range(1, len(path)):
        w, total = row(path, index, 0), row(path, index, 3)
        jump = plus(w, -1.0, row(path, index - 1, 0))
        rate, momentum, change = max(rate, dot(w, w)), max(momentum, dot(total, total)), max(change, dot(jump, jump))
    acceleration = np.sqrt(change) * (len(path) - 1) / duration
    pace = max(np.sqrt(rate), 0.7 * lightest * np.sqrt(momentum), np.sqrt(acceleration))
    needed = pace * duration / intervals / STEP_ANGLE
    return int(needed) + 1 if needed < MAX_SUBSTEPS else MAX_SUBSTEPS


@inner
def _costate_slope(
    a: Vector, b: Vector, path: Array, index: int, inverse: Matrix, external: float
) -> tuple[Vector, Vector, Vector]:
    """Backward slopes of the costates a (attitude error in body axes) and b (of g), and the gradient in p."""
    w, total = row(path, index, 0), row(path, index, 3)
    through_rate = apply(inverse, plus(a, 1.0, cross(b, total)))
    turning = cross(w, b)
    return cross(w, a), plus(through_rate, 1.0, turning), plus(through_rate, external, turning)


@inner
def pull_back(
    a: Vector, b: Vector, path: Array, duration: float, inverse_inertia: Array, external: float, gradient: Array
) -> float:
    """Add to `gradient` (control points x 3) that of a . (final attitude error) + b . (final g).

    Gives its derivative with respect to the logarithm of the duration.
    """
    intervals, inverse = len(gradient) - 2, matrix(inverse_inertia)
    substeps = (len(path) - 1) // (2 * intervals)
    h, index, stretch = duration / (intervals * substeps), len(path) - 1, 0.0
    for interval in range(intervals - 1, -1, -1):
        first = second = third = (0.0, 0.0, 0.0)
        for step in range(substeps, 0, -1):
            a_stage, b_stage, a_next, b_next = a, b, a, b
            for back, weight, reach in ((0, h / 6, h / 2), (1, h / 3, h / 2), (1, h / 3, h), (2, h / 6, 0.0)):
                a_slope, b_slope, effect = _costate_slope(a_stage, b_stage, path, index - back, inverse, external)
                w, total = row(path, index - back, 0), row(path, index - back, 3)
                stretch += weight * (dot(a_stage, w) + dot(b_stage, cross(total, w)))
                x, y, z = _basis(interval, intervals, (step - back / 2) / substeps)
                first, second = plus(first, weight * x, effect), plus(second, weight * y, effect)
                third = plus(third, weight * z, effect)
                a_next, b_next = plus(a_next, weight, a_slope), plus(b_next, weight, b_slope)
                a_stage, b_stage = plus(a, reach, a_slope), plus(b, reach, b_slope)
            a, b, index = a_next, b_next, index - 2
        put(gradient, interval, 0, plus(row(gradient, interval, 0), 1.0, first))
        put(gradient, interval + 1, 0, plus(row(gradient, interval + 1, 0), 1.0, second))
        put(gradient, interval + 2, 0, plus(row(gradient, interval + 2, 0), 1.0, third))
    return stretch


@kernel
def linearise(
    point: Array, start: Array, effect: Array, inverse_inertia: Array, given: tuple, substeps: int
) -> tuple[Array, Array, int]:
    """The scaled terminal conditions at `point`, which holds the free control points and then the duration.

    Args:
        start: the fixed first control point, scaled like the rest.
        effect: 3 x actuators, the p of one unit of each control point.
        given: the `Ends`, as a plain tuple, which Numba takes in far sooner.

    Returns:
        6 x (unknowns + 1): the Jacobian with the residual as its last column; (q, w) at the nodes; the substeps.
    """
    start_free, external, (ex, ey, ez, e_scalar), wanted, duration_unit, angle_unit, rate_unit = given
    actuators, unknowns = len(start), len(point)
    duration, inverse = point[-1] * duration_unit, matrix(inverse_inertia)
    points = np.empty(((unknowns - 1) // actuators + 1, 3))
    for k in range(len(points)):
        p = (0.0, 0.0, 0.0)
        for j in range(actuators):
            p = plus(p, point[(k - 1) * actuators + j] if k else start[j], (effect[0, j], effect[1, j], effect[2, j]))
        put(points, k, 0, p)
    while True:
        nodes, path = fly(points, duration, start_free, inverse_inertia, external, substeps)
        needed = substeps_needed(path, len(points) - 2, duration, inverse_inertia)
        if needed <= substeps:
            break
        substeps = needed

    last = len(nodes) - 1
    end = (nodes[last, 0], nodes[last, 1], nodes[last, 2], nodes[last, 3])
    x, y, z, scalar = product((-ex, -ey, -ez, e_scalar), end)
    # With wheels the total momentum is conserved, so the end rate is a linear condition on the last point.
    reached = row(path, len(path) - 1, 3) if external else row(points, last + 1, 0)
    rate_miss = apply(inverse, plus(reached, -1.0, wanted))
    conditions, gradient, zero = np.zeros((CONDITIONS, unknowns + 1)), np.empty_like(points), (0.0, 0.0, 0.0)
    for condition in range(CONDITIONS):
        i = condition % 3
        unit = (1.0 if i == 0 else 0.0, 1.0 if i == 1 else 0.0, 1.0 if i == 2 else 0.0)
        gradient[:] = 0.0
        if condition < 3:
            a, b = scaled(1 / angle_unit, plus(cross(unit, (x, y, z)), scalar, unit)), zero
            conditions[condition, unknowns] = 2 * dot(unit, (x, y, z)) / angle_unit
        else:
            a, b = zero, scaled(1 / rate_unit, apply(inverse, unit))
            conditions[condition, unknowns] = dot(unit, rate_miss) / rate_unit
            put(gradient, last + 1, 0, b)
        if condition < 3 or external:
            stretch = pull_back(a, b, path, duration, inverse_inertia, external, gradient)
            conditions[condition, unknowns - 1] = stretch / point[-1]
        for k in range(last + 1):
            for j in range(actuators):
                column = (effect[0, j], effect[1, j], effect[2, j])
                conditions[condition, k * actuators + j] = dot(row(gradient, k + 1, 0), column)
    return conditions, nodes, substeps
