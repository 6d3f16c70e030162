"""A slew's terminal miss and its exact first-order-hold sensitivities, with the states condensed away.

The unknowns are the duration and the control points, on any mesh; `task` defines p, g and e. RK4
flies them forward from the identity attitude; one adjoint pass a terminal condition gives its gradient.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.kernels import (
    Matrix,
    Quaternion,
    Vector,
    advance,
    allocation_free,
    apply,
    cross,
    dot,
    inner,
    matrix,
    plus,
    product,
    put,
    row,
    scaled,
    span,
)

STEP_ANGLE = 0.08
"""Radians of turn, or of nutation, in an RK4 step. It keeps the miss in flight near 1e-5 deg."""
MAX_SUBSTEPS = 400
"""Five turns an interval. Only a wild iterate needs more, and it is not worth flying well."""
CONDITIONS = 6
"""At the end: three on the attitude, and three on the rate."""
_NUTATION_SHARE = 0.7
"""Of |J^-1| |H| in the Frobenius norm, which overstates the nutation frequency, for an estimate of it."""
_RATE, _TOTAL = 0, 3
"""Where w and the total momentum start in a row of the path, which has one for every half step."""
NODE_RATE = 4
"""Where w starts in a node's row, after q."""


class Ends(NamedTuple):
    """What a slew starts from and must reach, and the units of its conditions.

    Attributes:
        start_free, external: g at the start, and e.
        momentum: at the end, the wanted p for wheels, and the wanted J w for external torques.
    """

    start_free: Vector
    external: float
    attitude: Quaternion
    momentum: Vector
    duration_unit: float
    angle_unit: float
    rate_unit: float


class Shot(NamedTuple):
    """Scaled control points and duration, and what comes of flying them.

    Attributes:
        conditions: 6 x (unknowns + 1), scaled: the Jacobian, with the residual as its last column.
        nodes: (q, w) at each.
    """

    unknowns: Array
    conditions: Array
    nodes: Array


class Flights:
    """Flies the unknowns of one slew. Its RK4 steps only ever get shorter, so that the miss is soon smooth in them."""

    def __init__(self, start: Array, effect: Array, inverse_inertia: Array, ends: Ends, mesh: Mesh) -> None:
        """`start` is the fixed first control point. `effect`, 3 x actuators, is the p of one unit of each."""
        points, gradient = np.empty((mesh.nodes + 1, 3)), np.empty((mesh.nodes + 1, 3))
        # Numba takes in a plain tuple far sooner than a named one.
        self._fixed = (
            start,
            effect,
            inverse_inertia,
            tuple(ends),
            mesh.spacing.steps,
            mesh.spacing.blend,
            points,
            gradient,
        )
        self._nodes = mesh.nodes
        self._use(substeps=1)

    def _use(self, substeps: int) -> None:
        self._substeps, self._path = substeps, np.empty((2 * (self._nodes - 1) * substeps + 1, _TOTAL + 3))

    def shoot(self, unknowns: Array) -> Shot:
        """Fly the free control points and the duration, and linearise the terminal conditions."""
        conditions, nodes = np.empty((CONDITIONS, len(unknowns) + 1)), np.empty((self._nodes, NODE_RATE + 3))
        while (needed := _linearise(unknowns, conditions, nodes, self._path, *self._fixed)) > self._substeps:
            self._use(needed)
        return Shot(unknowns, conditions, nodes)


@inner
def basis(blend: Array, interval: int, share: float) -> Vector:
    """The weights of the three control points that shape an interval, at `share` of the way through it."""
    before = (1 - share) ** 2 * blend[interval]
    after = share**2 * (1 - blend[interval + 1])
    return before, 1 - before - after, after


@inner
def _given(points: Array, blend: Array, interval: int, share: float) -> Vector:
    a, b, c = basis(blend, interval, share)
    return plus(
        plus(scaled(a, row(points, interval, 0)), b, row(points, interval + 1, 0)), c, row(points, interval + 2, 0)
    )


@inner
def _slope(q: Quaternion, g: Vector, p: Vector, inverse: Matrix, external: float) -> tuple[Quaternion, Vector]:
    w = apply(inverse, plus(g, 1.0, p))
    return product(q, (w[0] / 2, w[1] / 2, w[2] / 2, 0.0)), cross(plus(g, external, p), w)


