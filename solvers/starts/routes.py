"""The routes of a slew: each way round to each of its likely ends, with the time that it seems to need."""

from math import hypot, pi
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.maneuvers.slew import Slew, other_way, short_rotation
from slewbench.solvers.constraints.protocol import Relaxation, UntranscribableError
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.kernels import Vector, cross, dot, inner, kernel, matrix, norm, plus, put, row, scaled
from slewbench.solvers.starts.pacing import allowed_duration, cruising_rate

_PASSES, _AGREED = 6, 0.03
"""An end may move with time, so the ends are found again for the time that the last pass gave, until the two agree."""
_HARDER_ACROSS = 2.0
"""A bend is made smaller if the body is over this many times harder to turn that way than along its route."""


class Route(NamedTuple):
    """A turn about a fixed axis, by the rotation vector `turn`, to a state that should meet the terminal condition.

    Attributes:
        duration, ramp: the seconds to stop, turn from rest to rest and spin up; and the share of the turn's own that
            goes on each of starting and braking.
        effort: that duration, if only the torque were limited.
        reach: the angle (rad) that bends are measured by.
        across: 2 x 3, the directions of the bends. They turn with the body frame, so that it changes no answer.
    """

    turn: Array
    end_rate: Array
    duration: float
    ramp: float
    effort: float
    reach: float
    across: Array


def route_by(task: Relaxation, turn: Array, end_rate: Array) -> Route:
    shape, across = geometry(task.spacecraft), np.empty((2, 3))
    ends = np.array([turn, task.problem.start_rate, end_rate])
    duration, ramp, effort, reach = _time(across, ends, *shape.envelope, shape.landmarks, cruising_rate(task, turn))
    duration = max(allowed_duration(task, duration, reach), task.problem.terminal.earliest)
    return Route(turn, end_rate, duration, ramp, effort, reach, across)


def routes(task: Relaxation, slew: Slew) -> list[Route]:
    """Those that `way` allows: the short ways first, and of those the quickest."""
    if slew.end is None:
        return [route_by(task, turn, slew.end_rate) for turn in slew.rotations]
    start = Instant(slew.start_attitude.tolist(), slew.start_rate.tolist(), slew.start_momentum.tolist(), ())
    time = slew.duration or slew.end.earliest
    for _ in range(_PASSES):
        try:
            ends = slew.end.likely_ends(start, time)
        except Exception as error:  # a user's class may raise anything
            raise UntranscribableError(slew.end, error) from None
        turns = [(short_rotation(slew.start_attitude, attitude), rate) for attitude, rate in ends]
        turns = [
            *turns * (slew.way != "long"),
            *((other_way(turn), rate) for turn, rate in turns if slew.way != "short"),
        ]
        found = sorted((route_by(task, *each) for each in turns), key=lambda route: (is_long(route), route.duration))
        was, time = time, found[0].duration
        if abs(time - was) < _AGREED * time:
            break
    return found


def is_long(route: Route) -> bool:
    return hypot(*route.turn.tolist()) > pi


def coupling(task: Task, route: Route) -> float:
    """How much the stored momentum and the ends' rates matter: their size, over what the wheels have on the route.

    Without wheels, the body's own momentum is as great as that.
    """
    spacecraft, peak = task.spacecraft, max(route.ramp * route.duration, 1e-300)
    rates = np.array([spacecraft.inverse_inertia @ task.start_free, task.problem.start_rate, route.end_rate])
    found = float(np.abs(rates @ geometry(spacecraft).envelope.acceleration_faces.T).max(axis=1).sum()) / peak
    return found + (not spacecraft.wheels)


@inner
def _load(faces: Array, v: Vector) -> float:
    """How many times over a vector fills an envelope."""
    load = 0.0
    for face in range(len(faces)):
        load = max(load, abs(dot(row(faces, face, 0), v)))
    return load


@kernel
def _time(
    across: Array, ends: Array, acceleration_faces: Array, rate_faces: Array, landmarks: Array, max_rate: float
) -> tuple[float, float, float, float]:
    """Fill `across`, and give the other numbers of a `Route`. `ends` has the turn and the two rates."""
    turn, start_rate, end_rate = matrix(ends, 0)
    stopping, starting = _load(acceleration_faces, start_rate), _load(acceleration_faces, end_rate)
    rest = plus(plus(turn, -stopping / 2, start_rate), -starting / 2, end_rate)
    half = np.sqrt(_load(acceleration_faces, rest))
    cruise = max(max(half, _load(rate_faces, rest)), norm(rest) / max_rate)
    ramp = half * half / cruise if cruise > 0 else 0.0

    along = turn if norm(turn) > 0 else plus(end_rate, -1.0, start_rate)
    along = along if norm(along) > 0 else start_rate if norm(start_rate) > 0 else row(landmarks, 1, 0)
    along = scaled(1 / norm(along), along)
    side = cross(along, row(landmarks, 0, 0))
    side = side if norm(side) > 1e-3 else cross(along, row(landmarks, 1, 0))
    for i in range(2):
        side = scaled(1 / norm(side), side)
        ease = _HARDER_ACROSS * _load(acceleration_faces, along) / _load(acceleration_faces, side)
        put(across, i, 0, scaled(min(ease, 1.0), side))
        side = cross(along, side)
    reach = max(norm(turn), (stopping * norm(start_rate) + starting * norm(end_rate)) / 2)
    share = ramp / (cruise + ramp) if cruise > 0 else 0.5
    return stopping + cruise + ramp + starting, share, stopping + 2 * half + starting, reach
