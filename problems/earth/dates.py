"""Time scales and leap seconds, by ERFA.

An epoch is a `datetime` in UTC. Seconds from it are SI seconds, which `datetime` cannot count across a leap second.
So all arithmetic is on an `Atomic` date: the reading of a TAI clock, which has none.
"""

from datetime import UTC, datetime, time, timedelta
from datetime import date as Day
from functools import lru_cache
from typing import Any, NewType

import numpy as np

from slewbench.problems.checks import Array, finite, frozen
from slewbench.problems.errors import InputError
from slewbench.problems.quantities import is_astropy_time

Atomic = NewType("Atomic", datetime)
Julian = tuple[Array, Array]
"""A Julian date in two parts, as ERFA keeps its precision."""

SCALES = ("UTC", "TAI", "TT", "GPS", "TDB", "TCG", "TCB")
FIRST_YEAR, LAST_YEAR = 1900, 2500
"""Far around the space age. A date outside them is a slip."""
_DAY_S = 86_400.0
_FIRST_LEAP_YEAR = 1972
"""Before it, UTC drifted from TAI within each day."""
_TAI_LESS_GPS_S = 19.0
"""GPS time was set to UTC in 1980, and has no leap seconds."""
_J2000, _J2000_JULIAN = datetime(2000, 1, 1, 12), 2_451_545.0
_STAMP_DECIMALS = 9
"""Nanoseconds, so that a stamp keeps rows apart however near they are."""


def checked_epoch(epoch: object) -> datetime | None:
    """A date of Python, NumPy, pandas or Astropy, or in ISO 8601 text, in UTC. One with no zone is taken as UTC."""
    if epoch is None:
        return None
    try:
        date = datetime.fromisoformat(epoch) if isinstance(epoch, str) else epoch
    except ValueError:
        date = None
    if not is_date(date) or np.ndim(date):  # type: ignore[arg-type]
        raise InputError(f"the epoch must be a datetime or text such as 2026-03-20T12:00:00Z, not {epoch!r:.50}")
    return epoch_at(_instant("the epoch", date)) if is_astropy_time(date) else _in_utc("the epoch", date)


def is_date(value: object) -> bool:
    """Whether a value is a date of one of those packages. Astropy's may hold many."""
    return isinstance(value, Day | np.datetime64) or is_astropy_time(value)


def _in_utc(name: str, date: Any) -> datetime:
    date = date.astype("datetime64[us]").item() if isinstance(date, np.datetime64) else date
    if not isinstance(date, Day) or date != date:  # pandas's NaT is a date that equals nothing
        raise InputError(f"{name} must be dates throughout, not {date!r:.50}", key=name)
    date = datetime.combine(date, date.timetz() if isinstance(date, datetime) else time())
    _check_year(date)
    return date.replace(tzinfo=date.tzinfo or UTC).astimezone(UTC)


def _instant(name: str, date: Any) -> Atomic:
    return atomic(date.tai.datetime, "TAI") if is_astropy_time(date) else atomic(_in_utc(name, date))


def checked_times(name: str, times: Any, epoch: object) -> tuple[Array, datetime | None]:
    """Seconds, and the date that they count from. If they are given as dates, that is `epoch` or else the first."""
    start = checked_epoch(epoch)
    if is_astropy_time(times):
        instants = [atomic(reading, "TAI") for reading in np.ravel(times.tai.datetime)]
    elif _is_sequence(times) and is_date(next(iter(times), None)):
        instants = [_instant(name, date) for date in times]
    else:
        return finite(name, times, (None,), "s"), start
    start = start or epoch_at(instants[0])
    zero = atomic(start)
    return frozen([(instant - zero).total_seconds() for instant in instants]), start


def _is_sequence(values: object) -> bool:
    return isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1


def seconds_on(name: str, times: Any, epoch: datetime | None) -> Array:
    """Seconds from an orbit's epoch, without which they cannot be given as dates."""
    seconds, start = checked_times(name, times, epoch)
    if start and not epoch:
        raise InputError(f"{name} cannot be given by date, as the orbit has no epoch", key=name)
    return seconds


def _check_year(date: datetime) -> None:
    if not FIRST_YEAR <= date.year <= LAST_YEAR:
        raise InputError(f"the year {date.year} is outside {FIRST_YEAR} to {LAST_YEAR}")


