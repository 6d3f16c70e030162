"""What the keywords of an orbit mean-elements message (CCSDS 502.0) mean."""

import math
import re
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple, TypeVar

from slewbench.formats import dates
from slewbench.formats.orbits import sets
from slewbench.formats.orbits.omm_forms import Message
from slewbench.formats.orbits.sets import Elements, Entry, Fault, Identity
from slewbench.formats.text import listed
from slewbench.problems.earth.dates import Atomic
from slewbench.problems.errors import InputError

Value = TypeVar("Value")


class _Quantity(NamedTuple):
    """A keyword, and the units that it may have, each with its size in the first, which is the standard's."""

    keyword: str
    units: dict[str, float]


_ANGLE = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "\u00b0": 1.0, "rad": math.degrees(1)}
_QUANTITIES = {
    "rev_per_day": _Quantity("MEAN_MOTION", {"rev/day": 1.0, "rev/d": 1.0, "revs/day": 1.0}),
    "eccentricity": _Quantity("ECCENTRICITY", {"n/a": 1.0, "-": 1.0}),
    "inclination_deg": _Quantity("INCLINATION", _ANGLE),
    "node_deg": _Quantity("RA_OF_ASC_NODE", _ANGLE),
    "perigee_deg": _Quantity("ARG_OF_PERICENTER", _ANGLE),
    "anomaly_deg": _Quantity("MEAN_ANOMALY", _ANGLE),
    "drag": _Quantity("BSTAR", {"1/er": 1.0}),
}
_SETTINGS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SGP4/SDP4", "SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "CENTER_NAME": ("EARTH",),
}
"""The values under which SGP4 is right. CelesTrak's CSV and JSON leave these keywords out, and mean the first."""
_REFUSED = {
    "BTERM": "belongs to SGP4-XP, and only SGP4 elements can be propagated",
    "AGOM": "belongs to SGP4-XP, and only SGP4 elements can be propagated",
    "REF_FRAME_EPOCH": "fixes the frame at one date, but SGP4 elements are in TEME of date",
}
_SPACE_TRACK = (
    *("SEMIMAJOR_AXIS", "PERIOD", "APOAPSIS", "PERIAPSIS", "OBJECT_TYPE", "RCS_SIZE", "COUNTRY_CODE", "LAUNCH_DATE"),
    *("SITE", "FILE", "GP_ID", "TLE_LINE0", "TLE_LINE1", "TLE_LINE2"),
)
"""Space-Track's own keywords that describe the object or repeat its elements."""
_UNPREFIXED = {f"USER_DEFINED_{keyword}": keyword for keyword in (*_SPACE_TRACK, "DECAY_DATE")}
"""They have this prefix in XML and KVN, and none in CSV and JSON."""
_BOOKKEEPING = {
    *("CCSDS_OMM_VERS", "CREATION_DATE", "ORIGINATOR", "MESSAGE_ID", "CLASSIFICATION", "CLASSIFICATION_TYPE"),
    *("ELEMENT_SET_NO", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"),
    *_SPACE_TRACK,
}
"""In every message served, and of no use to SGP4. The manual lists them, so that a note is left to mean something."""
_NUMBER = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?) *(?:\[(.*)\]|(\u00b0))?")
_WITH_SECONDS = re.compile(r"\d:\d\d:\d\d|T\d{6}")


class _Keywords:
    """Hands out each value once, so that those left over are the unused ones."""

    def __init__(self, message: Message) -> None:
        self.left = {_UNPREFIXED.get(keyword, keyword): text for keyword, text in message.values.items()}

    def take(self, keyword: str, read: Callable[[str], Value], default: str | None = None) -> Value:
        """Read a value, which is required unless it has a default. An error has the keyword for its key."""
        if (text := self.left.pop(keyword, default)) is None:
            raise InputError(f"{keyword} is missing or blank, and SGP4 needs it", key=keyword)
        try:
            return read(text)
        except InputError as error:
            raise InputError(f"{keyword}: {error}", key=keyword) from None


