"""The suite `constrained`: seeded slews under limits that bind, and among cones that block the eigenaxis path.

Limits are shares of what the spacecraft's own eigenaxis slew would use, so they bind on any spacecraft. Cones leave
room for a known detour, so every case can be flown. No solver is asked, so the cases stay the same as solvers change.
"""

from collections.abc import Iterator
from math import degrees, radians, sqrt
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.runs.draws import (
    SIZE,
    Draws,
    EigenaxisScale,
    capacity,
    detour,
    eigenaxis_path,
    rounded,
    stored_momentum,
    unit,
)
from slewbench.solvers.coordinates.envelope import Envelope

_CASES = {
    "rate": 10,
    "power": 8,
    "energy": 6,
    "torque-rate": 6,
    "cones": 12,
    "keep-in": 5,
    "momentum": 5,
    "moving": 5,
    "least-energy": 5,
    "cones+keep-in": 4,
    "cones+rate": 8,
    "cones+power": 3,
    "cones+torque-rate": 2,
    "cones+momentum": 3,
    "cones+rate+momentum+moving": 4,
    "rate+power": 3,
    "rate+torque-rate": 2,
    "rate+momentum+moving": 3,
    "power+momentum": 2,
    "least-energy+cones": 2,
    "least-energy+momentum": 2,
}
"""How many of each kind. A kind is its ingredients; "cones" are keep-out cones."""
_ELECTRICAL = {"power", "energy", "least-energy"}

_ANGLE_DEG, _KEEP_OUT_ANGLE_DEG, _KEEP_IN_ANGLE_DEG = (20, 175), (70, 170), (135, 175)
"""A keep-out cone must fit between the ends. Only on a long slew can a path bulge out of a cone that holds both."""
_LIMIT_SHARE = 0.3, 0.65
"""Of the eigenaxis slew's peak rate, peak power or energy: under what any fastest slew uses, yet no crawl."""
_RAMP_SHARE = 0.1, 0.25
"""Of the slew's time, for a torque to reach its limit: several intervals of the default mesh."""
_MOVING_SHARE = 0.25
"""Of the momentum that the wheels can hold in every direction. With both ends moving, a tenth is left to slew with."""
_SPARE_TIME, _SPARE_TIME_WITH_MOMENTUM = (1.2, 2.0), (1.8, 2.5)
"""A given duration, over that of a known flight. Stored momentum can take two fifths off the top rate."""

_CLEARANCE_DEG, _BLOCK_DEG, _STOP_DEG = 6, 5, 3
"""The detour clears each cone by the first, and the eigenaxis path breaks it by the second. A moving end can stop
within the third, which is inside the clearance."""
_KEEP_OUT_DEG, _KEEP_IN_DEG = (15, 50), (40, 110)
"""Half angles, as of a star tracker's Sun cone and of an antenna's or a solar array's."""
_MOST_KEEP_OUTS = 3
_DETOURS, _CANDIDATES = 1000, 200
"""Detours that are tried, far more than any case needs; and directions that are tried for each cone of each."""


def constrained_slews(spacecraft: Spacecraft) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each case's name and settings, without the kinds that need wheels or a rotor inertia that are not there."""
    for kind, cases in _CASES.items():
        parts = set(kind.split("+"))
        if (parts & _ELECTRICAL and spacecraft.rotor_inertia is None) or (
            "momentum" in parts and not spacecraft.wheels
        ):
            continue
        for number in range(1, cases + 1):
            name = f"{kind}-{number:02d}"
            yield name, _settings(parts, spacecraft, Draws(name))


