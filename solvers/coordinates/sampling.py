"""Fly each interval of a plan by RK4, and look at it at equal steps, with or without derivatives.

A variation is a turn a in body axes and a change b of g. With the names of `task`, and c a change of p:

    a' = a x w + dw        b' = (b + e c) x w + (g + e p) x dw        dw = J^-1 (b + c)
"""

from functools import cached_property

import numpy as np

from slewbench.problems.checks import Array, frozen
from slewbench.problems.constraints import Instant
from slewbench.solvers.coordinates.compiled import (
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
from slewbench.solvers.coordinates.task import Plan, Task

MAX_SUBSTEPS = 2_000
"""In an interval."""
_BY_STATE, _BY_STRETCH = 6, 15
"""Variations: six of the interval's first state, nine of its three control points of p, and one of log(duration)."""
_VARIATIONS = _BY_STRETCH + 1
_RK4_AHEAD, _RK4_WEIGHT = (0.0, 0.5, 0.5, 1.0), (1 / 6, 1 / 3, 1 / 3, 1 / 6)


@inner
def _vary(work: Array, w: Vector, total: Vector, inverse: Matrix, external: float, ahead: float, weight: float) -> None:
    """One RK4 stage of every variation. `work` holds them, their last slopes, their sums, and c with the stretch."""
    now, slope, summed, given, gyroscopic = work[0], work[1], work[2], work[3], cross(total, w)
    for j in range(_VARIATIONS):
        a = plus((now[0, j], now[1, j], now[2, j]), ahead, (slope[0, j], slope[1, j], slope[2, j]))
        b = plus((now[3, j], now[4, j], now[5, j]), ahead, (slope[3, j], slope[4, j], slope[5, j]))
        c, stretch = (given[0, j], given[1, j], given[2, j]), given[3, j]
        dw = apply(inverse, plus(b, 1.0, c))
        slope[0, j], slope[1, j], slope[2, j] = plus(plus(cross(a, w), 1.0, dw), stretch, w)
        turning = plus(cross(plus(b, external, c), w), 1.0, cross(total, dw))
        slope[3, j], slope[4, j], slope[5, j] = plus(turning, stretch, gyroscopic)
    for i in range(_BY_STATE):
        for j in range(_VARIATIONS):
            summed[i, j] += weight * slope[i, j]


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
    """Fill `states` (intervals x looks x 7) from each interval's first, and `slopes` (.. x 6 x 16) unless `chained`.

    `given` holds the control points of p, and `bezier` each interval's Bezier points as weights of those.
    """
    inverse, looks = matrix(inverse_inertia), states.shape[1] - 1
    for k in range(len(lengths)):
        source, last = (states[k - 1], looks) if chained and k else (states[k], 0)
        q, g = (source[last, 0], source[last, 1], source[last, 2], source[last, 3]), row(source, last, 4)
        points, corners = matrix(given[k:]), matrix(bezier[k])
        substeps = int(_substeps(g, points, lengths[k], inverse, external, step_angle) / looks) + 1
        h = lengths[k] / (looks * substeps)
        for i in range(_BY_STATE):
            for j in range(_VARIATIONS):
                work[0, i, j] = work[2, i, j] = i == j
                work[1, i, j] = 0.0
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
                            work[3, j % 3, _BY_STATE + j] = weights[j // 3]
                        _vary(work, w, total, inverse, external, ahead, weight)
                q, g = q_next, g_next
                for i in range(0 if chained else _BY_STATE):
                    for j in range(_VARIATIONS):
                        work[0, i, j] = work[2, i, j]
            states[k, look, 0], states[k, look, 1], states[k, look, 2], states[k, look, 3] = q
            put(states[k], look, 4, g)
            for i in range(0 if chained else _BY_STATE):
                for j in range(_VARIATIONS):
                    slopes[k, look, i, j] = work[0, i, j]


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
        self._slopes = np.empty((0 if chained else mesh.nodes - 1, looks + 1, _BY_STATE, _VARIATIONS))
        work = np.zeros((4, _BY_STATE, _VARIATIONS))
        work[3, 3, _BY_STRETCH] = 1.0
        path = plan.points @ spacecraft.torque_map.T, mesh.bezier, mesh.steps * plan.duration
        model = frozen(spacecraft.inverse_inertia), float(not spacecraft.wheels), step_angle
        _sample(states, self._slopes, work, chained, *path, *model)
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
        slopes = self._slopes[:, :, :size] @ self.task.local_variations
        slopes[..., -1] /= self.plan.duration
        return slopes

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
