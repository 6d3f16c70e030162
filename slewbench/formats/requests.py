"""Problems from named settings in users' units. Suite files' keys and the command line's flags are these names."""

from collections.abc import Mapping
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from slewbench.formats.dates import moment
from slewbench.formats.orbits.tle import load_tle
from slewbench.formats.tables.schedules import load_schedule
from slewbench.formats.tables.table import note_unused
from slewbench.formats.text import located
from slewbench.formats.units import measured
from slewbench.formats.written_limits import CONSTRAINT_KEYS, LIMIT_KEYS, constraints_from, limits_from
from slewbench.problems.checks import direction, finite, positive
from slewbench.problems.earth.orbit import CircularOrbit, Orbit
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
SLEW_KEYS = ("axis", "angle_deg", "start_rate_deg_s", "end_rate_deg_s", "way", *_OF_ANY_PROBLEM)
READING_KEYS = ("scalar", "euler", "encoding", "sheet")
"""They say how to read a table."""
_TIMING_KEYS = ("epoch", "from_first", "dwell")
_ELEMENT_KEYS = ("altitude_km", "inclination_deg", "raan_deg", "phase_deg")
ORBIT_KEYS = (*_ELEMENT_KEYS, "tle", "satellite")
_OF_A_SCHEDULE = ("schedule", *READING_KEYS, "segment", *ORBIT_KEYS, *_TIMING_KEYS)
POINTING_KEYS = (*_OF_A_SCHEDULE, "weights", "eps_q", "eps_w", *_OF_ANY_PROBLEM)
_INERTIAL_KEYS = ("keep_out", "keep_in", "start_attitude", "end_attitude")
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


def slew_from(settings: Mapping[str, Any], spacecraft: Spacecraft) -> Slew:
    """A slew, by an axis and an angle or by its end attitude."""
    given = _keywords(settings, spacecraft)
    for key in ("start_rate", "end_rate"):
        given[key] = np.radians(finite(f"{key}_deg_s", settings.get(f"{key}_deg_s", (0, 0, 0)), (3,)))
    given["way"] = str(settings.get("way", "any")).strip().lower()
    if given["way"] not in WAYS:
        raise InputError(unknown("way", given["way"], WAYS), key="way")
    named = [key for key in ("axis", "angle_deg", "end_attitude") if key in settings]
    if named == ["end_attitude"]:
        return Slew(**given)
    if named != ["axis", "angle_deg"]:
        raise InputError("a slew needs an axis and an angle, or else an end attitude")
    with concerning("axis"):
        direction("the axis", settings["axis"])
    with concerning("angle_deg"):
        finite("the angle", settings["angle_deg"], ())
    return Slew.about(settings["axis"], angle_deg=settings["angle_deg"], **given)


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
    with concerning("epoch"):
        epoch = moment(str(settings["epoch"])) if "epoch" in settings else None
    if settings.keys() & ORBIT_KEYS:
        reading["orbit"] = orbit_from(settings, epoch, folder)
    if settings["schedule"] == PAPER_SCHEDULE:
        schedule, given = scenario.paper_schedule(), {"duration": scenario.DURATION_S} | given
        note_unused(PAPER_SCHEDULE, reading)
    else:
        with concerning("schedule"):
            schedule = load_schedule(folder / settings["schedule"], **reading)
    schedule = _timed(schedule, settings, epoch)
    if schedule.frame not in (None, *_USUAL_FRAMES) and any(key in settings for key in _INERTIAL_KEYS):
        note(f"{settings['schedule']}: it is in {schedule.frame}, and so are the cones and attitudes given with it")
    with concerning("weights"):
        weights = _weights(settings.get("weights", "tracking"))
    return Pointing(schedule, weights=weights, **given)


def _timed(schedule: Schedule, settings: Mapping[str, Any], epoch: datetime | None) -> Schedule:
    """The schedule with the dwell, the date and the start that are asked for."""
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
    return schedule.from_first() if settings.get("from_first") else schedule


def _weights(written: Any) -> Weights:
    if not isinstance(written, str):
        return Weights(*finite("weights", written, (len(fields(Weights)),)))
    if written.lower() not in WEIGHT_PRESETS:
        raise InputError(unknown("weights", written, WEIGHT_PRESETS))
    return WEIGHT_PRESETS[written.lower()]
