"""The methods' one integrator: RK4 on each interval of a mesh, with or without the exact derivatives of its steps.

A variation is a turn a in body axes and a change b of g. With the names of `task`, and c a change of p:

    a' = a x w + dw        b' = (b + e c) x w + (g + e p) x dw        dw = J^-1 (b + c)
"""

from typing import Any

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.kernels import (
    ZERO,
    Matrix,
    Quaternion,
    Vector,
    advance,
    apply,
    blend,
    cross,
    dot,
    inner,
    kernel,
    matrix,
    plus,
    product,
    put,
    put_quaternion,
    quaternion_at,
    row,
    scaled,
    span,
)

FREE, STATE = 4, 7
"""Where g starts in a state, after q, and the state's length."""
BY_FREE, BY_POINTS, BY_STRETCH, VARIATIONS = 3, 6, 15, 16
"""Where the variations start: after the first turn's, those of the first g, of the interval's three control points of
p, and of the logarithm of its length. A table of derivatives has a row of them for each component of a and of b."""
TABLE = 6 * VARIATIONS
_MAX_SUBSTEPS = 2_000
"""In an interval. Only a wild iterate needs more, and it is not worth flying well."""

_FIRST_TABLE = np.eye(6, VARIATIONS).ravel()
_OF_POINTS = np.eye(VARIATIONS, 9, -BY_POINTS).reshape(VARIATIONS, 3, 3)
_POINT_OF, _AXIS_OF = (np.ascontiguousarray(_OF_POINTS.sum(axis=axis).T).ravel() for axis in (2, 1))
_IS_STRETCH = np.eye(VARIATIONS)[BY_STRETCH].copy()
"""What each variation changes, as ones and zeros. With no branch on that, several variations are flown at once."""

_Stage = tuple[Vector, Vector, Vector]
"""At one stage of a step: w, the total momentum g + e p, and the weights of the three control points."""


@inner
def column(table: Array, first_row: int, variation: Any) -> Vector:
    """Three rows' entries for one variation."""
    at = np.uintp(first_row * VARIATIONS + variation)
    return table[at], table[at + np.uintp(VARIATIONS)], table[at + np.uintp(2 * VARIATIONS)]


@inner
def _variation_slopes(
    a: Vector, b: Vector, variation: int, stage: _Stage, inverse: Matrix, external: float
) -> tuple[Vector, Vector]:
    w, total, weights = stage
    c = scaled(dot(weights, column(_POINT_OF, 0, variation)), column(_AXIS_OF, 0, variation))
    # Stretching the interval is the same as turning faster.
    dw = plus(apply(inverse, plus(b, 1.0, c)), _IS_STRETCH[np.uintp(variation)], w)
    return plus(cross(a, w), 1.0, dw), plus(cross(plus(b, external, c), w), 1.0, cross(total, dw))


@inner
def _mean(k1: Vector, k2: Vector, k3: Vector, k4: Vector) -> Vector:
    return plus(scaled(1 / 6, plus(k1, 1.0, k4)), 1 / 3, plus(k2, 1.0, k3))


@inner
def _vary(table: Array, h: float, stages: tuple[_Stage, ...], inverse: Matrix, external: float) -> None:
    """One step of every variation."""
    for j in range(VARIATIONS):
        a, b = column(table, 0, j), column(table, 3, j)
        a1, b1 = _variation_slopes(a, b, j, stages[0], inverse, external)
        a2, b2 = _variation_slopes(plus(a, h / 2, a1), plus(b, h / 2, b1), j, stages[1], inverse, external)
        a3, b3 = _variation_slopes(plus(a, h / 2, a2), plus(b, h / 2, b2), j, stages[2], inverse, external)
        a4, b4 = _variation_slopes(plus(a, h, a3), plus(b, h, b3), j, stages[3], inverse, external)
        new = plus(a, h, _mean(a1, a2, a3, a4)) + plus(b, h, _mean(b1, b2, b3, b4))
        for i in range(6):
            table[np.uintp(i * VARIATIONS + j)] = new[i]


@inner
def _begin(table: Array, last: Array, follows: bool) -> None:
    """Start a table where the `last` left off, or afresh."""
    if follows:
        for entry in span(0, len(table)):
            table[entry] = last[entry]
    else:
        for entry in span(0, len(table)):
            table[entry] = _FIRST_TABLE[entry]


@inner
def _slopes(
    q: Quaternion, g: Vector, weights: Vector, points: Matrix, inverse: Matrix, external: float
) -> tuple[Quaternion, Vector, _Stage]:
    p = blend(points, weights)
    w, total = apply(inverse, plus(g, 1.0, p)), plus(g, external, p)
    return product(q, (w[0] / 2, w[1] / 2, w[2] / 2, 0.0)), cross(total, w), (w, total, weights)


