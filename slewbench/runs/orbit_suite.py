"""The suite `orbit`: seeded slews of an imager in a low orbit, each with momentum in its wheels.

Cones block the eigenaxis path and leave room for a known detour. No solver is asked, so the cases stay the same as
solvers change.
"""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from math import degrees, radians
from typing import Any

import numpy as np

from slewbench.formats import requests
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.ground_target import OnTarget
from slewbench.problems.earth.orbit import ground_track
from slewbench.problems.earth.sky import Sky
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.runs.draws import Draws, EigenaxisScale, detour, eigenaxis_path, rounded, stored_momentum, unit

_CASES = {
    "sun": 5,
    "moon": 3,
    "limb": 6,
    "nadir": 3,
    "velocity": 2,
    "sun+limb": 5,
    "sun+limb+rate": 3,
    "aim": 8,
    "aim+rate": 3,
    "aim+sun+limb": 4,
    "target": 8,
    "target+rate": 3,
    "target+sun+limb": 3,
    "target+wait": 3,
    "target+wait+limb": 1,
}
"""How many of each kind. A kind is its ingredients, and one with neither an aim nor a target has a fixed end."""
_CONES = {
    "sun": ("keep_out", "sun", 35),
    "moon": ("keep_out", "moon", 20),
    "limb": ("keep_out", "earth", 20),
    "velocity": ("keep_out", "velocity", 30),
    "nadir": ("keep_in", "nadir", 80),
}
"""As of a star tracker, which has all the keep-out cones of a case; and of an antenna that must see the Earth."""
_YEAR = datetime(2025, 1, 1, tzinfo=UTC)
"""It is over, so the Earth's rotation in it is measured, and does not change with the IERS table."""
_DAY_S, _DAYS = 86_400, 365
_ALTITUDE_KM, _INCLINATION_DEG = (450, 750), 97.6
_ANGLE_DEG, _AMONG_CONES_DEG = (20, 170), (90, 170)
_OVERHEAD_S, _AWAITED_S, _ASIDE_DEG = (-20, 60), (200, 600), 2.5
"""When a target is nearest, if it is in view at the start and if it is not; and how far it is from the ground track."""
_OFF_TARGET_DEG = 20, 120
_RATE_SHARE = 0.4, 0.7
"""Of the eigenaxis slew's peak rate."""
_CLEARANCE_DEG, _BLOCK_DEG = 6, 8
"""The detour clears each cone by the first, and the eigenaxis path breaks one of them by the second."""
_SLOWER = 1.5
"""How much longer the detour is taken to last than the eigenaxis slew."""
_DRAWS, _DETOURS, _BORESIGHTS = 500, 6, 200
"""Skies and slews that are tried, far more than any case needs; detours for each; and boresights for each of those."""


def orbit_slews(spacecraft: Spacecraft) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each case's name and settings."""
    for kind, cases in _CASES.items():
        for number in range(1, cases + 1):
            name = f"{kind}-{number:02d}"
            yield name, orbit_slew(set(kind.split("+")), spacecraft, name)


def orbit_slew(parts: set[str], spacecraft: Spacecraft, seed: str) -> dict[str, Any]:
    """The settings of one slew with these ingredients."""
    draws, refusal = Draws(seed), "no cones fit it"
    for _ in range(_DRAWS):
        try:
            if settings := _drawn(parts, spacecraft, draws):
                return settings
        except InputError as error:  # an end may be in one of the spacecraft's own cones
            refusal = str(error)
    raise InputError(f"no slew {seed!r} was found for {spacecraft.name}: {refusal}")


