"""Problems from named settings in users' units. Suite files' keys and the command line's flags are these names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from slewbench.formats.dates import moment
from slewbench.formats.orbits.tle import load_tle
from slewbench.formats.schedules import load_schedule
from slewbench.formats.tables.table import note_unused
from slewbench.formats.text import located
from slewbench.formats.units import measured
from slewbench.formats.written_limits import CONSTRAINT_KEYS, LIMIT_KEYS, constraints_from, limits_from
from slewbench.problems.checks import direction, finite, positive
from slewbench.problems.conditions.aim import Aim
from slewbench.problems.conditions.cones import Cone
from slewbench.problems.conditions.ground_target import OnTarget
from slewbench.problems.earth.frames import checked_frame
from slewbench.problems.earth.orbit import CircularOrbit, Orbit
from slewbench.problems.earth.sky import Sky
from slewbench.problems.errors import InputError, concerning, unknown
from slewbench.problems.maneuvers import scenario
from slewbench.problems.maneuvers.maneuver import stored_momentum
from slewbench.problems.maneuvers.pointing import WEIGHT_PRESETS, Pointing, Weights
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.slew import WAYS, Slew
from slewbench.problems.notes import note
from slewbench.problems.vehicle.spacecraft import Spacecraft

PAPER_SCHEDULE = "paper-165"
_PASSED_ON = ("start_attitude", "end_attitude", "nodes")
_OF_ANY_PROBLEM = (*_PASSED_ON, "start_momentum", "duration", *LIMIT_KEYS, *CONSTRAINT_KEYS)
READING_KEYS = ("scalar", "euler", "encoding", "sheet")
"""They say how to read a table."""
_ELEMENT_KEYS = ("altitude_km", "inclination_deg", "raan_deg", "phase_deg")
ORBIT_KEYS = (*_ELEMENT_KEYS, "tle", "satellite")
SKY_KEYS = (*ORBIT_KEYS, "epoch", "frame")
_VIEW_KEYS = {"max_off_nadir_deg": "deg", "horizon_s": "s", "not_before_s": "s"}
_END_KEYS = ("axis", "angle_deg", "end_attitude", "aim", "target")
SLEW_KEYS = (
    "axis",
    "angle_deg",
    "aim",
    "target",
    *_VIEW_KEYS,
    "start_rate_deg_s",
    "end_rate_deg_s",
    "way",
    *SKY_KEYS,
    *_OF_ANY_PROBLEM,
)
_OF_A_SCHEDULE = ("schedule", *READING_KEYS, "segment", *SKY_KEYS, "from_first", "dwell")
POINTING_KEYS = (*_OF_A_SCHEDULE, "weights", "eps_q", "eps_w", *_OF_ANY_PROBLEM)
_USUAL_FRAMES = ("EME2000", "GCRF", "ICRF")
"""Those that a direction on the sky is usually given in. They differ by under 1e-5 degrees."""


def _keywords(settings: Mapping[str, Any], spacecraft: Spacecraft) -> dict[str, Any]:
    """Those that a slew and a pointing problem share."""
    given = {key: settings[key] for key in _PASSED_ON if key in settings}
    if "start_momentum" in settings:
        with concerning("start_momentum"):
            given["start_momentum"] = stored_momentum(spacecraft, settings["start_momentum"])
    if "duration" in settings:
        with concerning("duration"):
            given["duration"] = positive("the duration", _seconds(settings, "duration"))
    return given | {
        "spacecraft": spacecraft,
        "limits": limits_from(settings),
        "constraints": constraints_from(settings),
    }


def _seconds(settings: Mapping[str, Any], key: str) -> Any:
    """A suite file may give a time as text with a unit."""
    return measured(key, settings[key], "s") if isinstance(settings[key], str) else settings[key]


def slew_from(settings: Mapping[str, Any], spacecraft: Spacecraft, folder: Path = Path()) -> Slew:
    """A slew: by an axis and an angle, to an end attitude, to aim a boresight, or to a ground target."""
    given = _keywords(settings, spacecraft)
    for key in ("start_rate", "end_rate"):
        if f"{key}_deg_s" in settings:
            given[key] = np.radians(finite(f"{key}_deg_s", settings[f"{key}_deg_s"], (3,)))
    given["way"] = str(settings.get("way", "any")).strip().lower()
    if given["way"] not in WAYS:
        raise InputError(unknown("way", given["way"], WAYS), key="way")
    given |= _sky(settings, _bodies(given), folder)
    if "target" not in settings and (stray := next((key for key in _VIEW_KEYS if key in settings), None)):
        raise InputError(f"{stray} says when a ground target is in view; give the target", key=stray)
    named = [key for key in _END_KEYS if key in settings]
    if named == ["end_attitude"]:
        return Slew(**given)
    if named in (["aim"], ["target"]):
        if "end_rate" in given:
            raise InputError(f"the {named[0]} sets the rate at the end, so give no end rate", key="end_rate_deg_s")
        return Slew(end=_aim(settings["aim"]) if "aim" in settings else _target(settings), **given)
    if named != ["axis", "angle_deg"]:
        raise InputError("a slew needs an axis and an angle, or else an end attitude, an aim or a target, and only one")
    with concerning("axis"):
        direction("the axis", settings["axis"])
    with concerning("angle_deg"):
        finite("the angle", settings["angle_deg"], ())
    return Slew.about(settings["axis"], angle_deg=settings["angle_deg"], **given)


def _aim(written: Any) -> Aim:
    with concerning("aim"):
        if not (isinstance(written, list | tuple) and len(written) == 2):
            raise InputError("aim must be [boresight, direction], such as [[0, 0, 1], [1, 0, 0]]")
        return Aim(*written)


def _target(settings: Mapping[str, Any]) -> OnTarget:
    viewing = {key: measured(key, settings[key], unit) for key, unit in _VIEW_KEYS.items() if key in settings}
    with concerning("target"):
        if len(place := finite("the target", settings["target"], (None,))) not in (2, 3):
            raise InputError("the target must be a latitude and a longitude in degrees, with any height in metres")
        target = OnTarget(*place)
    return replace(target, **viewing)


def _bodies(given: Mapping[str, Any]) -> set[str]:
    """What the moving cones of a problem's keywords are on."""
    cones = (*given["spacecraft"].cones, *given["constraints"])
    return {cone.body for cone in cones if isinstance(cone, Cone) and cone.body}


