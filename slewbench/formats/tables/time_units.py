"""The unit of a column of times, such as `min`, `UTC+2`, `MJD (TT)` or `seconds since 2026-12-20`."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from slewbench.formats.dates import Clock, clock_named, is_date
from slewbench.formats.tables.cells import number
from slewbench.formats.tables.columns import Units
from slewbench.problems.earth.dates import LAST_YEAR
from slewbench.problems.errors import InputError

DAY_S = 86_400.0
DURATIONS = Units({"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": DAY_S, "days": DAY_S})


class Count(NamedTuple):
    """A way to number dates: `at_start` at the reading `start`, with no leap seconds. `step_s` is None if it varies."""

    start: datetime
    step_s: float | None = None
    at_start: float = 0.0


_MJD, _UNIX = Count(datetime(1858, 11, 17), DAY_S), Count(datetime(1970, 1, 1))
_COUNTS = {"mjd": _MJD, "jd": _MJD._replace(at_start=2_400_000.5), "unix": _UNIX, "posix": _UNIX}
_COUNTED_YEARS = 1957, LAST_YEAR
"""From Sputnik's. An earlier date comes of another count under the same name, such as GMAT's MJD."""
_SPELLINGS = (
    (r"\b(?:yy|mm|dd|hh?(?=:))[ymdhsftz]*(?:[-/:.][ymdhsftz]+)+\b|\byyyymmdd\b", " "),  # such as hh:mm:ss.sss
    (r"modified ?julian( ?(date|day))?", "mjd"),
    (r"julian( ?date)?(?! ?day)", "jd"),
    (r"\bep ?(sec|min|hr)\b", r"\1"),  # STK's, from its scenario's epoch
    (r"(since|from|after) (the )?(start|epoch|t0)|iso[ -]?8601|rfc ?3339", " "),
    (r"\b(iso|time|date|epoch|in|elapsed|relative|met|gregorian|timestamp|format)\b", " "),
)
_ORIGIN = re.compile(r"\b(?:since|from|after) (.*)")
_ORDER = re.compile(r"\b(dd|mm)[-/.](?:dd|mm)[-/.]yyyy")
_WORD = re.compile(r"(?:utc|gmt) ?[+-] ?\d[\d:]*|[+-]\d\d:?\d\d|[^\s,;()\[\]{}-]+")
_REFUSED_CLOCK = re.compile(r"local|ut1|([cemp]|ae)[sd]t|[cew]es?t|[bijk]st|msk")
"""They are known, so that a comment which names one is not passed over, but they give no offset from UTC."""


class TimeUnit(NamedTuple):
    """Each is None if it is not said. `origin` is the date of time 0, and `digits` is 4 for hhmm or 6 for hhmmss."""

    step_s: float | None = None
    clock: Clock | None = None
    counted: Count | None = None
    digits: int | None = None
    origin: str | None = None
    day_first: bool | None = None

    def spelt(self, cell: str, mark: str) -> str:
        """A date in this unit, written out with its year first."""
        if self.day_first is not None:
            return re.sub(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})", r"\3-\2-\1" if self.day_first else r"\3-\1-\2", cell)
        if not (count := self.counted):
            return cell
        seconds = (number(cell, mark) - count.at_start) * (count.step_s or self.step_s or 1.0)
        first, last = ((datetime(year, 1, 1) - count.start).total_seconds() for year in _COUNTED_YEARS)
        if not first <= seconds <= last:
            raise InputError(f"{cell!r:.40} is no date from {_COUNTED_YEARS[0]} to {LAST_YEAR} in this column's unit")
        return (count.start + timedelta(seconds=seconds)).isoformat()


def time_unit(text: str) -> TimeUnit | None:
    """None if any word is unknown, or contradicts another."""
    said = []
    if (origin := _ORIGIN.search(text)) and is_date(origin[1]):
        said.append(TimeUnit(origin=origin[1].strip(" )]")))
        text = text[: origin.start()]
    if order := _ORDER.search(text):
        said.append(TimeUnit(day_first=order[1] == "dd"))
    for pattern, spelling in _SPELLINGS:
        text = re.sub(pattern, spelling, text)
    for word in _WORD.findall(text):
        clock = Clock(word) if _REFUSED_CLOCK.fullmatch(word) else clock_named(word)
        digits = len(word) if word in ("hhmm", "hhmmss") else None
        said.append(TimeUnit(DURATIONS(word) if word.isalpha() else None, clock, _COUNTS.get(word), digits))
    return None if TimeUnit() in said else merged(said)


def merged(units: Iterable[TimeUnit]) -> TimeUnit | None:
    """All that these say, or None if they disagree."""
    said = [set(values) - {None} for values in zip(TimeUnit(), *units, strict=True)]
    return None if any(len(values) > 1 for values in said) else TimeUnit(*(next(iter(v), None) for v in said))