@inner
def _weights(bezier: Matrix, share: float) -> Vector:
    return blend(bezier, ((1 - share) * (1 - share), 2 * share * (1 - share), share * share))


@inner
def _greatest_turn(g: Vector, points: Matrix, length: float, inverse: Matrix, external: float, least: float) -> float:
    """About the most radians that the body turns or nutates by in an interval. `least` is its least moment."""
    first, middle = apply(inverse, plus(g, 1.0, points[0])), apply(inverse, plus(g, 1.0, points[1]))
    last, total = apply(inverse, plus(g, 1.0, points[2])), plus(g, external, points[1])
    early, late = plus(middle, -1.0, first), plus(last, -1.0, middle)
    acceleration = 2 * np.sqrt(max(dot(early, early), dot(late, late))) / length
    fastest = max(max(dot(first, first), dot(middle, middle)), dot(last, last))
    return length * np.sqrt(max(max(fastest, acceleration), dot(total, total) / (least * least)))


@kernel
def fly(
    states: Array,
    tables: Array,
    substeps: np.ndarray,
    points: Array,
    stride: int,
    effect: Array,
    bezier: Array,
    steps: Array,
    duration: float,
    inverse_inertia: Array,
    least_moment: float,
    external: float,
    step_angle: float,
    chained: bool,
) -> None:
    """Fly each interval from its first state or, if `chained`, from where the one before it ended.

    Args:
        states: the rows of (q, g) to fill: for each interval in turn, its start and the ends of its equal parts.
        tables: the derivatives of each of those rows, to fill too, unless there are none.
        substeps: in each part of each interval. They are raised to what `step_angle` (rad) needs but never lowered,
            so that the flights of one descent are soon smooth in its unknowns.
        points: the actuators' control points, point by point. Each interval's three start `stride` after the last's.
        effect: actuators x 3, the p of one unit of each.
        bezier: each interval's three Bezier points, in rows, as weights of its control points.
        steps: the intervals, as shares of the `duration`.
    """
    inverse, actuators, parts = matrix(inverse_inertia, 0), len(effect), len(states) // len(steps) - 1
    q, g = quaternion_at(states, 0), row(states, 0, FREE)
    for k in range(len(steps)):
        first, length, p0, p1, p2 = k * (parts + 1), steps[k] * duration, ZERO, ZERO, ZERO
        for j in range(actuators):
            at, push = k * stride * actuators + j, row(effect, j, 0)
            p0, p1 = plus(p0, points[at], push), plus(p1, points[at + actuators], push)
            p2 = plus(p2, points[at + 2 * actuators], push)
        given, corners = (p0, p1, p2), matrix(bezier, 3 * k)
        if not chained:
            q, g = quaternion_at(states, first), row(states, first, FREE)
        hull = blend(given, corners[0]), blend(given, corners[1]), blend(given, corners[2])
        needed = _greatest_turn(g, hull, length, inverse, external, least_moment) / step_angle if length else 0.0
        substeps[k] = each = max(substeps[k], int((needed if needed < _MAX_SUBSTEPS else _MAX_SUBSTEPS) / parts) + 1)
        share = 1 / (parts * each)
        h = length * share
        for part in range(parts + 1):
            if len(tables):
                _begin(tables[first + part], tables[first + part - 1] if part else tables[0], part > 0)
            for step in range((part - 1) * each if part else 0, part * each):
                start, middle = _weights(corners, step * share), _weights(corners, (step + 0.5) * share)
                end = _weights(corners, (step + 1) * share)
                q1, g1, s1 = _slopes(q, g, start, given, inverse, external)
                q2, g2, s2 = _slopes(advance(q, h / 2, q1), plus(g, h / 2, g1), middle, given, inverse, external)
                q3, g3, s3 = _slopes(advance(q, h / 2, q2), plus(g, h / 2, g2), middle, given, inverse, external)
                q4, g4, s4 = _slopes(advance(q, h, q3), plus(g, h, g3), end, given, inverse, external)
                q = advance(advance(advance(advance(q, h / 6, q1), h / 3, q2), h / 3, q3), h / 6, q4)
                g = plus(g, h, _mean(g1, g2, g3, g4))
                if len(tables):
                    _vary(tables[first + part], h, (s1, s2, s3, s4), inverse, external)
            put_quaternion(states, first + part, q)
            put(states, first + part, FREE, g)