@inner
def _note(path: Array, index: int, g: Vector, p: Vector, inverse: Matrix, external: float) -> None:
    put(path, index, _RATE, apply(inverse, plus(g, 1.0, p)))
    put(path, index, _TOTAL, plus(g, external, p))


@inner
def _fly(
    points: Array,
    steps: Array,
    blend: Array,
    duration: float,
    free: Vector,
    inverse: Matrix,
    external: float,
    nodes: Array,
    path: Array,
) -> None:
    """Fill `nodes` and `path` by flying the control points of p from g = `free`."""
    intervals = len(nodes) - 1
    substeps = len(path) // (2 * intervals)
    mean_step = duration / (intervals * substeps)
    q, g, p, index = (0.0, 0.0, 0.0, 1.0), free, row(points, 0, 0), 0
    _note(path, 0, g, p, inverse, external)
    for interval in range(intervals + 1):
        nodes[interval, 0], nodes[interval, 1], nodes[interval, 2], nodes[interval, 3] = q
        put(nodes, interval, NODE_RATE, row(path, index, _RATE))
        for step in range(substeps if interval < intervals else 0):
            h = mean_step * steps[interval]
            q1, g1 = _slope(q, g, p, inverse, external)
            middle = _given(points, blend, interval, (step + 0.5) / substeps)
            p = _given(points, blend, interval, (step + 1) / substeps)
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


@inner
def _substeps_needed(path: Array, steps: Array, duration: float, inverse: Matrix) -> int:
    """RK4 steps in the longest interval, from the flight's greatest rate, nutation frequency and acceleration."""
    lightest = np.sqrt(dot(inverse[0], inverse[0]) + dot(inverse[1], inverse[1]) + dot(inverse[2], inverse[2]))
    rate = momentum = change = longest = 0.0
    for interval in range(len(steps)):
        longest = max(longest, steps[interval])
    for index in range(1, len(path)):
        w, total = row(path, index, _RATE), row(path, index, _TOTAL)
        jump = plus(w, -1.0, row(path, index - 1, _RATE))
        rate, momentum, change = max(rate, dot(w, w)), max(momentum, dot(total, total)), max(change, dot(jump, jump))
    acceleration = np.sqrt(change) * (len(path) - 1) / (duration * longest)
    pace = np.sqrt(max(max(rate, acceleration), (_NUTATION_SHARE * lightest) ** 2 * momentum))
    needed = pace * duration * longest / len(steps) / STEP_ANGLE
    return int(needed) + 1 if needed < MAX_SUBSTEPS else MAX_SUBSTEPS


@inner
def _costate_slope(
    a: Vector, b: Vector, path: Array, index: int, inverse: Matrix, external: float
) -> tuple[Vector, Vector, Vector]:
    """Backward slopes of the costates a (attitude error in body axes) and b (of g), and the gradient in p."""
    w, total = row(path, index, _RATE), row(path, index, _TOTAL)
    through_rate = apply(inverse, plus(a, 1.0, cross(b, total)))
    turning = cross(w, b)
    return cross(w, a), plus(through_rate, 1.0, turning), plus(through_rate, external, turning)


@inner
def _pull_back(
    a: Vector,
    b: Vector,
    path: Array,
    steps: Array,
    blend: Array,
    duration: float,
    inverse: Matrix,
    external: float,
    gradient: Array,
) -> float:
    """Add to `gradient` (control points x 3) that of a . (final attitude error) + b . (final g).

    Gives its derivative with respect to the logarithm of the duration.
    """
    intervals = len(gradient) - 2
    substeps = (len(path) - 1) // (2 * intervals)
    mean_step, index, stretch = duration / (intervals * substeps), len(path) - 1, 0.0
    for interval in range(intervals - 1, -1, -1):
        h = mean_step * steps[interval]
        first = second = third = (0.0, 0.0, 0.0)
        for step in range(substeps, 0, -1):
            a_stage, b_stage, a_next, b_next = a, b, a, b
            for back, weight, reach in ((0, h / 6, h / 2), (1, h / 3, h / 2), (1, h / 3, h), (2, h / 6, 0.0)):
                a_slope, b_slope, effect = _costate_slope(a_stage, b_stage, path, index - back, inverse, external)
                w, total = row(path, index - back, _RATE), row(path, index - back, _TOTAL)
                stretch += weight * (dot(a_stage, w) + dot(b_stage, cross(total, w)))
                x, y, z = basis(blend, interval, (step - back / 2) / substeps)
                first, second = plus(first, weight * x, effect), plus(second, weight * y, effect)
                third = plus(third, weight * z, effect)
                a_next, b_next = plus(a_next, weight, a_slope), plus(b_next, weight, b_slope)
                a_stage, b_stage = plus(a, reach, a_slope), plus(b, reach, b_slope)
            a, b, index = a_next, b_next, index - 2
        put(gradient, interval, 0, plus(row(gradient, interval, 0), 1.0, first))
        put(gradient, interval + 1, 0, plus(row(gradient, interval + 1, 0), 1.0, second))
        put(gradient, interval + 2, 0, plus(row(gradient, interval + 2, 0), 1.0, third))
    return stretch


