"""Flights of a plan or of any torque history, with their derivatives, as arrays."""

from functools import cached_property

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.runge_kutta import (
    BY_FREE,
    BY_POINTS,
    BY_STRETCH,
    FREE,
    STATE,
    TABLE,
    VARIATIONS,
    fly,
)
from slewbench.solvers.coordinates.task import Plan, Task

STEP_ANGLE = 0.08
"""Radians of turn, or of nutation, in an RK4 step of a slew. It keeps the miss in flight near 1e-5 deg."""
FINE_STEP_ANGLE = 0.015
"""The same for a schedule, whose weights can make an attitude error of 1e-8 rad matter, and for checking an answer."""
_ORDER = 4


def step_angle(task: Task, usual: float) -> float:
    """The step that is as accurate, against the task's tolerances, as the `usual` one is against the default ones."""
    return usual * task.strictness ** (1 / _ORDER)


def model_of(spacecraft: Spacecraft) -> tuple[Array, float, float]:
    """What `fly` needs to know of the body."""
    return spacecraft.inverse_inertia, geometry(spacecraft).least_moment, float(not spacecraft.wheels)


def _flown(
    spacecraft: Spacecraft,
    states: Array,
    spline: tuple[Array, int, Array],
    lengths: Array,
    angle: float,
    *,
    chained: bool,
) -> Array:
    """Fill `states`, intervals x sample points x 7. Unless they are `chained`, it gives their tables of derivatives."""
    points, stride, bezier = spline
    rows = states.reshape(-1, STATE)
    tables, substeps = np.empty((0 if chained else len(rows), TABLE)), np.ones(len(lengths), np.int64)
    path = np.array(points).ravel(), stride, spacecraft.torque_map.T.copy(), bezier.reshape(-1, 3), lengths
    fly(rows, tables, substeps, *path, 1.0, *model_of(spacecraft), angle, chained)
    return tables.reshape(-1, states.shape[1], TABLE // VARIATIONS, VARIATIONS)


class Samples:
    """A plan at the ends of so many equal `parts` of each interval. Arrays are intervals x sample points x ...

    With `chained`, it is one flight from the start. Without, each interval is flown from the plan's own node, and has
    derivatives in its *local* unknowns: that node's turn and any g, its three control points, the duration.
    """

    def __init__(self, task: Task, plan: Plan, parts: int, angle: float, *, chained: bool) -> None:
        mesh = task.mesh
        self.task, self.plan, self.parts = task, plan, parts
        states = np.empty((mesh.nodes - 1, parts + 1, STATE))
        states[:, 0, :FREE], states[:, 0, FREE:] = plan.attitudes[:-1], plan.free[:-1]
        spline, lengths = (plan.points, 1, mesh.bezier), mesh.steps * plan.duration
        self._tables = _flown(task.spacecraft, states, spline, lengths, step_angle(task, angle), chained=chained)
        self.attitudes, self.free = states[..., :FREE], states[..., FREE:]

    @property
    def at_nodes(self) -> Plan:
        """The plan with the states that it is flown to."""
        attitudes, free = (np.vstack([part[:1, 0], part[:, -1]]) for part in (self.attitudes, self.free))
        return self.plan._replace(attitudes=attitudes / np.linalg.norm(attitudes, axis=1, keepdims=True), free=free)

    @cached_property
    def integrals(self) -> Array:
        """r."""
        return self.task.mesh.basis(self.parts)[0] @ self.task.mesh.local(self.plan.points)

    @cached_property
    def torques(self) -> Array:
        return self.task.mesh.basis(self.parts)[1] @ self.task.mesh.local(self.plan.points / self.plan.duration)

    @cached_property
    def rates(self) -> Array:
        spacecraft = self.task.spacecraft
        return (self.free + self.integrals @ spacecraft.torque_map.T) @ spacecraft.inverse_inertia

    @cached_property
    def tau(self) -> Array:
        """The times, as shares of the duration."""
        mesh = self.task.mesh
        return mesh.tau[:-1, None] + mesh.steps[:, None] * (np.arange(self.parts + 1) / self.parts)

    @cached_property
    def instant(self) -> Instant:
        """What a margin takes, with each part as one array of components x intervals x sample points."""
        parts = self.attitudes @ self.task.to_inertial, self.rates, self.integrals, self.torques
        attitude, rate, integrals, torque = (part.transpose(2, 0, 1) for part in parts)
        return Instant(attitude, rate, integrals[: self.task.spacecraft.wheels], torque, self.tau * self.plan.duration)

    @cached_property
    def state_slopes(self) -> Array:
        """The derivatives of the turn and, if coupled, of g."""
        task = self.task
        tables = self._tables[:, :, : 6 if task.coupled else 3].reshape(len(self._tables), -1, VARIATIONS)
        slopes = tables @ task.local_variations
        if task.coupled and task.spacecraft.wheels:  # a turn a changes g by g x a
            slopes[..., :3] += tables[..., BY_FREE:BY_POINTS] @ quaternion.cross_matrices(self.plan.free[:-1])
        slopes[..., -1] /= self.plan.duration
        return slopes.reshape(len(tables), self.parts + 1, -1, slopes.shape[-1])

    def slopes_of(self, part: str) -> Array:
        """The derivatives of a part of an `Instant`; for the attitude, those of its turn in body axes."""
        if part == "attitude":
            return self.state_slopes[:, :, :3]
        spacecraft, duration, local = self.task.spacecraft, self.plan.duration, self.task.local_variations.shape[1]
        if part == "time":
            return self.tau[..., None, None] * (np.arange(local) == local - 1)
        values, slopes = self.task.mesh.basis(self.parts)
        by_point = (
            spacecraft.inverse_inertia @ spacecraft.torque_map if part == "rate" else np.eye(spacecraft.actuators)
        )
        blended = (slopes / duration if part == "torque" else values)[..., None, :, None] * by_point[:, None]
        found = np.zeros((*blended.shape[:3], local))
        found[..., self.task.states : -1] = blended.reshape(*blended.shape[:3], -1)
        if part == "torque":
            found[..., -1] = -self.torques / duration
        elif part == "rate" and self.task.coupled:
            found += spacecraft.inverse_inertia @ self.state_slopes[:, :, 3:]
        return found


def least(values: Array) -> float:
    """The least of a smooth quantity, from an even number of parts of each interval, by parabolas through threes."""
    before, middle, after = values[..., :-2:2], values[..., 1::2], values[..., 2::2]
    slope, bend = np.abs(after - before) / 2, before + after - 2 * middle
    dips = slope < bend
    return float(min(values.min(), (middle[dips] - slope[dips] ** 2 / (2 * bend[dips])).min(initial=np.inf)))


def flown_plan(task: Task, duration: float, points: Array) -> Plan:
    """The plan that these control points fly from the start."""
    nodes = task.mesh.nodes, 1
    start = Plan(duration, np.tile(quaternion.IDENTITY, nodes), np.tile(task.start_free, nodes), points)
    return Samples(task, start, 1, FINE_STEP_ANGLE, chained=True).at_nodes


def _integrals_at(times: Array, torques: Array, wanted: Array) -> Array:
    """The integral of torques that are linear between `times`, from the first of those to each of the `wanted`."""
    steps = np.diff(times)[:, None]
    at_rows = np.cumsum(np.vstack([0 * torques[:1], steps * (torques[:-1] + torques[1:]) / 2]), axis=0)
    row = (np.searchsorted(times, wanted, side="right") - 1).clip(0, len(steps) - 1)
    elapsed = np.minimum((wanted - times[row])[:, None], steps[row])
    share = elapsed / np.where(steps[row] > 0, steps[row], 1.0)
    return at_rows[row] + elapsed * (torques[row] + share * (torques[row + 1] - torques[row]) / 2)


def resampled(task: Task, duration: float, times: Array, torques: Array) -> Plan:
    """Any torque history from time 0, as a plan. It is the same flight if its `times` are among the nodes."""
    return flown_plan(task, duration, resampled_points(task, duration, times, torques))


def resampled_points(task: Task, duration: float, times: Array, torques: Array) -> Array:
    """The control points of that plan."""
    nodes = task.mesh.tau * duration
    at_nodes, halfway = (_integrals_at(times, torques, wanted) for wanted in (nodes, (nodes[:-1] + nodes[1:]) / 2))
    return task.start_point + np.vstack([at_nodes[:1], 2 * halfway - (at_nodes[:-1] + at_nodes[1:]) / 2, at_nodes[-1:]])


def fly_intervals(
    spacecraft: Spacecraft, states: Array, torques: Array, steps: Array, *, chained: bool
) -> tuple[Array, Array]:
    """Fly each interval of a torque history from its own row of `states` (q, w, r) or, if `chained`, from the first.

    Gives (q, w, r) at each interval's end. Unless `chained`, it gives too the derivatives of the turn in body axes and
    of w there, in w and r at the start, in the two torques, and in the logarithm of the interval's length.
    """
    push, inertia, wheels, step = spacecraft.torque_map, spacecraft.inertia, spacecraft.wheels, steps[:, None]
    gains = step * (torques[:-1] + torques[1:]) / 2
    first = states[: len(steps), 7:] if wheels else np.zeros((1, 3))
    first = first[:1] + np.cumsum(gains, axis=0) - gains if chained else first + 0 * gains
    points = np.stack([first, first + step * torques[:-1] / 2, first + gains], axis=1)
    flown = np.empty((len(steps), 2, STATE))
    flown[:, 0, :FREE], flown[:, 0, FREE:] = (
        states[: len(steps), :4],
        states[: len(steps), 4:7] @ inertia - first @ push.T,
    )
    spline = points, 3, np.tile(np.eye(3), (len(steps), 1))
    tables = _flown(spacecraft, flown, spline, np.array(steps), FINE_STEP_ANGLE, chained=chained)[:, 1]
    rates = (flown[:, 1, FREE:] + points[:, 2] @ push.T) @ spacecraft.inverse_inertia
    ends = np.hstack([flown[:, 1, :FREE], rates, points[:, 2, :wheels]])
    if chained:
        return ends, tables
    tables[:, 3:, BY_STRETCH - 3 : BY_STRETCH] += np.eye(3)  # J w is g and the last point of p together
    tables[:, 3:] = spacecraft.inverse_inertia @ tables[:, 3:]
    by_free, by_stretch = tables[..., BY_FREE:BY_POINTS], tables[..., BY_STRETCH, None]
    by_first, by_middle, by_last = (block @ push for block in np.split(tables[..., BY_POINTS:BY_STRETCH], 3, axis=2))
    by_momenta = (by_first + by_middle + by_last - by_free @ push)[..., :wheels]
    by_torque, by_next = (by_middle + by_last) * step[..., None] / 2, by_last * step[..., None] / 2
    by_stretch = by_stretch + by_torque @ torques[:-1, :, None] + by_next @ torques[1:, :, None]
    return ends, np.concatenate([by_free @ inertia, by_momenta, by_torque, by_next, by_stretch], axis=2)
