"""Initial guesses for slews, shared by `nlp`, `ptr` and the peers.

A start on the eigenaxis can sit on a saddle point, and large slews have several local optima. So the path is
bent off the axis in a few fixed ways, and each is a start. The bends are set out from the actuators'
geometry, so rotating the body frame changes nothing.
"""

from collections.abc import Iterator

import numpy as np

from slewbench.problems.checks import Array, frozen
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.kernels import (
    Vector,
    allocation_free,
    apply,
    cross,
    dot,
    exponential,
    inner,
    matrix,
    norm,
    plus,
    put,
    row,
    scaled,
    to_body,
)
from slewbench.solvers.starts.pacing import allowed_duration, cruising_rate

_ARCH, _TWIST = 0.4, 0.15
_HASTES = 0.6, 0.25, 0.05
_COASTING = 0.3
"""A limit that leaves under this share of the time to each ramp makes the best path nearly straight."""
_QUARTERS = {0: (1, 0), 180: (-1, 0), 90: (0, 1), 270: (0, -1)}
BENDS = {f"arch {name}": frozen([_ARCH * c, _ARCH * s, 0, 0]) for name, (c, s) in _QUARTERS.items()} | {
    f"helix {name}{'+' if hand > 0 else '-'}": frozen(_TWIST * np.array([c, s, -hand * s, hand * c]))
    for name, (c, s) in _QUARTERS.items()
    for hand in (1, -1)
}
"""The two components across the axis of an arch, then of an S-curve, as fractions of the angle."""
ENDS = 4
"""The rows of a guess's `ends`: the turn, the two end rates, and the total momentum that wheels conserve."""


@inner
def _load(faces: Array, v: Vector) -> float:
    """How many times over a vector fills an envelope."""
    load = 0.0
    for face in range(len(faces)):
        load = max(load, abs(dot(row(faces, face, 0), v)))
    return load


@allocation_free
def guessed_timing(
    ends: Array, acceleration_faces: Array, rate_faces: Array, max_rate: float
) -> tuple[float, float, float]:
    """The duration, the share of it spent accelerating, and the angle: stop, turn from rest to rest, spin up."""
    turn, start_rate, end_rate = row(ends, 0, 0), row(ends, 1, 0), row(ends, 2, 0)
    stopping, starting = _load(acceleration_faces, start_rate), _load(acceleration_faces, end_rate)
    rest = plus(plus(turn, -stopping / 2, start_rate), -starting / 2, end_rate)
    ramp = np.sqrt(_load(acceleration_faces, rest))
    cruise = max(ramp, _load(rate_faces, rest), norm(rest) / max_rate)
    if cruise > 0:
        ramp *= ramp / cruise
    duration = stopping + cruise + ramp + starting
    angle = max(norm(turn), (stopping * norm(start_rate) + starting * norm(end_rate)) / 2)
    return duration, ramp / (cruise + ramp) if cruise > 0 else 0.5, angle


@inner
def _across(turn: Vector, ends: Array, landmarks: Array) -> tuple[Vector, Vector]:
    """Two unit vectors at right angles to the turn and to each other."""
    along = turn if norm(turn) > 0 else plus(row(ends, 2, 0), -1.0, row(ends, 1, 0))
    along = along if norm(along) > 0 else row(ends, 1, 0)
    along = scaled(1 / norm(along), along)
    first = cross(along, row(landmarks, 0, 0))
    if norm(first) < 1e-3:
        first = cross(along, row(landmarks, 1, 0))
    first = scaled(1 / norm(first), first)
    return first, cross(along, first)


@inner
def _rate_map(v: Vector, slope: Vector, inverse: bool) -> Vector:
    """The body rate of a rotation vector's slope, or the slope of a body rate."""
    angle = max(norm(v), 1e-4)
    once = cross(v, slope)
    if inverse:
        return plus(plus(slope, 0.5, once), (1 - angle / 2 / np.tan(angle / 2)) / angle**2, cross(v, once))
    return plus(plus(slope, (np.cos(angle) - 1) / angle**2, once), (angle - np.sin(angle)) / angle**3, cross(v, once))


