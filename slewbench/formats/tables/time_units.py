"""The unit of a column of times, such as `min`, `UTC+2`, `MJD (TT)` or `seconds since 2026-12-20`."""

import re
from datetime import datetime
from typing import NamedTuple

from slewbench.formats.dates import Clock, clock_named
from slewbench.formats.tables.columns import Units

DAY_S = 86_400.0
DURATIONS = Units({"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": DAY_S, "days": DAY_S})


class Count(NamedTuple):
    """A way to number dates: `at_start` steps at the reading `start`, with no leap seconds."""

    start: datetime
    step_s: float
    at_start: float = 0.0


_MJD = Count(datetime(1858, 11, 17), DAY_S)
_UNIX = Count(datetime(1970, 1, 1), 1.0)
_COUNTS = {"mjd": _MJD, "jd": _MJD._replace(at_start=2_400_000.5), "unix": _UNIX, "posix": _UNIX}
_SPELLINGS = (
    (r"modified ?julian( ?(date|day))?", "mjd"),
    (r"julian( ?date)?(?! ?day)", "jd"),
    (r"\bep ?(sec|min|hr)\b", r"\1"),  # STK's, from its scenario's epoch
    (r"(since|from|after) (the )?(start|epoch|t0)|iso[ -]?8601|\b(iso|time|date|epoch|in|elapsed|relative|met)\b", " "),
    (r"\b(gregorian|timestamp|format)\b", " "),
)
_ORIGIN = re.compile(r"\b(?:since|from|after) (.*\d{4}.*)")
_PICTURE = re.compile(r"\b(?:yy|mm|dd|hh?(?=:))[ymdhsftz]*(?:[-/:.][ymdhsftz]+)+\b|\byyyymmdd\b")
"""Such as yyyy-mm-dd or hh:mm:ss.sss."""
_ORDER = re.compile(r"\b(dd|mm)[-/.](?:dd|mm)[-/.]yyyy")
_WORD = re.compile(r"(?:utc|gmt) ?[+-] ?\d[\d:]*|[+-]\d\d:?\d\d|[^\s,;()\[\]{}-]+")


class TimeUnit(NamedTuple):
    """Each is None if it is not said. `origin` is the date of time 0, as typed."""

    step_s: float | None = None
    clock: Clock | None = None
    counted: Count | None = None
    origin: str | None = None
    day_first: bool | None = None


def time_unit(text: str) -> TimeUnit | None:
    """None if any word is unknown, or contradicts another."""
    said = []
    if origin := _ORIGIN.search(text):
        said.append(TimeUnit(origin=origin[1].strip(" )]")))
        text = text[: origin.start()]
    if order := _ORDER.search(text):
        said.append(TimeUnit(day_first=order[1] == "dd"))
    text = _PICTURE.sub(" ", text)
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    for word in _WORD.findall(text):
        said.append(TimeUnit(DURATIONS(word) if word.isalpha() else None, clock_named(word), _COUNTS.get(word)))
    return None if TimeUnit() in said else merged(said)


def merged(units: list[TimeUnit]) -> TimeUnit | None:
    """All that these say, or None if they disagree."""
    said = [set(values) - {None} for values in zip(TimeUnit(), *units, strict=True)]
    return None if any(len(values) > 1 for values in said) else TimeUnit(*(next(iter(v), None) for v in said))