def _drawn(parts: set[str], spacecraft: Spacecraft, draws: Draws) -> dict[str, Any] | None:
    epoch = _YEAR + timedelta(seconds=round(draws.between(0, _DAYS * _DAY_S)))
    settings: dict[str, Any] = {
        "epoch": epoch.isoformat(),
        "altitude_km": round(draws.between(*_ALTITUDE_KM)),
        "inclination_deg": _INCLINATION_DEG,
        "raan_deg": round(draws.between(0, 360)),
        "phase_deg": round(draws.between(0, 360)),
    }
    has_cones = bool(parts & _CONES.keys())
    angles = _AMONG_CONES_DEG if has_cones else _OFF_TARGET_DEG if "target" in parts else _ANGLE_DEG
    turn = unit(draws.direction()) * radians(draws.between(*angles))
    orbit = requests.orbit_from(settings, epoch)
    sky, wait = Sky.of(orbit, epoch, None), 0.0
    if "target" in parts:
        overhead = draws.between(*_AWAITED_S if "wait" in parts else _OVERHEAD_S)
        latitude, longitude = (angle[0] for angle in ground_track(orbit, np.array([overhead])))
        place = np.add([latitude, longitude], [draws.between(-_ASIDE_DEG, _ASIDE_DEG) for _ in range(2)])
        settings["target"] = place.round(2).tolist()
        wait = Slew(end=OnTarget(*settings["target"]), orbit=orbit).terminal.earliest
        arrival = np.array([max(wait, EigenaxisScale(spacecraft, turn).duration)])
        end = sky.view(arrival, settings["target"][0], settings["target"][1], 0.0).attitudes()[0]
    else:
        end = quaternion.from_rotation_vector(unit(draws.direction()) * radians(draws.between(0, 180)))
        if "aim" in parts:
            boresight = draws.direction()
            settings["aim"] = [boresight, rounded(quaternion.rotate(end, unit(boresight)))]
        else:
            settings["end_attitude"] = rounded(end)
    start = quaternion.multiply(end, quaternion.from_rotation_vector(-turn))
    settings["start_attitude"], scale = rounded(start), EigenaxisScale(spacecraft, turn)
    if "rate" in parts:
        scale.rate *= draws.between(*_RATE_SHARE)
        settings["max_rate_deg_s"] = rounded(degrees(scale.rate))
    if spacecraft.wheels:
        settings["start_momentum"] = stored_momentum(spacecraft, draws)
    if has_cones:
        cones = _cones(parts, sky, start, turn, max(_SLOWER * scale.duration, wait), draws)
        if not cones:
            return None
        settings |= cones
    elif "aim" in parts and not spacecraft.cones:  # nothing then depends on the orbit
        settings = {key: value for key, value in settings.items() if key not in requests.SKY_KEYS}
    requests.slew_from(settings, spacecraft)
    return settings


def _cones(parts: set[str], sky: Sky, start: Array, turn: Array, time: float, draws: Draws) -> dict[str, Any]:
    """Cones on one boresight, of which the eigenaxis path breaks one and a detour keeps all; or none."""
    wanted = [cone for part, cone in _CONES.items() if part in parts]
    boresights = [draws.direction() for _ in range(_BORESIGHTS)]
    units = np.divide(boresights, np.linalg.norm(boresights, axis=1, keepdims=True))

    direct = eigenaxis_path(turn)
    times = np.linspace(0, time, len(direct))
    axes = [quaternion.rotate(quaternion.conjugate(start), sky.direction(body, times)) for _, body, _ in wanted]
    edges = [radians(angle) + sky.limb(times)[:, None] * (body == "earth") for _, body, angle in wanted]

    def clearances(path: Array) -> Array:
        """The least of each boresight, in degrees, along a path that has an attitude for each of the times."""
        found = []
        for (key, _, _), axis, edge in zip(wanted, axes, edges, strict=True):
            beyond = np.arccos((quaternion.rotate(quaternion.conjugate(path), axis) @ units.T).clip(-1, 1)) - edge
            found.append((beyond if key == "keep_out" else -beyond).min(axis=0))
        return np.degrees(np.min(found, axis=0))

    blocked = clearances(direct) < -_BLOCK_DEG
    for _ in range(_DETOURS * bool(blocked.any())):
        if (fits := blocked & (clearances(detour(direct, draws)[0][::2]) > _CLEARANCE_DEG)).any():
            boresight = boresights[int(fits.argmax())]
            return {key: [[boresight, *cone] for kind, *cone in wanted if kind == key] for key, _, _ in wanted}
    return {}