def _epoch(settings: Mapping[str, Any]) -> datetime | None:
    with concerning("epoch"):
        return moment(str(settings["epoch"])) if "epoch" in settings else None


def _frame(settings: Mapping[str, Any]) -> str | None:
    with concerning("frame"):
        return checked_frame(settings.get("frame"))


def _sky(settings: Mapping[str, Any], bodies: set[str], folder: Path) -> dict[str, Any]:
    """A slew's orbit, date and frame. If it is on no orbit and nothing moves, the last two only label files."""
    has_orbit, is_needed = bool(settings.keys() & ORBIT_KEYS), bool(bodies) or "target" in settings
    epoch, frame = _epoch(settings), _frame(settings)
    if not (has_orbit or is_needed):
        return {}
    if not is_needed:
        note("the orbit does not change this slew, which has no ground target and no cone that moves")
    return {"orbit": orbit_from(settings, epoch, folder) if has_orbit else None, "epoch": epoch, "frame": frame}


def labels_from(settings: Mapping[str, Any]) -> dict[str, float]:
    """The unit axis and the signed angle as they were asked for, if they are the short rotation between the ends."""
    if "axis" not in settings or abs(float(settings["angle_deg"])) > 180:
        return {}
    x, y, z = direction("the axis", settings["axis"]).tolist()
    return {"axis_x": x, "axis_y": y, "axis_z": z, "angle_deg": float(settings["angle_deg"])}


def orbit_from(settings: Mapping[str, Any], epoch: datetime | None, folder: Path = Path()) -> Orbit:
    """The orbit of a file of elements in `folder`, or else a circular one, which is by default as the paper's."""
    elements = {key: settings[key] for key in _ELEMENT_KEYS if key in settings}
    if "tle" in settings:
        if elements:
            raise InputError("give the orbit by --tle or by circular elements, not both", key="tle")
        with concerning("tle"):
            return load_tle(folder / str(settings["tle"]), epoch=epoch, satellite=settings.get("satellite"))
    if "satellite" in settings:
        raise InputError("--satellite picks from the file that --tle names; give --tle", key="satellite")
    usual = {"altitude_km": scenario.ORBIT.altitude_km, "inclination_deg": scenario.ORBIT.inclination_deg}
    return CircularOrbit(**usual | elements, epoch=epoch)