def entry(message: Message) -> Entry:
    """A message's satellite, and its elements or their fault."""
    keywords = _Keywords(message)
    identity = Identity(
        keywords.take("OBJECT_NAME", str, ""),
        keywords.take("NORAD_CAT_ID", _catalogue_number, ""),
        keywords.take("OBJECT_ID", sets.designator, ""),
    )
    try:
        return Entry(message.place, identity, message.fault or _elements(keywords))
    except InputError as error:
        keyword = _QUANTITIES[error.key].keyword if error.key in _QUANTITIES else error.key
        return Entry(message.place, identity, Fault(message.place_of(keyword), str(error)))


def _elements(keywords: _Keywords) -> Elements:
    for keyword, allowed in _SETTINGS.items():
        if (setting := keywords.take(keyword, str.upper, allowed[0])) not in allowed:
            raise InputError(f"{keyword} is {setting!r:.40}, but only {allowed[0]} can be propagated", key=keyword)
    remarks = keywords.take("EPHEMERIS_TYPE", lambda text: sets.ephemeris_remarks(re.sub(r"[.,]0+$", "", text)), "")
    for keyword, reason in _REFUSED.items():
        if keyword in keywords.left:
            raise InputError(f"{keyword} {reason}", key=keyword)
    clock = keywords.take("TIME_SYSTEM", _clock, "")
    epoch = keywords.take("EPOCH", lambda text: _epoch(text, clock))
    if not epoch.microsecond:  # Space-Track's older files hold the fraction apart
        epoch = Atomic(epoch + keywords.take("EPOCH_MICROSECONDS", _microseconds, "0"))
    numbers = {name: _take_number(keywords, quantity) for name, quantity in _QUANTITIES.items()}
    decayed_by = keywords.take("DECAY_DATE", _end_of_day, "")
    if unused := [f"{keyword:.40}" for keyword in keywords.left if keyword not in _BOOKKEEPING]:
        remarks += (f"not used: {listed(unused)}",)
    return Elements(epoch=epoch, decayed_by=decayed_by, remarks=remarks, **numbers)


def _take_number(keywords: _Keywords, quantity: _Quantity) -> float:
    def read(text: str) -> float:
        # No element reaches a thousand, so a comma can only be a decimal mark.
        found = _NUMBER.fullmatch(text.lower().replace(",", ".").replace("\u2212", "-"))
        if not found or not math.isfinite(float(found[1])):
            raise InputError(f"{text!r:.50} is not a number")
        unit = (found[2] or found[3] or "").replace(" ", "")
        if unit and unit not in quantity.units:
            raise InputError(f"the unit {unit!r:.30} is not read; use [{next(iter(quantity.units))}] or none")
        return float(found[1]) * quantity.units.get(unit, 1.0)

    return keywords.take(quantity.keyword, read)


def _catalogue_number(text: str) -> int | None:
    """Also as a spreadsheet shows it, with thousands set apart or a decimal zero."""
    return sets.catalogue_number(re.sub(r"[.,]0$|[\s,.']", "", text))


def _clock(name: str) -> dates.Clock | None:
    clock = dates.clock_named(name)
    if name and clock is None:
        raise InputError(f"{name!r:.30} is not a time scale that can be read; use UTC")
    return clock


def _epoch(text: str, clock: dates.Clock | None) -> Atomic:
    if not _WITH_SECONDS.search(text):
        raise InputError(
            f"{text!r:.50} is not a date and time with seconds, such as 2026-12-20T12:00:00.000000. "
            "A spreadsheet may have rounded it; use the file as it was served"
        )
    return dates.instant(text.replace("[", "(").replace("]", ")"), clock)


def _microseconds(text: str) -> timedelta:
    if not re.fullmatch("[0-9]{1,6}", text):
        raise InputError(f"{text!r:.50} is not a whole number under a million")
    return timedelta(microseconds=int(text))


def _end_of_day(text: str) -> Atomic | None:
    return Atomic(dates.instant(text) + timedelta(days=1)) if text else None