@inner
def in_body_axes(unknowns: Array, start: Array, effect: Array, points: Array) -> None:
    """Fill `points` with the control points of p."""
    actuators = len(start)
    for k in range(len(points)):
        p = (0.0, 0.0, 0.0)
        for j in range(actuators):
            size = unknowns[(k - 1) * actuators + j] if k else start[j]
            p = plus(p, size, (effect[0, j], effect[1, j], effect[2, j]))
        put(points, k, 0, p)


@inner
def _by_actuator(gradient: Array, effect: Array, conditions: Array, condition: int) -> None:
    """Turn a condition's gradient in p into its row of the Jacobian."""
    actuators = effect.shape[1]
    for k in range(1, len(gradient)):
        by_p, first = row(gradient, k, 0), (k - 1) * actuators
        for j in span(0, actuators):
            conditions[condition, np.uintp(first) + j] = dot(by_p, (effect[0, j], effect[1, j], effect[2, j]))


@allocation_free
def _linearise(
    unknowns: Array,
    conditions: Array,
    nodes: Array,
    path: Array,
    start: Array,
    effect: Array,
    inverse_inertia: Array,
    given: tuple,
    steps: Array,
    blend: Array,
    points: Array,
    gradient: Array,
) -> int:
    """Fill `conditions` and `nodes`. Gives the substeps needed; if `path` has room for fewer, it stops at that."""
    ends, inverse, last, count = Ends(*given), matrix(inverse_inertia), len(nodes) - 1, len(unknowns)
    duration, external = unknowns[-1] * ends.duration_unit, ends.external
    in_body_axes(unknowns, start, effect, points)
    _fly(points, steps, blend, duration, ends.start_free, inverse, external, nodes, path)
    needed = _substeps_needed(path, steps, duration, inverse)
    if 2 * last * needed >= len(path):
        return needed

    x, y, z, scalar = ends.attitude
    x, y, z, scalar = product((-x, -y, -z, scalar), (nodes[last, 0], nodes[last, 1], nodes[last, 2], nodes[last, 3]))
    # With wheels the total momentum is conserved, so the end rate is a linear condition on the last point.
    reached = row(path, len(path) - 1, _TOTAL) if external else row(points, last + 1, 0)
    rate_miss, zero = apply(inverse, plus(reached, -1.0, ends.momentum)), (0.0, 0.0, 0.0)
    for condition in range(len(conditions)):
        axis, is_on_attitude = condition % 3, condition < 3
        unit = (1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0)
        if is_on_attitude:
            a, b = scaled(1 / ends.angle_unit, plus(cross(unit, (x, y, z)), scalar, unit)), zero
            miss = 2 * dot(unit, (x, y, z)) / ends.angle_unit
        else:
            a, b = zero, scaled(1 / ends.rate_unit, apply(inverse, unit))
            miss = dot(unit, rate_miss) / ends.rate_unit
        for k in range(last + 1):
            put(gradient, k, 0, zero)
        put(gradient, last + 1, 0, b)
        stretch = 0.0
        if is_on_attitude or external:
            stretch = _pull_back(a, b, path, steps, blend, duration, inverse, external, gradient)
        _by_actuator(gradient, effect, conditions, condition)
        conditions[condition, count - 1], conditions[condition, count] = stretch / unknowns[-1], miss
    return needed
