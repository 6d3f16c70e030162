"""Dates as people type them, in any time scale or zone."""

import calendar
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import NamedTuple

from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError

_SYNONYMS = {"UTCG": "UTC", "GMT": "UTC", "Z": "UTC", "ZULU": "UTC", "UT": "UTC", "TAIG": "TAI", "TDT": "TT"} | {
    "TDTG": "TT",
    "TDBG": "TDB",
    "GPST": "GPS",
    "GPSG": "GPS",
}
"""A last G is STK's, for a Gregorian date."""
_SCALE = "|".join(sorted({*dates.SCALES, *_SYNONYMS} - {"Z"}, key=len, reverse=True))
_NAMED_SCALE = re.compile(rf"(?<![A-Z])\(?({_SCALE})\)?$|^({_SCALE})=")
_ZONE = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?")
_WIDEST_ZONE = timedelta(hours=14)
_DAY_OF_YEAR = re.compile(r"(\d{4})(?:[-/:]|(?=\d{3}[T ]))(\d{3})(?:[T :/-](.*))?")
_SECOND_60 = re.compile(r"(?<=\d:\d\d:)60(?!\d)")
_MONTH = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
_DATE = re.compile(
    r"(?i)(?=.*(\d{4}|:)).*(\d[-/t]\d|\d\.\d+\.\d|\d{4}:\d{3}:|\b\d{8} "
    rf"|(?<![a-z])({_MONTH}))"
)
_LONGEST_DATE = 100
_CLOCK_WORD = re.compile(r".*\d.*|\w{1,4}|local|time|zone|standard|solar|sidereal|glonass|galileo|beidou|beijing")
"""What the database of zones lacks. Any short word may be an abbreviation."""
_DAY_AND_TIME = re.compile(rf"([\d ,./-]*(?:(?:{_MONTH})[A-Z]*[\d ,./-]*)?\d) (\d\d:\d\d:\d\d(?:\.\d+)?)")


class Clock(NamedTuple):
    """What dates are read on: a time scale, and for UTC a zone's offset.

    The scale may be a name that is unknown here, such as `local`. Only a date with its own offset can then be read.
    """

    scale: str = "UTC"
    offset: timedelta = timedelta(0)


def clock_named(name: str) -> Clock | None:
    """The clock that `TAI`, `UTCG` or `UTC+2` names. None for any other name, such as `local` or `CET`."""
    text = re.sub(r"\s", "", name.upper().replace("\u2212", "-"))
    if zone := _ZONE.fullmatch(text):
        offset = timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))
        return Clock("UTC", offset if zone[1] == "+" else -offset) if offset <= _WIDEST_ZONE else None
    scale = _SYNONYMS.get(text, text)
    return Clock(scale) if scale in dates.SCALES else None


def may_name_a_clock(text: str) -> bool:
    """Whether a text has a word such as `local`, `EDT` or `Paris`, or a digit. `observed` and `planned` have none."""
    from zoneinfo import available_timezones

    places = set(re.findall("[a-z]+", " ".join(available_timezones()).lower())) - {"of", "in"}
    return any(word in places or _CLOCK_WORD.fullmatch(word) for word in re.findall(r"\w+", text.lower()))


def is_date(text: str) -> bool:
    """Whether a text is written as a date is, and not as a number or a time of day. It may yet be a wrong one."""
    return _DATE.match(text[:_LONGEST_DATE]) is not None


def instant(cell: str, clock: Clock | None = None) -> dates.Atomic:
    """A date and time on `clock`, or else on the one that it names itself, or else in UTC.

    Its own offset overrules a zone. It is refused if it names another time scale, or if its day and month could be
    swapped.
    """
    try:
        reading, own, leap = datetime.fromisoformat(cell), None, False  # most are, and need no more
    except ValueError:
        reading, own, leap = _parts(cell)
    if (offset := reading.utcoffset()) is not None and not (own and own.scale != "UTC" and not offset):
        if own and own.scale != "UTC":
            raise InputError(f"{cell!r} has both a zone and the time scale {own.scale}")
        own = Clock("UTC", offset)
    if own and clock and clock.scale in dates.SCALES and own.scale != clock.scale:
        raise InputError(f"{cell!r} names another time scale or zone than the one given for it")
    scale, offset = own or clock or Clock()
    if scale not in dates.SCALES:
        known = f"{', '.join(dates.SCALES)} or an offset such as UTC+2"
        raise InputError(f"{cell!r:.50} is in the unknown time scale or zone {scale!r:.40}; name {known}")
    return dates.atomic(reading.replace(tzinfo=timezone(offset)), scale, leap=leap)


