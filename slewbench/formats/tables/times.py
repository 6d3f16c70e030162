"""When each row of a table is, and how long it lasts."""

import re
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from slewbench.formats.dates import Clock, clock_named, instant, is_date, may_name_a_clock, plain_seconds
from slewbench.formats.tables import cells
from slewbench.formats.tables.columns import Field, squeezed, unit_text
from slewbench.formats.tables.comments import EPOCH_KEYS
from slewbench.formats.tables.declared import CLOCK_NAME, SCALE_KEYS
from slewbench.formats.tables.table import Table
from slewbench.formats.tables.time_units import DURATIONS, TimeUnit, merged, time_unit
from slewbench.formats.text import located
from slewbench.problems.checks import Array
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.schedule import MIN_TARGET_SPACING_S

_TIME_OF_DAY = re.compile(r"\d\d?:.*")
_HHMM = re.compile(r"([01]?\d|2[0-3])[0-5]\dZ?")
_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0*)?)?Z?$")
"""GIS programs write it after a day that has no time."""
_NOT_IN_UTC = re.compile(r"(?i)\b(TAI|TT|GPS|TDB|TC[GB])\b|(UTC|GMT) ?[+-]\d")
_NUMBERED_DAYS = ((36_526, 73_051), (2_451_545, 2_488_070))
"""How spreadsheets number the days of this century, with the MJDs among them; and its Julian dates."""
_LONGEST_ELAPSED_S = 1e8
"""Three years. More seconds than these count from some standard date, such as those of Unix, GPS or J2000."""
_AGREEMENT_S = 1.0
"""Between two columns that give the same times, of which one may be rounded to the second."""


class Times(NamedTuple):
    """Seconds, NaN for an empty cell, from an epoch if one is known.

    `first` is the first of them as typed, and `borrowed` says that the epoch comes from another column.
    """

    seconds: Array
    epoch: datetime | None
    field: Field
    unit: TimeUnit
    first: str
    borrowed: bool = False

    def since(self, epoch: datetime | None) -> Array:
        """The seconds from another epoch, if both are known."""
        return self.seconds + (dates.seconds_from(epoch, dates.atomic(self.epoch)) if epoch and self.epoch else 0.0)


def read_times(table: Table, *, of_targets: bool = False) -> Times | None:
    """The rows' times, if the table has any. Those `of_targets` may be empty, and must not be part of a date."""
    names = [name for kind in ("t", "time", "seconds", "dated") for name in table if name.partition("*")[0] == kind]
    names.sort(key=lambda name: table[name].rank)
    if not names and "date" in table:  # but a target's `start_date` or the like is no instant without a time of day
        has_time = re.search(r":|\dT\d", "".join(table.peek("date")))
        names = ["date"] if has_time or not (of_targets and table["date"].rank) else []
    if not names:
        return None
    rivals = [name for name in names[1:] if names[0] != "t" and table[name].rank == table[names[0]].rank]
    try:
        times = _read(table, names[0], blanks=of_targets, hhmm=of_targets)
        for name in rivals:
            times = _agreed(table, times, _read(table, name, blanks=True))
    except InputError:
        if not (of_targets and rivals and table[names[0]].rank):
            raise
        table.unread |= {table[name].position: "which column has the times is unclear" for name in names}
        return None
    for name in names[1 + len(rivals) :]:
        try:
            times = _agreed(table, times, _read(table, name, blanks=True))
        except InputError:
            table.unread[table[name].position] = f"it does not give the times of {times.field.heading!r}"
    if not times.epoch and times.first:
        _check_elapsed(table, times, of_targets)
    elapsed = f"in units of {times.unit.step_s or 1:g} s from {times.epoch or 'no date'}"
    table.taken["times"] = f"as dates from {times.epoch}" if is_date(times.first) or times.unit.counted else elapsed
    return times


def _read(table: Table, name: str, *, blanks: bool, hhmm: bool = False, like: TimeUnit | None = None) -> Times:
    """One column. What is not said of its unit is as in `like`."""
    field, (texts, unit, has_days) = table[name], _whole(table, name, hhmm)
    if like:
        unit = like._replace(**{key: said for key, said in unit._asdict().items() if said is not None})
    first = next(filter(None, texts), "")
    if has_days or unit.counted or is_date(first) or (name == "date" and re.fullmatch(r"\d{8}", first)):
        return Times(*_dated(table, name, texts, unit, blanks), field, unit, first)
    return Times(*_elapsed(table, name, unit, blanks), field, unit, first)


