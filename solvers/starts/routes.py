"""The routes of a slew: each way round to each of its likely ends, with the time that it seems to need."""

from math import cos, hypot, pi, radians
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, frozen, lengths
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.margins import MarginError, evaluate, instants
from slewbench.problems.conditions.terminal import EndState
from slewbench.problems.earth.sky import FASTEST_SWEEP
from slewbench.problems.maneuvers.slew import Slew, other_way, short_rotation
from slewbench.solvers.constraints.protocol import Relaxation, UntranscribableError
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.kernels import Vector, cross, dot, inner, kernel, matrix, norm, plus, put, row, scaled
from slewbench.solvers.starts.obstacles import along_paths, margins_at, obstacles
from slewbench.solvers.starts.pacing import allowed_duration, cruising_rate

_PASSES, _AGREED = 6, 0.03
"""An end may move with time, so the ends are found again for the time that the last pass gave, until the two agree."""
_SLIDE, _SLIDE_AMONG_OBSTACLES = radians(118), radians(28)
"""Along a continuum of ends, such as a free roll's, one route serves all that are within this angle of its own."""
_DELAYS_S = np.append(0, np.geomspace(1, 3600, 38))
"""Those that are tried for an end that an obstacle is passing over, each a quarter longer than the last."""
_FAR_ROUND = 0.5
"""Radians. A bend can dodge an Earth that moves by less."""
_HARDER_ACROSS = 2.0
"""A bend is made smaller if the body is over this many times harder to turn that way than along its route."""


class Route(NamedTuple):
    """A turn about a fixed axis, by the rotation vector `turn`, to a state that should meet the terminal condition.

    Attributes:
        duration, ramp: the seconds to stop, turn from rest to rest and spin up; and the share of the turn's own that
            goes on each of starting and braking.
        effort: that duration, if only the torque were limited.
        reach: the angle (rad) that bends are measured by.
        coupling: how much the stored momentum and the ends' rates matter: their size, over the turn's own momentum.
            Without wheels it is at least 1, as the body's own momentum is coupled.
        across: 2 x 3, the directions of the bends. They turn with the body frame, so that it changes no answer.
        wait: the seconds before which it cannot end.
        drift: the rotation vector, over the whole duration, of the frame in which `turn` is made.
    """

    turn: Array
    end_rate: Array
    duration: float
    ramp: float
    effort: float
    reach: float
    coupling: float
    across: Array
    wait: float = 0.0
    drift: Array = frozen(np.zeros(3))


def route_by(task: Relaxation, turn: Array, end_rate: Array, wait: float = 0.0) -> Route:
    shape, across = geometry(task.spacecraft), np.empty((2, 3))
    ends = np.array([turn, task.problem.start_rate, end_rate, task.start_free @ task.spacecraft.inverse_inertia])
    duration, ramp, effort, reach, coupling = _time(
        across, ends, *shape.envelope, shape.landmarks, cruising_rate(task, turn)
    )
    duration = max(allowed_duration(task, duration, reach), wait)
    return Route(turn, end_rate, duration, ramp, effort, reach, coupling + (not task.spacecraft.wheels), across, wait)


def routes(task: Relaxation, slew: Slew) -> list[Route]:
    """Those that `way` allows: the short ways first, and of those the quickest."""
    found = _timed(task, slew, slew.terminal.earliest)
    if not any("time" in obstacle.reads for obstacle in obstacles(task)):
        return found
    if not slew.duration and (wait := _first_clear(task, slew, found[0].duration)) > found[0].duration:
        found = _timed(task, slew, wait)
    return found + _with_the_orbit(task, slew, found[0].duration)


def _timed(task: Relaxation, slew: Slew, wait: float) -> list[Route]:
    """The routes to the ends as they will be on arrival, which is no sooner than `wait`."""
    if slew.end is None:
        return [route_by(task, turn, slew.end_rate, wait) for turn in slew.rotations]
    time = slew.duration or wait
    is_moving = task.tape.reads_time or any("time" in obstacle.reads for obstacle in obstacles(task))
    for _ in range(_PASSES):
        found = _both_ways(task, slew, _distinct(task, slew, time), wait)
        was, time = time, found[0].duration
        if abs(time - was) < _AGREED * time or not is_moving:
            break
    return found


def _ends(slew: Slew, time: float) -> list[EndState]:
    start = Instant(slew.start_attitude.tolist(), slew.start_rate.tolist(), slew.start_momentum.tolist(), ())
    try:
        return slew.terminal.likely_ends(start, time)
    except Exception as error:  # a user's class may raise anything
        raise UntranscribableError(slew.terminal, error) from None