def plain_seconds(cells: list[str], clock: Clock | None) -> tuple[list[float], datetime] | None:
    """Seconds from the earliest of many dates, and that date in UTC, at a tenth of the cost of `instant` for each.

    It is None unless all are sound ISO 8601, and their clock keeps pace with TAI from the first to the last.
    """
    try:
        readings = list(map(datetime.fromisoformat, cells))
        first, last = min(readings), max(readings)
        start, end = (instant(reading.isoformat(), clock) for reading in (first, last))
    except (ValueError, TypeError, InputError):  # a date with an offset cannot be compared with one without
        return None
    if end - start != last - first or dates.atomic(epoch := dates.epoch_at(start)) != start:
        return None
    return [(reading - first).total_seconds() for reading in readings], epoch


def _parts(cell: str) -> tuple[datetime, Clock | None, bool]:
    """A date's reading, the time scale that it names, and whether it is in second 60, for which the reading has 59."""
    text, own = cell.strip().upper(), None
    if named := _NAMED_SCALE.search(text):
        text, own = _NAMED_SCALE.sub("", text).strip(), clock_named(named[1] or named[2])
    text = re.sub(r"\s*(?:UTC|GMT)(?=[+-]\d)", "", text)  # dateutil would reverse the sign, as POSIX does
    text, leap = _SECOND_60.subn("59", text)
    return _reading(cell, text), own, bool(leap)


def moment(cell: str) -> datetime:
    """A date and time that is to be an epoch, in UTC."""
    found = instant(cell)
    if dates.atomic(epoch := dates.epoch_at(found)) != found:
        raise InputError(f"{cell!r} is within a leap second, which cannot be an epoch; start a second earlier")
    return epoch


def _reading(cell: str, text: str) -> datetime:
    if ordinal := _DAY_OF_YEAR.fullmatch(text):
        year, day = int(ordinal[1]), int(ordinal[2])
        if not year or not 1 <= day <= 365 + calendar.isleap(year):
            raise InputError(f"{cell!r} is no date: the year {year} has no day {day}")
        text = f"{date(year, 1, 1) + timedelta(days=day - 1)}T{ordinal[3] or '00:00'}"
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if parts := _DAY_AND_TIME.fullmatch(text):
        with suppress(ValueError):  # dateutil is slow, and the rows of a table are on a few days
            return datetime.combine(_spelt("", f"{parts[1]} 00:00:00"), time.fromisoformat(parts[2]))
    return _spelt(cell, text)


@lru_cache(maxsize=16)
def _spelt(cell: str, text: str) -> datetime:
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise InputError(f"{cell!r:.50} names the zone or time scale {name}; write an offset such as +01:00")
        return offset

    # Two different defaults show whether the cell names a whole date.
    defaults = datetime(2000, 1, 1), datetime(2001, 2, 2)
    orders = [False] if re.match(r"\d{4}", text) else [True] if re.match(r"\d+\.\d+\.\d{4}", text) else [False, True]
    try:
        found = {
            parser.parse(text, default=default, dayfirst=order, tzinfos=zone)
            for default in defaults
            for order in orders
        }
    except InputError:
        raise
    except (ValueError, OverflowError):
        found = set()
    if not found or not re.search(r"\d{4}", text) or max(found) - min(found) > timedelta(days=365):
        raise InputError(f"{cell!r:.50} is not a date such as 2026-03-20T12:00:00Z")
    if len(found) > 1:
        raise InputError(f"the day and month of {cell!r} are unclear; write it as year-month-day")
    return found.pop()