def _whole(table: Table, name: str, hhmm: bool) -> tuple[list[str], TimeUnit, bool]:
    """A column's cells and unit, and whether they are times of day, which have been given the days of `date`."""
    texts, unit = [cells.narrow(cell) for cell in table.peek(name)], _unit(table, name)
    has_days = name != "date" and any(table.peek("date"))
    if digits := unit.digits or (has_days and not unit.step_s and _hhmm_digits(table, table[name], set(texts), hhmm)):
        texts = [_with_colons(text, digits) for text in texts]
    if not (has_days and any(map(_TIME_OF_DAY.fullmatch, texts))):
        return texts, unit, False
    days = (_MIDNIGHT.sub("", cells.narrow(cell)) for cell in table.texts("date"))
    texts = [f"{day} {text}" if _TIME_OF_DAY.fullmatch(text) else text for day, text in zip(days, texts, strict=True)]
    return texts, _unit(table, name, "date"), True


def _with_colons(text: str, digits: int) -> str:
    """905 as 09:05, and 0905Z as 09:05Z. A table that has been through floating point has 905.0."""
    whole = re.fullmatch(rf"(\d{{1,{digits}}})(?:\.0*)?(Z?)", text)
    return ":".join(re.findall("..", whole[1].zfill(digits))) + whole[2] if whole else text


def _dated(table: Table, name: str, texts: list[str], unit: TimeUnit, blanks: bool) -> tuple[Array, datetime | None]:
    """Seconds from the earliest date, and that date."""
    for field in {table[each] for each in (name, "date") if each in table}:
        if not (time_unit(field.unit) or may_name_a_clock(field.unit)):
            table.remark(f"in {field.heading!r}, {field.unit!r} is no known time scale or zone, and is not used")
    for comment in [] if unit.clock or texts[0].endswith("Z") else table.grid.comments:
        if comment.key == "epoch" and is_date(comment.value) and _NOT_IN_UTC.search(comment.value):
            cause = f"the epoch names a time scale or zone, but column {table[name].heading!r} does not"
            raise table.grid.error(comment.line, f"{cause}; name it there too")

    if not ("scale" in table or unit.counted) and (plain := plain_seconds(texts, unit.clock)):
        table.texts(name)
        return np.array(plain[0]), plain[1]

    def read(text: str, zone: str) -> dates.Atomic | None:
        clock = clock_named(f"+{zone}" if zone[0].isdigit() else zone) or Clock(zone) if zone else unit.clock
        return None if blanks and not text else instant(unit.spelt(text, table.mark), clock)

    if not any(instants := table.convert(name, read, texts, [""] * len(table) if unit.clock else table.texts("scale"))):
        return np.full(len(table), np.nan), None
    start = dates.atomic(epoch := dates.epoch_at(min(filter(None, instants))))
    return np.array([(each - start).total_seconds() if each else np.nan for each in instants]), epoch


def _unit(table: Table, *names: str) -> TimeUnit:
    """All that is said of these columns' unit. A word that may name a clock is kept, for a date to overrule."""
    said = [unit for name in names for unit in table.units(name) if time_unit(unit) or may_name_a_clock(unit)]
    said += [unit_text(text) for _, text in table.stated(SCALE_KEYS, re.compile(CLOCK_NAME, re.IGNORECASE).fullmatch)]
    if (unit := merged(time_unit(text) or TimeUnit(clock=Clock(text)) for text in said)) is None:
        raise table.error(None, f"column {table[names[0]].heading!r} is said to be in both {' and '.join(said):.100}")
    return unit


def _hhmm_digits(table: Table, field: Field, texts: set[str], likely: bool) -> int:
    """4 if the whole numbers beside a column of dates are hours and minutes, and otherwise 0."""
    if squeezed(field.heading).startswith("acqtime"):  # NASA's fire lists have it, and drop the leading zeros
        return 4
    if not (likely and field.name != "t" and (given := texts - {""}) and all(map(_HHMM.fullmatch, given))):
        return 0
    advice = f"head it `{field.heading} (hhmm)` or `{field.heading} (s)`"
    if min(map(len, given)) < 4:
        raise table.error(None, f"column {field.heading!r} may hold hours and minutes, or seconds; {advice}")
    table.remark(f"the four digits of column {field.heading!r} are read as hours and minutes; to be sure, {advice}")
    return 4


def _elapsed(table: Table, name: str, unit: TimeUnit, blanks: bool) -> tuple[Array, datetime | None]:
    """Seconds, from the date that the heading or a comment gives, if any does."""
    if time_unit(table[name].unit) is None or (unit.digits and any(table.peek(name))):
        advice = "needs a column `date`" if unit.digits else "has an unknown unit; give it s, min, MJD or the like"
        raise table.error(None, f"column {table[name].heading!r} {advice}")
    seconds = table.scaled(name, DURATIONS, unit.step_s, np.nan if blanks else None)
    origin, in_heading = None, [(table.grid.place(table.grid.header_line), unit.origin)] if unit.origin else []
    for place, date in in_heading + table.stated(EPOCH_KEYS, is_date):
        with located(place):
            before, origin = origin, instant(date, unit.clock)
            if before not in (None, origin):
                raise InputError("this is a second date for time 0, and differs from the first")
    if not origin:
        return seconds, None
    return seconds + dates.seconds_from(epoch := dates.epoch_at(origin), origin), epoch