def pointing_from(settings: Mapping[str, Any], spacecraft: Spacecraft, folder: Path = Path()) -> Pointing:
    """A pointing problem, whose schedule is `paper-165` or a file in `folder`."""
    given = _keywords(settings, spacecraft) | {key: settings[key] for key in ("eps_q", "eps_w") if key in settings}
    reading = {key: settings[key] for key in (*READING_KEYS, "segment") if key in settings}
    epoch, frame, bodies = _epoch(settings), _frame(settings), _bodies(given)
    orbit = orbit_from(settings, epoch, folder) if settings.keys() & ORBIT_KEYS else None
    if settings["schedule"] == PAPER_SCHEDULE:
        schedule, given = scenario.paper_schedule(), {"duration": scenario.DURATION_S} | given
        note_unused(PAPER_SCHEDULE, reading | {"orbit": None if bodies else orbit})
        if bodies and orbit is None:
            schedule, orbit = replace(schedule, frame="TEME" if epoch else None), scenario.ORBIT
    else:
        with concerning("schedule"):
            schedule = _loaded(folder / settings["schedule"], reading, orbit, is_for_cones=bool(bodies))
    schedule = _timed(schedule, settings, epoch)
    if bodies:
        sky = Sky.of(orbit, schedule.epoch, schedule.frame or frame)
        schedule, orbit = replace(schedule, epoch=sky.epoch), sky.orbit
        schedule = schedule.in_frame(frame) if frame else schedule
    if settings.get("from_first"):
        if isinstance(orbit, CircularOrbit) and not schedule.epoch:  # no date ties the two clocks together
            orbit = orbit.advanced(float(schedule.times[0]))
        schedule = schedule.from_first()
    if schedule.frame not in (None, *_USUAL_FRAMES) and _gives_directions(settings, given):
        note(f"{settings['schedule']}: it is in {schedule.frame}, and so are the cones and attitudes given with it")
    with concerning("weights"):
        weights = _weights(settings.get("weights", "tracking"))
    return Pointing(schedule, weights=weights, orbit=orbit if bodies else None, **given)


def _loaded(path: Path, reading: Mapping[str, Any], orbit: Orbit | None, *, is_for_cones: bool) -> Schedule:
    """The reader notes an orbit that it has no use for. So one that the cones use is offered only if it must be."""
    if is_for_cones:
        with suppress(InputError):
            return load_schedule(path, **reading)
    return load_schedule(path, orbit=orbit, **reading)


def _gives_directions(settings: Mapping[str, Any], given: Mapping[str, Any]) -> bool:
    fixed = [cone for cone in given["constraints"] if isinstance(cone, Cone) and not cone.body]
    return bool(fixed or settings.keys() & {"start_attitude", "end_attitude"})


def _timed(schedule: Schedule, settings: Mapping[str, Any], epoch: datetime | None) -> Schedule:
    """The schedule with the dwell and the date that are asked for."""
    name = settings["schedule"]
    if "dwell" in settings:
        with concerning("dwell"), located(name):
            if schedule.dwells.any():
                raise InputError("it has dwells of its own; give them in the file or by `dwell`, not both")
            dwell = positive("the dwell", _seconds(settings, "dwell"), or_zero=True)
            schedule = replace(schedule, dwells=np.full(len(schedule), dwell))
        if schedule.frame == "TEME" and schedule.dwells.any():
            note(f"{name}: this dwell holds each attitude on the sky; `slewbench schedule --dwell` follows the ground")
    if epoch:
        # Beside `from_first`, the first target's own date is a true one too.
        own = (schedule.epoch, schedule.from_first().epoch if settings.get("from_first") else None)
        if epoch not in own:
            if schedule.epoch and settings.keys() & ORBIT_KEYS:
                raise InputError(
                    f"{name}: its time 0 is {schedule.epoch}, and cannot be moved on an orbit", key="epoch"
                )
            if schedule.epoch:
                note(f"{name}: its time 0 is moved from {schedule.epoch} to {epoch}, as asked; its attitudes stay")
            schedule = replace(schedule, epoch=epoch)
    return schedule


def _weights(written: Any) -> Weights:
    if not isinstance(written, str):
        return Weights(*finite("weights", written, (len(fields(Weights)),)))
    if written.lower() not in WEIGHT_PRESETS:
        raise InputError(unknown("weights", written, WEIGHT_PRESETS))
    return WEIGHT_PRESETS[written.lower()]
