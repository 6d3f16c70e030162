"""Starts that go round cones, or round any other constraint on the attitude alone.

Among cones a slew has many local optima, one or more for each side of each cone and each way round. So a few hundred
paths are drawn through the attitudes, each bent off the eigenaxis by an arch and an S-curve. They are ranked by the
time that they would take and by how deep they cut into a constraint. The starts are the best of each class
of route, and then the best that are unlike each other.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.cones import Cone
from slewbench.problems.conditions.instant import Instant
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.starts.guesses import bent_paths, plan_along, progress
from slewbench.solvers.starts.obstacles import along_paths, margins_at, obstacles
from slewbench.solvers.starts.pacing import allowed_duration, cruising_rate
from slewbench.solvers.starts.routes import Route

_PATHS = 80
"""For each route."""
_SHARES = np.linspace(0, 1, 17)
_LEAST_BEND, _GREATEST_BEND = 0.04, 1.3
"""The least is a share of the slew's angle. The greatest is the tangent of half the angle off the eigenaxis path."""
_WAVE = 0.45
"""The size of a typical S-curve, against an arch's."""
_REDRAWS = 0.45, 0.2
"""How far from its parent each round of further paths is drawn, as a share of that one's bend."""
_DEPTH_PRICE = 2.0
"""The share of its time that a path is charged for cutting in as deep as the paths' least margins range."""
_PROMISING = 1.6
"""A class gets a start if its best path scores under this many times the best of all. A path is only a rough guess."""
_ALIKE = 0.75
"""Two paths of one route are alike if their bends differ by less than this share of the larger."""


def _steps(attitudes: Array) -> Array:
    """Nearly the rotation vector, in body axes, from each attitude to the next along the last axis but one."""
    (x, y, z, w), (a, b, c, d) = (np.moveaxis(part, -1, 0) for part in (attitudes[..., :-1, :], attitudes[..., 1:, :]))
    parts = w * a - d * x - y * c + z * b, w * b - d * y - z * a + x * c, w * c - d * z - x * b + y * a
    return 2 * np.stack(parts, axis=-1)


def _drifting(paths: Array, drifts: Array, shares: Array) -> Array:
    """Paths that are drawn in frames which turn steadily by the rotation vectors `drifts`, in the start's frame."""
    if not drifts.any():
        return paths
    return quaternion.multiply(quaternion.from_rotation_vector(drifts[..., None, :] * shares[:, None]), paths)


def _sweeps(task: Relaxation, now: Instant) -> Array:
    """paths x keep-out cones: the turns that each boresight makes about its cone's axis."""
    sweeps = [np.zeros(len(now.time))]
    for cone in (item.constraint for item in obstacles(task)):
        if isinstance(cone, Cone) and cone.side > 0 and cone.has_usual_margin:
            x, y, z = now.inertial(cone.boresight)
            axis = np.array(cone.edge(float(np.median(now.time)))[:3])  # one that moves, as it is half way
            a, b, c = (across := quaternion.perpendicular(axis)) + 1j * np.cross(axis, across)
            around = a * x + b * y + c * z
            sweeps.append(np.angle(around[:, 1:] * around[:, :-1].conj()).sum(axis=1) / (2 * np.pi))
    return np.column_stack(sweeps)


def blocked(task: Relaxation, starts: Array, turns: Array, times: Array) -> np.ndarray:
    """Which eigenaxis turns, between successive `times`, cut deeper into an obstacle than their ends do."""
    paths = quaternion.multiply(starts[:, None], quaternion.from_rotation_vector(_SHARES[:, None] * turns[:, None]))
    margins = margins_at(task, along_paths(task, paths, times[:-1, None] + np.diff(times)[:, None] * _SHARES))
    return np.flatnonzero((margins.min(axis=2) < margins[..., [0, -1]].min(axis=2, initial=0.0)).any(axis=0))


@cache
def _scatter(seed: int) -> Array:
    """Unit bends, paths x 2 x 2: an arch and a wave, each in the two directions across an axis."""
    bends = np.random.default_rng(seed).normal(size=(_PATHS, 2, 2)) * [[1.0], [_WAVE]]
    return bends / np.linalg.norm(bends, axis=(1, 2), keepdims=True)


class _Paths(NamedTuple):
    """Candidates, one a row.

    Attributes:
        ways, bends: the number of its route, and its bend across that.
        times, ramps: the seconds that it would take, and that it would spend accelerating.
        progress: how much of that time each of its steps is worth.
        margins: the least of each margin along it.
    """

    ways: np.ndarray
    bends: Array
    times: Array
    ramps: Array
    progress: Array
    margins: Array
    sweeps: Array


