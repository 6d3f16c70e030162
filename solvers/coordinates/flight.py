"""Fly each interval of a plan by RK4, and look at it at equal steps, with or without derivatives.

A variation is a turn a in body axes and a change b of g. With the names of `task`, and c a change of p:

    a' = a x w + dw        b' = (b + e c) x w + (g + e p) x dw        dw = J^-1 (b + c)
"""

from functools import cached_property

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.kernels import (
    Matrix,
    Vector,
    advance,
    allocation_free,
    apply,
    blend,
    cross,
    dot,
    inner,
    matrix,
    norm,
    plus,
    product,
    put,
    row,
    scaled,
)

MAX_SUBSTEPS = 2_000
"""In an interval."""
_BY_STATE, _BY_STRETCH = 6, 15
"""Variations: six of the interval's first state, nine of its three control points of p, and one of log(duration)."""
_VARIATIONS = _BY_STRETCH + 1
_OF_FREE, _TABLE = 3 * _VARIATIONS, _BY_STATE * _VARIATIONS
_NOW, _SLOPE, _SUM, _GIVEN = range(0, 4 * _TABLE, _TABLE)
"""Where the tables of the variations, their last slopes, their RK4 sums and their c begin in one array. With fixed
offsets the compiler can see that they do not overlap, and works on several variations at once."""
_RK4_AHEAD, _RK4_WEIGHT = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)


@inner
def _get(work: Array, table: int, j: int) -> Vector:
    """Three rows' entries for one variation."""
    return (
        work[np.uintp(table + j)],
        work[np.uintp(table + _VARIATIONS + j)],
        work[np.uintp(table + 2 * _VARIATIONS + j)],
    )


@inner
def _set(work: Array, table: int, j: int, v: Vector) -> None:
    work[np.uintp(table + j)], work[np.uintp(table + _VARIATIONS + j)], work[np.uintp(table + 2 * _VARIATIONS + j)] = v


@inner
def _vary(work: Array, w: Vector, total: Vector, inverse: Matrix, external: float, ahead: float, weight: float) -> None:
    """One RK4 stage of every variation."""
    gyroscopic = cross(total, w)
    for j in range(_VARIATIONS):
        a = plus(_get(work, _NOW, j), ahead, _get(work, _SLOPE, j))
        b = plus(_get(work, _NOW + _OF_FREE, j), ahead, _get(work, _SLOPE + _OF_FREE, j))
        c, stretch = _get(work, _GIVEN, j), 1.0 if j == _BY_STRETCH else 0.0
        dw = apply(inverse, plus(b, 1.0, c))
        _set(work, _SLOPE, j, plus(plus(cross(a, w), 1.0, dw), stretch, w))
        turning = plus(cross(plus(b, external, c), w), 1.0, cross(total, dw))
        _set(work, _SLOPE + _OF_FREE, j, plus(turning, stretch, gyroscopic))
    for entry in range(_TABLE):
        work[_SUM + entry] += weight * work[_SLOPE + entry]


@inner
def _substeps(g: Vector, points: Matrix, length: float, inverse: Matrix, external: float, step_angle: float) -> float:
    """How many an interval needs, from its rate, its nutation and its acceleration."""
    lightest = np.sqrt(dot(inverse[0], inverse[0]) + dot(inverse[1], inverse[1]) + dot(inverse[2], inverse[2]))
    pace = 0.0
    for i in range(3):
        acceleration = 2 * norm(apply(inverse, plus(points[i], -1.0, points[1]))) / length
        nutation = lightest * norm(plus(g, external, points[i]))
        pace = max(max(pace, norm(apply(inverse, plus(g, 1.0, points[i])))), max(nutation, np.sqrt(acceleration)))
    needed = pace * length / step_angle
    return needed if needed < MAX_SUBSTEPS else MAX_SUBSTEPS


