"""Problems from named settings in users' units. Suite files' keys and the command line's flags are these names."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from slewbench.formats.schedules import load_schedule
from slewbench.problems import scenario
from slewbench.problems.checks import direction, finite, positive
from slewbench.problems.errors import InputError
from slewbench.problems.limits import Limits
from slewbench.problems.pointing import Pointing, Schedule, Weights
from slewbench.problems.slew import Slew
from slewbench.problems.spacecraft import Spacecraft

PAPER_SCHEDULE = "paper-165"
LIMIT_KEYS = ("max_rate_deg_s", "max_power", "max_energy")
_PASSED_ON = ("start_attitude", "end_attitude", "start_momentum", "nodes")
SLEW_KEYS = ("axis", "angle_deg", "start_rate_deg_s", "end_rate_deg_s", *_PASSED_ON, *LIMIT_KEYS)
POINTING_KEYS = (
    "schedule",
    "scalar",
    "segment",
    "from_first",
    "weights",
    "duration",
    "eps_q",
    "eps_w",
    *_PASSED_ON,
    *LIMIT_KEYS,
)


def limits_from(settings: Mapping[str, Any]) -> Limits:
    """The operating limits that the settings name."""
    rate = settings.get("max_rate_deg_s")
    return Limits(
        max_rate=None if rate is None else np.radians(positive("max_rate_deg_s", rate)),
        max_power=settings.get("max_power"),
        max_energy=settings.get("max_energy"),
    )


def slew_from(settings: Mapping[str, Any], spacecraft: Spacecraft) -> Slew:
    """A slew, by an axis and an angle or by its end attitude."""
    given = {key: settings[key] for key in _PASSED_ON if key in settings}
    given["limits"] = limits_from(settings)
    for key in ("start_rate", "end_rate"):
        given[key] = np.radians(finite(f"{key}_deg_s", settings.get(f"{key}_deg_s", (0, 0, 0)), (3,)))
    ways = [key in settings for key in ("axis", "angle_deg", "end_attitude")]
    if ways == [True, True, False]:
        return Slew.about(settings["axis"], angle_deg=settings["angle_deg"], spacecraft=spacecraft, **given)
    if ways == [False, False, True]:
        return Slew(spacecraft=spacecraft, **given)
    raise InputError("a slew needs an axis and an angle, or else an end attitude")


def labels_from(settings: Mapping[str, Any]) -> dict[str, float]:
    """The unit axis and the signed angle as they were asked for, if that is the way the slew goes."""
    if "axis" not in settings or abs(float(settings["angle_deg"])) > 180:
        return {}
    x, y, z = direction("the axis", settings["axis"]).tolist()
    return {"axis_x": x, "axis_y": y, "axis_z": z, "angle_deg": float(settings["angle_deg"])}


def pointing_from(settings: Mapping[str, Any], spacecraft: Spacecraft, folder: Path = Path()) -> Pointing:
    """A pointing problem, whose schedule is `paper-165` or a file in `folder`."""
    given = {key: settings[key] for key in (*_PASSED_ON, "duration", "eps_q", "eps_w") if key in settings}
    if settings["schedule"] == PAPER_SCHEDULE:
        schedule, given = scenario.paper_schedule(), {"duration": scenario.DURATION_S} | given
    else:
        schedule = load_schedule(
            folder / settings["schedule"], scalar=settings.get("scalar"), segment=settings.get("segment")
        )
    if settings.get("from_first"):
        schedule = Schedule(schedule.times - schedule.times[0], schedule.attitudes, schedule.rates)
    weights = settings.get("weights", "tracking")
    weights = (
        weights.lower() if isinstance(weights, str) else Weights(*finite("weights", weights, (len(fields(Weights)),)))
    )
    return Pointing(schedule, spacecraft=spacecraft, weights=weights, limits=limits_from(settings), **given)