class Detours:
    """Candidate paths from the attitude `start`, bent from each of some routes. `seed` chooses them.

    A slew's set out at time 0 and take the time that they need. A leg of a schedule has its own two `times`.
    """

    def __init__(
        self, task: Relaxation, start: Array, routes: Sequence[Route], seed: int = 0, times: Array | None = None
    ) -> None:
        self._task, self._start, self._routes, self._times = task, start, routes, times
        self._turns = np.array([route.turn for route in routes])
        self._frames = np.array([route.across for route in routes])
        self._waits = np.array([route.wait for route in routes])
        self._drifts = np.array([route.drift for route in routes])
        self._rates = np.array([cruising_rate(task, route.turn) for route in routes])
        least = _LEAST_BEND * np.linalg.norm(self._turns, axis=1, keepdims=True).clip(1e-3, np.pi)
        sizes = least * (_GREATEST_BEND / least) ** np.sqrt(np.linspace(0, 1, _PATHS))
        self._paths = self._drawn(
            np.repeat(np.arange(len(routes)), _PATHS), np.concatenate(sizes[..., None, None] * _scatter(seed))
        )
        self._ranges = np.maximum(np.ptp(self._paths.margins, axis=0), 1e-300)
        # A narrow gap is seldom hit by chance, so as many again are drawn near the best of each class.
        for round_, reach in enumerate(_REDRAWS, 1):
            parents = np.resize(self._leaders(), _PATHS)
            bends = self._paths.bends[parents]
            nudges = reach * np.linalg.norm(bends, axis=(1, 2), keepdims=True) * _scatter(seed + round_)
            children = self._drawn(self._paths.ways[parents], bends + nudges)
            self._paths = _Paths._make(map(np.concatenate, zip(self._paths, children, strict=True)))

    def _drawn(self, ways: np.ndarray, bends: Array) -> _Paths:
        task = self._task
        paths = bent_paths(self._turns[ways], bends @ self._frames[ways], np.tile(_SHARES, (len(ways), 1)))
        steps = _steps(paths)
        placed = _drifting(paths, self._drifts[ways], _SHARES) @ quaternion.left_matrix(self._start).T
        pushing, coasting = (
            np.abs(np.tensordot(faces, steps, (1, 2))).max(axis=0) for faces in geometry(task.spacecraft).envelope
        )
        coasting = np.maximum(coasting, np.sqrt(np.einsum("...i,...i", steps, steps)) / self._rates[ways, None])
        halves = np.sqrt(pushing.sum(axis=1))  # of the time, if it never coasted
        cruises = np.maximum(coasting.sum(axis=1), halves)
        ramps, worth = halves**2 / cruises, coasting + pushing / halves[:, None]
        lasting = task.fixed_duration or np.maximum(cruises + ramps, self._waits[ways])
        first, last = (0.0, lasting) if self._times is None else self._times
        now = along_paths(task, placed, first + np.outer(np.broadcast_to(last - first, len(ways)), _SHARES))
        return _Paths(
            ways, bends, cruises + ramps, ramps, worth, margins_at(task, now).min(axis=2).T, _sweeps(task, now)
        )

    def _scores(self) -> Array:
        return self._paths.times * (1 + _DEPTH_PRICE * np.maximum(-self._paths.margins / self._ranges, 0.0).sum(axis=1))

    def _leaders(self) -> list[int]:
        """The best of each promising class, best first. A class takes one route, and winds alike about cones."""
        scores, paths = self._scores(), self._paths
        order = np.argsort(scores)
        order = order[scores[order] < _PROMISING * scores[order[0]]]
        classes = np.column_stack([paths.ways, np.rint(paths.sweeps - paths.sweeps[0])])[order].astype(int)
        leaders: dict[tuple[int, ...], int] = {}
        for number, kind in zip(order.tolist(), classes.tolist(), strict=True):
            leaders.setdefault(tuple(kind), number)
        return list(leaders.values())

    def ranked(self) -> Iterator[int]:
        """The numbers of the paths: the best of each promising class, then the best that are unlike those before."""
        scores, waiting, ways = self._scores(), self._leaders(), self._paths.ways
        bends = self._paths.bends.reshape(len(scores), -1)
        sizes = np.linalg.norm(bends, axis=1)
        while waiting or np.isfinite(scores.min()):
            yield (best := waiting.pop(0) if waiting else int(scores.argmin()))
            alike = np.linalg.norm(bends - bends[best], axis=1) < _ALIKE * np.maximum(sizes, sizes[best])
            scores[alike & (ways == ways[best])] = np.inf

    def route(self, number: int) -> tuple[Array, Array]:
        """A path's turn and bend."""
        way = self._paths.ways[number]
        return self._turns[way], self._paths.bends[number] @ self._frames[way]

    def plan(self, number: int) -> Plan:
        """A slew along a path: it accelerates, coasts and brakes."""
        task, (turn, bend), time = self._task, self.route(number), float(self._paths.times[number])
        done = progress(task.mesh.tau, self._paths.ramps[number] / time)
        worth = np.append(0, np.cumsum(self._paths.progress[number]))
        shares = np.interp(done, worth / worth[-1], _SHARES)
        route = self._routes[self._paths.ways[number]]
        path = _drifting(bent_paths(turn[None], bend[None], shares[None])[0], route.drift, task.mesh.tau)
        duration = max(allowed_duration(task, time, float(np.linalg.norm(turn))), route.wait)
        return plan_along(task, path, duration, route.end_rate, from_rest=False)