def _settings(parts: set[str], spacecraft: Spacecraft, draws: Draws) -> dict[str, Any]:
    angles = _KEEP_IN_ANGLE_DEG if "keep-in" in parts else _KEEP_OUT_ANGLE_DEG if "cones" in parts else _ANGLE_DEG
    axis, angle_deg = draws.direction(), round(draws.between(*angles))
    settings: dict[str, Any] = {"axis": axis, "angle_deg": angle_deg}
    turn = unit(axis) * radians(angle_deg)
    legs = [turn]
    if parts & {"cones", "keep-in"}:
        keep_outs = int(draws.between(1, _MOST_KEEP_OUTS + 1)) if "cones" in parts else 0
        cones, legs = _cones(turn, ["keep_out"] * keep_outs + ["keep_in"] * ("keep-in" in parts), draws)
        settings |= cones
    slew = EigenaxisScale(spacecraft, turn)
    if "rate" in parts:
        slew.rate *= draws.between(*_LIMIT_SHARE)  # so that a second limit binds on the slower slew
        settings["max_rate_deg_s"] = rounded(degrees(slew.rate))
    if "power" in parts:
        settings["max_power"] = rounded(draws.between(*_LIMIT_SHARE) * slew.load * slew.acceleration * slew.rate)
    if "energy" in parts:
        settings["max_energy"] = rounded(draws.between(*_LIMIT_SHARE) * slew.load * slew.rate**2)
    if "torque-rate" in parts:
        settings["max_torque_rate"] = rounded(
            spacecraft.max_torque.max() / (draws.between(*_RAMP_SHARE) * slew.duration)
        )
    if "momentum" in parts:
        settings["start_momentum"] = stored_momentum(spacecraft, draws)
    if "moving" in parts:
        settings |= {key: _end_rate(spacecraft, slew.rate, draws) for key in ("start_rate_deg_s", "end_rate_deg_s")}
    if "least-energy" in parts:
        spare = draws.between(*_SPARE_TIME_WITH_MOMENTUM if "momentum" in parts else _SPARE_TIME)
        settings["duration"] = rounded(spare * sum(EigenaxisScale(spacecraft, leg).duration for leg in legs))
    return settings


def _end_rate(spacecraft: Spacecraft, peak_rate: float, draws: Draws) -> list[float]:
    """In deg/s."""
    axis = unit(draws.direction())
    held = _MOVING_SHARE * capacity(spacecraft) / float(np.linalg.norm(spacecraft.inertia @ axis))
    stoppable = sqrt(2 * radians(_STOP_DEG) * Envelope.of(spacecraft).acceleration(axis))
    return rounded(np.degrees(axis * draws.between(*SIZE) * min(held, stoppable, peak_rate / 2)))


def _cones(turn: Array, keys: list[str], draws: Draws) -> tuple[dict[str, list[Any]], list[Array]]:
    """A cone for each key, and the rotation vectors of the two legs of a detour that keeps to them all."""
    direct = eigenaxis_path(turn)
    for _ in range(_DETOURS):
        around, legs = detour(direct, draws)
        cones = [_cone(key, direct, around, draws) for key in keys]
        if all(cones):
            return {kind: [cone for key, cone in zip(keys, cones, strict=True) if key == kind] for kind in keys}, legs
    raise RuntimeError("no cones fit this slew")


def _cone(key: str, direct: Array, bent: Array, draws: Draws) -> list[Any] | None:
    """A cone that the `direct` attitudes break and those of the `bent` path keep, if one is found."""
    boresight = draws.direction()
    paths = [quaternion.rotate(attitudes, unit(boresight)) for attitudes in (direct, bent)]
    directions = [draws.direction() for _ in range(_CANDIDATES)]
    axes = np.transpose(directions) / np.linalg.norm(directions, axis=1)
    straight, around = (np.degrees(np.arccos((path @ axes).clip(-1, 1))) for path in paths)
    if key == "keep_out":
        half_angles = np.minimum(np.floor(around.min(axis=0) - _CLEARANCE_DEG), _KEEP_OUT_DEG[1])
        fits = half_angles >= np.maximum(_KEEP_OUT_DEG[0], straight.min(axis=0) + _BLOCK_DEG)
    else:
        half_angles = np.maximum(np.ceil(around.max(axis=0) + _CLEARANCE_DEG), _KEEP_IN_DEG[0])
        fits = half_angles <= np.minimum(_KEEP_IN_DEG[1], straight.max(axis=0) - _BLOCK_DEG)
    first = int(fits.argmax())
    return [boresight, directions[first], int(half_angles[first])] if fits.any() else None
