"""Starts that go round cones, or round any other constraint on the attitude alone.

Among cones a slew has many local optima, one or more for each side of each cone and each way round. So a few hundred
paths are drawn through the attitudes, each bent off the eigenaxis by an arch and an S-curve. They are ranked by the
time that they would take and by how deep they cut into a constraint. The starts are the best that are unlike each other.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.constraints import Instant
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.starts.pacing import allowed_duration, cruising_rate

_PATHS = 160
"""For each way round."""
_SHARES = np.linspace(0, 1, 17)
_LEAST_BEND, _GREATEST_BEND = 0.04, 1.3
"""The least is a share of the slew's angle. The greatest is the tangent of half the angle off the eigenaxis path."""
_WAVE = 0.45
"""The size of a typical S-curve, against an arch's."""
_DEPTH_PRICE = 2.0
"""The share of its time that a path is charged for cutting in by half the range of a margin."""
_ALIKE = 0.75
"""Two paths of one way round are alike if their bends differ by less than this share of the larger."""


def attitude_margins(task: Task) -> list[Margin]:
    """The imposed constraints that a path keeps or breaks at whatever pace it is flown."""
    return [item for item in task.imposed if isinstance(item, Margin) and item.reads == ("attitude",)]


def other_way(turn: Array) -> Array:
    """The rotation vector to the same attitude the other way round; about x if there is no turn."""
    angle = np.linalg.norm(turn)
    return turn - 2 * np.pi * (turn / angle if angle else np.array([1.0, 0.0, 0.0]))


def bent_path(turn: Array, bend: Array, share: Array) -> Array:
    """The attitudes `share` of the way along a turn, with `bend` (.. x 2 x 3): an arch and a wave across its axis."""
    attitudes = quaternion.from_rotation_vector(share[..., None] * turn)
    offsets = (
        np.sin(np.pi * share)[..., None] * bend[..., 0, :] + np.sin(2 * np.pi * share)[..., None] * bend[..., 1, :]
    )
    attitudes = attitudes + offsets @ np.eye(3, 4)
    return attitudes / np.sqrt(np.einsum("...i,...i", attitudes, attitudes))[..., None]


def _steps(attitudes: Array) -> Array:
    """Nearly the rotation vector, in body axes, from each attitude to the next along the last axis but one."""
    (x, y, z, w), (a, b, c, d) = (np.moveaxis(part, -1, 0) for part in (attitudes[..., :-1, :], attitudes[..., 1:, :]))
    parts = w * a - d * x - y * c + z * b, w * b - d * y - z * a + x * c, w * c - d * z - x * b + y * a
    return 2 * np.stack(parts, axis=-1)


def _margins(task: Task, obstacles: Sequence[Margin], attitudes: Array) -> Array:
    """margins x .., at attitudes that are relative to the task's start."""
    spacecraft, inertial = task.spacecraft, np.ascontiguousarray(np.moveaxis(attitudes @ task.to_inertial, -1, 0))
    now = Instant._make([inertial, *(np.zeros((size, 1)) for size in (3, spacecraft.wheels, spacecraft.actuators))])
    return np.nan_to_num(np.concatenate([obstacle.values(now) for obstacle in obstacles]))


def blocked(task: Task, obstacles: Sequence[Margin], starts: Array, turns: Array) -> np.ndarray:
    """The numbers of the eigenaxis turns that cut deeper into an obstacle than either of their ends does."""
    paths = quaternion.multiply(starts[:, None], quaternion.from_rotation_vector(_SHARES[:, None] * turns[:, None]))
    margins = _margins(task, obstacles, paths)
    return np.flatnonzero((margins.min(axis=2) < margins[..., [0, -1]].min(axis=2, initial=0.0)).any(axis=0))


@cache
def _scatter(seed: int) -> tuple[Array, Array]:
    """Unit bends (paths x 2 x 2), and evenly spread numbers from 0 to 1 that set their sizes."""
    bends = np.random.default_rng(seed).normal(size=(_PATHS, 2, 2)) * [[1.0], [_WAVE]]
    return bends / np.linalg.norm(bends, axis=(1, 2), keepdims=True), np.sqrt(np.linspace(0, 1, _PATHS))