@allocation_free
def _sample(
    states: Array,
    slopes: Array,
    work: Array,
    chained: bool,
    given: Array,
    bezier: Array,
    lengths: Array,
    inverse_inertia: Array,
    external: float,
    step_angle: float,
) -> None:
    """Fill `states` (intervals x looks x 7) from each interval's first, and `slopes` (.. x 96) unless `chained`.

    `given` holds the control points of p, and `bezier` each interval's Bezier points as weights of those.
    """
    inverse, looks = matrix(inverse_inertia), states.shape[1] - 1
    for k in range(len(lengths)):
        source, last = (states[k - 1], looks) if chained and k else (states[k], 0)
        q, g = (source[last, 0], source[last, 1], source[last, 2], source[last, 3]), row(source, last, 4)
        points, corners = matrix(given[k:]), matrix(bezier[k])
        substeps = int(_substeps(g, points, lengths[k], inverse, external, step_angle) / looks) + 1
        h = lengths[k] / (looks * substeps)
        for entry in range(0 if chained else _TABLE):
            work[_NOW + entry] = work[_SUM + entry] = entry % (_VARIATIONS + 1) == 0
        for look in range(looks + 1):
            for step in range((look - 1) * substeps if look else 0, look * substeps):
                q_next, g_next, q_slope, g_slope = q, g, q, g
                for stage in range(4):
                    share, ahead = (step + _RK4_AHEAD[stage]) / (looks * substeps), h * _RK4_AHEAD[stage]
                    weights = blend(corners, ((1 - share) ** 2, 2 * share * (1 - share), share**2))
                    p, g_now, weight = blend(points, weights), plus(g, ahead, g_slope), h * _RK4_WEIGHT[stage]
                    w, total = apply(inverse, plus(g_now, 1.0, p)), plus(g_now, external, p)
                    x, y, z = scaled(0.5, w)
                    q_slope, g_slope = product(advance(q, ahead, q_slope), (x, y, z, 0.0)), cross(total, w)
                    q_next, g_next = advance(q_next, weight, q_slope), plus(g_next, weight, g_slope)
                    if not chained:
                        for j in range(9):
                            work[_GIVEN + j % 3 * _VARIATIONS + _BY_STATE + j] = weights[j // 3]
                        _vary(work, w, total, inverse, external, ahead, weight)
                q, g = q_next, g_next
                for entry in range(0 if chained else _TABLE):
                    work[_NOW + entry] = work[_SUM + entry]
            states[k, look, 0], states[k, look, 1], states[k, look, 2], states[k, look, 3] = q
            put(states[k], look, 4, g)
            for entry in range(0 if chained else _TABLE):
                slopes[k, look, entry] = work[_NOW + entry]


class Samples:
    """A plan at `looks` + 1 equal steps through each interval, ends included. Arrays are intervals x looks x ...

    With `chained`, it is one flight from the start. Without, each interval is flown from the plan's own node, and has
    derivatives in its *local* unknowns: that node's turn and g (if coupled), its three control points, the duration.
    """

    def __init__(self, task: Task, plan: Plan, looks: int, step_angle: float, *, chained: bool) -> None:
        spacecraft, mesh = task.spacecraft, task.mesh
        self.task, self.plan, self.looks = task, plan, looks
        states = np.empty((mesh.nodes - 1, looks + 1, 7))
        states[:, 0, :4], states[:, 0, 4:] = plan.attitudes[:-1], plan.free[:-1]
        self._slopes = np.empty((0 if chained else mesh.nodes - 1, looks + 1, _TABLE))
        path = plan.points @ spacecraft.torque_map.T, mesh.bezier, mesh.steps * plan.duration
        model = spacecraft.inverse_inertia, float(not spacecraft.wheels), step_angle
        _sample(states, self._slopes, np.zeros(_GIVEN + _TABLE), chained, *path, *model)
        self.attitudes, self.free = states[..., :4], states[..., 4:]

    @cached_property
    def integrals(self) -> Array:
        """r."""
        return self.task.mesh.basis(self.looks)[0] @ self.task.mesh.local(self.plan.points)

    @cached_property
    def torques(self) -> Array:
        return self.task.mesh.basis(self.looks)[1] @ self.task.mesh.local(self.plan.points / self.plan.duration)

    @cached_property
    def rates(self) -> Array:
        spacecraft = self.task.spacecraft
        return (self.free + self.integrals @ spacecraft.torque_map.T) @ spacecraft.inverse_inertia

    @cached_property
    def instant(self) -> Instant:
        """What a margin takes, with each part as one array of components x intervals x looks."""
        parts = self.attitudes @ self.task.to_inertial, self.rates, self.integrals, self.torques
        attitude, rate, integrals, torque = (np.ascontiguousarray(part.transpose(2, 0, 1)) for part in parts)
        return Instant._make([attitude, rate, integrals[: self.task.spacecraft.wheels], torque])

    @cached_property
    def state_slopes(self) -> Array:
        """The derivatives of the turn and, if coupled, of g."""
        size = self.task.states
        slopes = self._slopes[..., : size * _VARIATIONS].reshape(-1, _VARIATIONS) @ self.task.local_variations
        slopes[..., -1] /= self.plan.duration
        return slopes.reshape(len(self._slopes), self.looks + 1, size, -1)

    def slopes_of(self, part: str) -> Array:
        """The derivatives of a field of `Instant`; for the attitude, those of its turn in body axes."""
        if part == "attitude":
            return self.state_slopes[:, :, :3]
        spacecraft, duration = self.task.spacecraft, self.plan.duration
        values, slopes = self.task.mesh.basis(self.looks)
        by_point = (
            spacecraft.inverse_inertia @ spacecraft.torque_map if part == "rate" else np.eye(spacecraft.actuators)
        )
        blended = (slopes / duration if part == "torque" else values)[..., None, :, None] * by_point[:, None]
        found = np.zeros((*blended.shape[:3], self.task.local_variations.shape[1]))
        found[..., self.task.states : -1] = blended.reshape(*blended.shape[:3], -1)
        if part == "torque":
            found[..., -1] = -self.torques / duration
        elif part == "rate" and self.task.coupled:
            found += spacecraft.inverse_inertia @ self.state_slopes[:, :, 3:]
        return found


def least(values: Array) -> float:
    """The least of a smooth quantity, from an even number of looks at each interval, by parabolas through threes."""
    before, middle, after = values[..., :-2:2], values[..., 1::2], values[..., 2::2]
    slope, bend = np.abs(after - before) / 2, before + after - 2 * middle
    dips = slope < bend
    return float(min(values.min(), (middle[dips] - slope[dips] ** 2 / (2 * bend[dips])).min(initial=np.inf)))