def _agreed(table: Table, times: Times, other: Times) -> Times:
    """The times of two columns that give the same. Seconds take their epoch from the dates beside them."""
    if not (times.first and other.first):
        return times if times.first else other
    elapsed, dated = (other, times) if times.epoch and not (times.borrowed or other.epoch) else (times, other)
    gaps = dated.since(elapsed.epoch) - elapsed.seconds
    gap = next(iter(gaps[np.isfinite(gaps)]), 0.0) if dated.epoch and not elapsed.epoch else 0.0
    apart = (np.abs(gaps - gap) > _AGREEMENT_S) | (np.isnan(elapsed.seconds) & np.isfinite(dated.seconds))
    days_alone = is_date(dated.first) and ":" not in dated.first
    headings = [f"{times.field.heading!r} and {other.field.heading!r}"] * len(table)
    table.refuse(apart | days_alone, "columns {} give different times; delete one of them", headings)
    if elapsed.epoch or not dated.epoch:
        return elapsed
    return elapsed._replace(epoch=dates.epoch_at(dates.after(dated.epoch, gap)), borrowed=True)


def _check_elapsed(table: Table, times: Times, of_targets: bool) -> None:
    """Catch times that were read as seconds from no date, but may be dates."""
    given, name, first = times.seconds[np.isfinite(times.seconds)], times.field.name, times.first
    in_days = any(((low < given) & (given < high)).all() for low, high in _NUMBERED_DAYS)
    if in_days and not (times.unit.step_s or name == "t" or ":" in first) and (name == "date" or (given % 1).any()):
        cause = f"{first} may be a spreadsheet's date, a Julian date or seconds"
        raise table.error(None, f"{cause}; write dates out, or head the column MJD, JD or t")
    if min(given, default=0) > _LONGEST_ELAPSED_S or (times.unit.clock and ":" in first):
        cause = f"{first} in column {times.field.heading!r} looks like part of a date, but does not say which"
        advice = "add a column `date`" if ":" in first else "head it `unix`, `unix (ms)` or `seconds since` a date"
        if of_targets:
            raise table.error(None, f"{cause}; {advice}")
        table.remark(f"{cause}, so it is read as seconds from no date; to date it, {advice}")
    elif max(given, default=0) > _LONGEST_ELAPSED_S and not times.unit.step_s:  # Basilisk logs nanoseconds
        table.remark(f"column {times.field.heading!r} is read as seconds, which span years; if not, head it `t (ns)`")


def read_dwells(table: Table, times: Times | None, check: Callable[[Array], object] | None = None) -> Array:
    """Seconds, from a column of dwells or of ends; NaN where none is given.

    A column such as `duration` is taken for something else if `check` refuses its values as dwells.
    """
    dwells = table.numbers("dwell", blank=np.nan)[:, 0] if "dwell" in table else np.full(len(table), np.nan)
    if (dwells > 0).any() and table["dwell"].rank:
        try:
            if check:
                check(dwells)
            table.remark(f"column {table['dwell'].heading!r} is read as the dwell, for which a target is held")
        except InputError as error:
            table.unread[table["dwell"].position] = f"it cannot be the dwell: {error}"
            dwells[:] = np.nan
    if times and any(table.peek("end")):
        ends = _read(table, "end", blanks=True, like=times.unit)
        spans = ends.since(times.epoch) - times.seconds
        is_a_count = not times.field.rank and (spans < 0).sum() >= max(1, (spans >= 0).sum())  # as of stop 1, 2, 3
        if is_a_count or bool(ends.epoch) != bool(times.epoch):
            table.unread[ends.field.position] = f"it holds no times that follow {times.field.heading!r}"
        else:
            table.refuse(np.isnan(spans) & np.isfinite(ends.seconds), "there is an end, but no start")
            apart = np.abs(spans - dwells) > _AGREEMENT_S
            table.refuse(apart, "the dwell is {:g} s, but the end is {:g} s on", dwells, spans)
            dwells = np.where(np.isnan(dwells), spans, dwells)
    table.refuse(dwells < 0, "the target ends {:g} s before it starts", -dwells)
    return dwells


def check_order(table: Table, seconds: Array) -> None:
    """Raise unless each time that is given comes well after the one before."""
    rows = np.flatnonzero(np.isfinite(seconds))
    if (crowded := np.diff(seconds[rows]) < MIN_TARGET_SPACING_S * (1 - 1e-6)).any():
        before, row = rows[crowded.argmax() :][:2]
        fault = "is under 1 ms after" if seconds[row] > seconds[before] else "is out of order: it comes before"
        fault = "is repeated from" if seconds[row] == seconds[before] else fault
        raise table.error(row, f"the time {seconds[row]:g} s {fault} {table.where(before)}")