def _both_ways(task: Relaxation, slew: Slew, ends: list[EndState], wait: float) -> list[Route]:
    turns = [(short_rotation(slew.start_attitude, attitude), rate) for attitude, rate in ends]
    turns = [*turns * (slew.way != "long"), *((other_way(turn), rate) for turn, rate in turns if slew.way != "short")]
    return sorted((route_by(task, *each, wait) for each in turns), key=lambda route: (is_long(route), route.duration))


def _distinct(task: Relaxation, slew: Slew, time: float) -> list[EndState]:
    """The likely ends, without those that a solver can slide to from a better one: one that is clearer, or nearer."""
    if len(ends := _ends(slew, time)) == 1:
        return ends
    attitudes, rates = (np.concatenate(parts).reshape(len(ends), -1) for parts in zip(*ends, strict=True))
    states = np.hstack([attitudes, rates, np.tile(slew.start_momentum, (len(ends), 1))])
    is_blocked = _clearances(task, ends, time) < 0 if obstacles(task) else np.zeros(len(ends))
    left, kept = np.lexsort([-np.abs(states[:, :4] @ slew.start_attitude), is_blocked]), []
    sliding = cos((_SLIDE_AMONG_OBSTACLES if obstacles(task) else _SLIDE) / 2)
    while len(left):
        best, left = left[0], left[1:]
        kept.append(ends[best])
        cosines = states[left, :4] @ states[best, :4]
        # Two ends are of one continuum if the state half way between them is an end too.
        middles = (states[left] + states[best]) / 2
        middles[:, :4] = states[left, :4] + np.copysign(1, cosines)[:, None] * states[best, :4]
        middles[:, :4] /= lengths(middles[:, :4], keepdims=True)
        try:
            misses = np.abs(evaluate(slew.terminal.residuals, instants(middles, middles[:, :0], time))).max(axis=0)
        except MarginError as error:
            raise UntranscribableError(slew.terminal, error) from None
        left = left[(np.abs(cosines) < sliding) | ~(misses < slew.terminal.tolerance)]
    return kept


def _clearances(task: Relaxation, ends: list[EndState], time: float) -> Array:
    """The least margin of the obstacles at each end."""
    attitudes = np.array([[end.attitude for end in ends]]) @ task.to_inertial.T
    return margins_at(task, along_paths(task, attitudes, np.array([[time]]))).min(axis=0)[0]


def _first_clear(task: Relaxation, slew: Slew, soonest: float) -> float:
    """About the first time from `soonest` on at which some end is clear of the obstacles; or else `soonest`."""
    times = (soonest + _DELAYS_S)[soonest + _DELAYS_S <= min(slew.span, slew.terminal.latest)].tolist()
    return next((time for time in times if _clearances(task, _ends(slew, time), time).max() >= 0), soonest)


def _with_the_orbit(task: Relaxation, slew: Slew, duration: float) -> list[Route]:
    """Routes in the frame that turns with the orbit, where the Earth stands still, if that turns far in the time."""
    if slew.orbit is None or duration * FASTEST_SWEEP < _FAR_ROUND or slew.way != "any":
        return []
    nadirs = slew.sky.direction("nadir", np.linspace(0, duration, int(duration * FASTEST_SWEEP / _FAR_ROUND) + 2))
    normals = np.cross(nadirs[:-1], nadirs[1:])
    turned = (normals / np.sinc(np.arcsin(lengths(normals, keepdims=True)) / pi)).sum(axis=0)
    back = quaternion.from_rotation_vector(-turned)
    ends = [EndState(quaternion.multiply(back, attitude), rate) for attitude, rate in _distinct(task, slew, duration)]
    drift = quaternion.rotate(quaternion.conjugate(slew.start_attitude), turned)
    return [route._replace(drift=drift) for route in _both_ways(task, slew, ends, duration)]


def is_long(route: Route) -> bool:
    return hypot(*route.turn.tolist()) > pi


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
) -> tuple[float, ...]:
    """Fill `across`, and give the other numbers of a `Route`.

    `ends` has the turn, the two rates, and the rate that g gives.
    """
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
    coupling = (stopping + starting + _load(acceleration_faces, row(ends, 3, 0))) / max(ramp, 1e-300)
    return stopping + cruise + ramp + starting, share, stopping + 2 * half + starting, reach, coupling