def _tai_less_utc(utc: datetime) -> timedelta:
    drifting = utc.year < _FIRST_LEAP_YEAR
    fraction = (3600 * utc.hour + 60 * utc.minute + utc.second) / _DAY_S if drifting else 0.0
    return _tabulated(utc.year, utc.month, utc.day, fraction)


@lru_cache(maxsize=16)  # the rows of a table are on a few days
def _tabulated(year: int, month: int, day: int, fraction: float) -> timedelta:
    from erfa import ufunc

    # The status says that the year is past ERFA's table, whose last value is then the best there is.
    return timedelta(seconds=float(ufunc.dat(year, month, day, fraction)[0]))


def atomic(reading: datetime, scale: str = "UTC", *, leap: bool = False) -> Atomic:
    """The instant at which a clock of this scale shows `reading`. With `leap` it shows second 60, not 59."""
    _check_year(reading)
    if reading.tzinfo:
        reading = reading.astimezone(UTC).replace(tzinfo=None)
    second = timedelta(seconds=1)
    if leap and (scale != "UTC" or _tai_less_utc(reading + second) - _tai_less_utc(reading) != second):
        raise InputError(f"there was no leap second at {reading:%Y-%m-%dT%H:%M}:60 {scale}")
    if scale == "UTC":
        return Atomic(reading + _tai_less_utc(reading) + leap * second)
    return Atomic(reading + timedelta(seconds=_tai_less(scale, reading)))


def _tai_less(scale: str, reading: datetime) -> float:
    """Seconds, for any scale but UTC."""
    if scale in ("TAI", "GPS"):
        return _TAI_LESS_GPS_S * (scale == "GPS")
    import erfa

    date = given = julian(reading, np.zeros(()))
    if scale == "TCB":
        date = erfa.tcbtdb(*date)
    if scale in ("TCB", "TDB"):
        date = erfa.tdbtt(*date, erfa.dtdb(*date, 0.0, 0.0, 0.0, 0.0))  # at the Earth's centre
    if scale == "TCG":
        date = erfa.tcgtt(*date)
    day, fraction = erfa.tttai(*date)
    return float((day - given[0]) + (fraction - given[1])) * _DAY_S


def epoch_at(instant: Atomic) -> datetime:
    """The instant in UTC. One within a leap second, which `datetime` lacks, gives the same fraction of second 59."""
    guess = instant - _tai_less_utc(instant)
    epoch = instant - _tai_less_utc(guess)
    return (guess if atomic(epoch) > instant else epoch).replace(tzinfo=UTC)


def after(epoch: datetime, seconds: float) -> Atomic:
    """The instant that is so many seconds after an epoch."""
    try:
        instant = atomic(epoch) + timedelta(seconds=seconds)
    except OverflowError:
        raise InputError(f"{seconds:g} s after {epoch:%Y-%m-%d} is no date") from None
    _check_year(instant)
    return Atomic(instant)


def seconds_from(epoch: datetime, instant: Atomic) -> float:
    """Seconds from an epoch to an instant."""
    return (instant - atomic(epoch)).total_seconds()


def julian(reading: datetime, times: Array) -> Julian:
    """Seconds after the reading of a clock without leap seconds, as Julian dates of that clock."""
    since = reading - _J2000
    days, seconds = np.divmod(since.seconds + since.microseconds / 1e6 + times, _DAY_S)
    return _J2000_JULIAN + since.days + days, seconds / _DAY_S


def utc_stamps(epoch: datetime, times: Array) -> list[str]:
    """Seconds from an epoch as ISO 8601 text in UTC, with second 60 where there is one."""
    from erfa import ufunc

    after(epoch, float(times.max()))
    day, fraction, _ = ufunc.taiutc(*julian(atomic(epoch), times))
    years, months, days, clocks, _ = ufunc.d2dtf(b"UTC", _STAMP_DECIMALS, day, fraction)
    return [
        f"{year:04d}-{month:02d}-{day:02d}T{hour:02d}:{minute:02d}:{second:02d}.{part:0{_STAMP_DECIMALS}d}"
        for year, month, day, (hour, minute, second, part) in zip(years, months, days, clocks.tolist(), strict=True)
    ]