class Detours:
    """Candidate paths from the attitude `start`, by each of `turns`. `seed` chooses them."""

    def __init__(
        self, task: Task, obstacles: Sequence[Margin], start: Array, turns: Sequence[Array], seed: int = 0
    ) -> None:
        self._task, self._turns, shape = task, np.array(turns), geometry(task.spacecraft)
        directions, spread = _scatter(seed)
        bends = []
        for turn in turns:
            angle = max(float(np.linalg.norm(turn)), 1e-3)
            axis = turn / angle if turn.any() else shape.landmarks[0]
            across = max(np.cross(axis, shape.landmarks), key=lambda vector: vector @ vector)
            frame = np.array([across, np.cross(axis, across)]) / np.linalg.norm(across)
            least = _LEAST_BEND * min(angle, np.pi)
            bends.append((least * (_GREATEST_BEND / least) ** spread)[:, None, None] * (directions @ frame))
        self._bends = np.array(bends)
        paths = bent_path(self._turns[:, None, None], self._bends[:, :, None], _SHARES)
        margins = _margins(task, obstacles, paths @ quaternion.left_matrix(start).T)
        ranges = np.maximum(np.ptp(margins, axis=(1, 2, 3)), 1e-300) / 2
        depths = np.maximum(-margins.min(axis=3) / ranges[:, None, None], 0.0).sum(axis=0)

        steps = _steps(paths)
        faces = (np.tensordot(part, steps, (1, 3)) for part in shape.envelope)
        pushing, coasting = (np.abs(loads).max(axis=0) for loads in faces)
        rates = np.array([cruising_rate(task, turn) for turn in turns])[:, None, None]
        coasting = np.maximum(coasting, np.sqrt(np.einsum("...i,...i", steps, steps)) / rates)
        ramps = np.sqrt(pushing.sum(axis=2))
        cruises = np.maximum(coasting.sum(axis=2), ramps)
        self._progress, self._ramps, self._times = (
            coasting + pushing / ramps[..., None],
            ramps**2 / cruises,
            cruises + ramps**2 / cruises,
        )
        self.scores = (self._times * (1 + _DEPTH_PRICE * depths)).ravel()

    def ranked(self) -> Iterator[int]:
        """The numbers of the paths, best first, without those like an earlier one."""
        scores, bends = self.scores.reshape(-1, _PATHS).copy(), self._bends.reshape(-1, _PATHS, 6)
        sizes = np.linalg.norm(bends, axis=2)
        while np.isfinite(scores.flat[best := int(scores.argmin())]):
            yield best
            way, path = divmod(best, _PATHS)
            distances = np.linalg.norm(bends[way] - bends[way, path], axis=1)
            scores[way, distances < _ALIKE * np.maximum(sizes[way], sizes[way, path])] = np.inf

    def route(self, number: int) -> tuple[Array, Array]:
        """A path's turn and bend."""
        way, path = divmod(number, _PATHS)
        return self._turns[way], self._bends[way, path]

    def plan(self, number: int) -> Plan:
        """A slew along a path: it accelerates, coasts and brakes."""
        task, place, (turn, bend) = self._task, divmod(number, _PATHS), self.route(number)
        ramp, near = self._ramps[place] / self._times[place], np.minimum(task.mesh.tau, 1 - task.mesh.tau)
        done = np.minimum(near / ramp, 1.0) / (1 - ramp) * (near - np.minimum(near, ramp) / 2)
        progress = np.append(0, np.cumsum(self._progress[place]))
        shares = np.interp(np.where(task.mesh.tau < 0.5, done, 1 - done), progress / progress[-1], _SHARES)
        duration = allowed_duration(task, float(self._times[place]), float(np.linalg.norm(turn)))
        return plan_along(task, bent_path(turn, bend, shares), duration)


def plan_along(task: Task, attitudes: Array, duration: float) -> Plan:
    """The plan through attitudes at the nodes, with the momenta that would fly it, cut to the wheels' limits."""
    spacecraft, start_rate = task.spacecraft, task.problem.start_state[4:7]
    turns = quaternion.to_rotation_vector(quaternion.relative(attitudes[:-1], attitudes[1:]))
    rates = np.vstack([start_rate, turns / (task.mesh.steps * duration)[:, None], task.problem.end_rate])
    free = quaternion.rotate(quaternion.conjugate(attitudes), task.start_free) if task.coupled else 0 * attitudes[:, :3]
    between = np.concatenate(
        [free[:1], (free[:-1] + free[1:]) / 2, free[-1:]]
    )  # at the control points, as the rates are
    added = (rates - start_rate) @ spacecraft.inertia - between + task.start_free
    points = task.start_point + added @ geometry(spacecraft).allocation.T
    if spacecraft.wheels:
        points = points.clip(-spacecraft.max_momentum, spacecraft.max_momentum)
    return Plan(duration, attitudes, free, points)