@allocation_free
def guessed_path(
    attitudes: Array,
    free: Array,
    points: Array,
    ends: Array,
    duration: float,
    ramp: float,
    bend: Array,
    inertia: Array,
    allocation: Array,
    landmarks: Array,
    start_point: Array,
) -> None:
    """Fill in q and g at the nodes, and add the control points to zeros, along a bent eigenaxis path.

    `free` has no rows if g is not a state.
    """
    nodes = len(attitudes)
    turn, start_rate, momentum = row(ends, 0, 0), row(ends, 1, 0), row(ends, 3, 0)
    leave, arrive = scaled(duration, start_rate), scaled(duration, _rate_map(turn, row(ends, 2, 0), True))
    first, second = _across(turn, ends, landmarks)
    arch = plus(scaled(bend[0], first), bend[1], second)
    wave = plus(scaled(bend[2], first), bend[3], second)
    initial = plus(apply(matrix(inertia), start_rate), -1.0, momentum)
    for k in range(nodes):
        t = k / (nodes - 1)
        near = min(t, 1 - t)
        speed = min(near / ramp, 1.0) / (1 - ramp)
        done = speed * (near - min(near, ramp) / 2)
        done = done if t < 0.5 else 1 - done
        bump, bump_slope, side = 4 * done * (1 - done), 4 * (1 - 2 * done) * speed, 2.6 * (1 - 2 * done)
        v = plus(plus(scaled(done, turn), bump, arch), bump * side, wave)
        slope = plus(plus(scaled(speed, turn), bump_slope, arch), bump_slope * side - 5.2 * bump * speed, wave)
        v = plus(plus(v, t * (1 - t) ** 2, leave), -t * t * (1 - t), arrive)
        slope = plus(plus(slope, (1 - t) * (1 - 3 * t), leave), t * (3 * t - 2), arrive)
        q, rate = exponential(v), scaled(1 / duration, _rate_map(v, slope, False))
        attitudes[k, 0], attitudes[k, 1], attitudes[k, 2], attitudes[k, 3] = q
        added = plus(plus(apply(matrix(inertia), rate), -1.0, to_body(q, momentum)), -1.0, initial)
        if len(free):
            put(free, k, 0, plus(to_body(q, momentum), 0.0 if norm(momentum) else 1.0, initial))
        for j in range(len(allocation)):
            value = dot(row(allocation, j, 0), added) + start_point[j]
            points[k, j] += value if k == 0 else value / 2
            points[k + 1, j] += value if k == nodes - 1 else value / 2


class Bender:
    """Makes the guesses that go one way round, by the rotation vector `turn`."""

    def __init__(self, task: Task, slew: Slew, turn: Array) -> None:
        spacecraft, shape = slew.spacecraft, geometry(slew.spacecraft)
        self._task, self._slew = task, slew
        self._ends = np.array([turn, slew.start_rate, slew.end_rate, task.start_free * bool(spacecraft.wheels)])
        self._fixed = spacecraft.inertia, shape.allocation, shape.landmarks, frozen(task.start_point)
        duration, self.ramp, self._angle = guessed_timing(self._ends, *shape.envelope, cruising_rate(task, turn))
        self.duration = allowed_duration(task, duration, self._angle)
        self.coasts = bool(task.imposed or slew.duration) and self.ramp < _COASTING
        if task.imposed or slew.duration:
            self._angle *= 2 * self.ramp  # while it coasts at a limit, a bend only lengthens the path

    def bent(self, bend: Array, haste: float = 1.0) -> Plan:
        """The guess with one of `BENDS`, or another such, in `haste` times the time that it seems to need."""
        duration = self._slew.duration or haste * self.duration
        nodes, actuators = self._slew.nodes, len(self._task.start_point)
        plan = Plan(duration, np.empty((nodes, 4)), np.zeros((nodes, 3)), np.zeros((nodes + 1, actuators)))
        filled = plan.attitudes, plan.free[: nodes * self._task.coupled], plan.points
        guessed_path(*filled, self._ends, duration, self.ramp, bend * self._angle, *self._fixed)
        return plan

    def fixed(self) -> Iterator[tuple[str, Plan]]:
        """Named guesses, the most useful first."""
        if self._slew.has_moving_end:
            # A body that is already turning the right way need not stop first.
            for haste in _HASTES[: 1 if self.coasts or self._slew.duration else None]:
                yield f"hurried {haste}", self.bent(haste * 0.1 * BENDS["arch 0"], haste)
        for name, bend in BENDS.items():
            yield name, self.bent(bend)

    def random(self, generator: np.random.Generator) -> Plan:
        """A guess with a random bend."""
        return self.bent(generator.normal(size=4) * generator.uniform(0.05, 0.3))
