"""Turn each steep ramp of a torque into a jump: a pair of very close nodes, placed to keep the torque's integral."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.refined.profile import Profile

PAIR = 1e-7
"""The share of the duration between a pair of nodes. It costs its square, and is far above the times' rounding."""
STEEP = 30.0
"""Torque limits in the time of the slew's effort. Torques that vary smoothly change by a few in that time."""
APART = 3e-6
"""Switches nearer than this share one pair. Between two pairs any nearer, rounding would show in the torque."""
LEAST_JUMP = 1e-2
"""Of the limit. A smaller change is left as a ramp."""
LASTING = 3e-3
"""The share of the effort over which the torque is averaged each side of a ramp, to tell a switch from chatter."""


class _Ramp(NamedTuple):
    """An actuator's torque changes steeply one way from node `first` to node `last`, as a jump at `time` would."""

    time: float
    actuator: int
    first: int
    last: int


def _ramps(profile: Profile) -> Iterator[_Ramp]:
    tau, torques = profile
    changes, middles = np.diff(torques, axis=0), (tau[:-1] + tau[1:]) / 2
    directions = np.sign(changes) * (np.abs(changes) > STEEP / profile.effort() * np.diff(tau)[:, None])
    for actuator, (change, direction) in enumerate(zip(changes.T, directions.T, strict=True)):
        edges = np.flatnonzero(np.diff(direction, prepend=0, append=0)).tolist()
        for first, last in pairwise(edges):
            jump = change[first:last].sum()
            if direction[first] and abs(jump) > LEAST_JUMP:
                yield _Ramp(float(change[first:last] @ middles[first:last] / jump), actuator, first, last)


def _lasting(profile: Profile, ramp: _Ramp) -> float:
    """How much a ramp changes the torque's mean."""
    torque, window = profile.torques[:, ramp.actuator], LASTING * profile.effort()
    integral = np.append(0, np.cumsum(np.diff(profile.tau) * (torque[:-1] + torque[1:]) / 2))
    before, at, after = np.interp([ramp.time - window, ramp.time, ramp.time + window], profile.tau, integral)
    return float(abs(before + after - 2 * at) / window)


def sharpened(profile: Profile, most: int) -> Profile:
    """The profile with jumps for its steep ramps, or for the `most` that last longest. It keeps its other nodes."""
    found = list(_ramps(profile))
    if len(found) > most:
        found = sorted(found, key=partial(_lasting, profile))[-most:]
    ramps: list[_Ramp] = []
    for ramp in sorted(found):
        if APART < ramp.time < 1 - APART:
            ramps.append(ramp._replace(time=ramps[-1].time) if ramps and ramp.time - ramps[-1].time < APART else ramp)
    if not ramps:
        return profile
    times: Array = np.unique([ramp.time for ramp in ramps])
    clear = np.abs(profile.tau[:, None] - times).min(axis=1) > APART
    tau = np.sort(np.concatenate([profile.tau[clear], times - PAIR / 2, times + PAIR / 2]))
    torques = np.column_stack([np.interp(tau, profile.tau, torque) for torque in profile.torques.T])
    for time, actuator, first, last in ramps:
        within = (tau > min(profile.tau[first], time - PAIR)) & (tau < max(profile.tau[last], time + PAIR))
        torques[within, actuator] = profile.torques[np.where(tau[within] < time, first, last), actuator]
    return Profile(tau, torques)
