"""Slews on an orbit, each beside the plainer slew that it is timed against. All have momentum in the wheels."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import slewbench as sb

_SEED = 2025
"""These slews are in no suite and no test."""
_STORED_NMS = 0.2
_ALTITUDE_KM = 450, 750
_OFF_TRACK_DEG = 2.0
_TRACKER, _ABOVE_LIMB_DEG = (0, 0.8, -0.6), 20
Pair = tuple[sb.Slew, sb.Slew]


def _starts(kind: int) -> Iterator[tuple[np.random.Generator, dict[str, Any]]]:
    """At any attitude, over latitude and longitude 0."""
    random = np.random.default_rng([_SEED, kind])
    while True:
        orbit = sb.CircularOrbit(altitude_km=random.uniform(*_ALTITUDE_KM), inclination_deg=97.6)
        momentum = random.uniform(-_STORED_NMS, _STORED_NMS, sb.SKYSAT.wheels)
        yield random, {"start_attitude": _attitude(random), "start_momentum": momentum, "orbit": orbit}


def _attitude(random: np.random.Generator) -> np.ndarray:
    return (parts := random.normal(size=4)) / np.linalg.norm(parts)


def free_rolls() -> Iterator[Pair]:
    """A boresight on a direction; and the shortest arc to it."""
    for random, start in _starts(0):
        boresight, direction = random.normal(size=(2, 3))
        yield sb.Slew(end=sb.Aim(boresight, direction), **start), sb.Slew.aiming(boresight, toward=direction, **start)


def moving_targets() -> Iterator[Pair]:
    """A ground target that is in view; and the state in which that slew ends, as a fixed end."""
    for random, start in _starts(1):
        latitude, longitude = random.uniform(-_OFF_TRACK_DEG, _OFF_TRACK_DEG, 2)
        moving = sb.Slew(end=sb.OnTarget(latitude + _OFF_TRACK_DEG, longitude), **start)
        flown: Any = sb.solve(moving).trajectory
        yield moving, sb.Slew(end_attitude=flown.attitudes[-1], end_rate=flown.rates[-1], **start)


def moving_cones() -> Iterator[Pair]:
    """A star tracker that must go round the Earth; and the same with the cone held where it is half way."""
    for random, start in _starts(2):
        free = sb.Slew(end_attitude=_attitude(random), **start)
        unhindered: Any = sb.solve(free).trajectory
        try:
            moving = replace(free, constraints=(sb.KeepOut(_TRACKER, "earth", _ABOVE_LIMB_DEG),))
            cone: Any = moving.all_constraints[0]
            *axis, cosine = cone.edge(unhindered.duration / 2)
            fixed = replace(free, constraints=(sb.KeepOut(_TRACKER, axis, np.degrees(np.arccos(cosine))),))
        except sb.InputError:  # an end is inside the cone
            continue
        if not any(sb.verify(slew, unhindered).verified for slew in (moving, fixed)):
            yield moving, fixed
