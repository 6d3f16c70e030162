"""When each row of a table is, and how long it lasts."""

import re

import numpy as np

from slewbench.formats.tables.columns import Column, words
from slewbench.formats.tables.table import Field, Table
from slewbench.formats.tables.time_fields import (
    DAY,
    END,
    SCALE,
    TIME,
    Times,
    first_given,
    is_dated,
    read_field,
    unit_of,
    with_days,
)
from slewbench.formats.tables.time_units import DURATIONS
from slewbench.problems.checks import Array
from slewbench.problems.earth import dates
from slewbench.problems.maneuvers.schedule import MIN_TARGET_SPACING_S
from slewbench.problems.notes import note

DWELL = Column(
    "dwell",
    r"(?:dwell|hold|stare|exposure)(?:time|duration)?|(?:imaging|obs|observation)?duration",
    DURATIONS,
    subject="dwell|dwelltime|duration",
    resembles=r"dwell|duration|exposure|\b(dur|hold|stare|end|stop|until)\b",
    unless="slew",
)
TIME_COLUMNS = (TIME, DAY, SCALE)
DWELL_COLUMNS = (DWELL, END)
_NUMBERED_DAYS = ((36_526, 73_051), (2_451_545, 2_488_070))
"""How spreadsheets number the days of this century, with the MJDs among them; and its Julian dates."""
_LONGEST_ELAPSED_S = 1e8
"""Three years. More seconds than these count from some standard date, such as those of Unix, GPS or J2000."""
_AGREEMENT_S = 1.0
"""Between two columns that give the same times, of which one may be rounded to the second."""


def read_times(table: Table, *, of_targets: bool = False) -> Times | None:
    """The rows' times, if the table has any. Dates count from the first.

    Those `of_targets` may be empty, and are refused if they look like dates but give none.
    """
    fields = table.fields(TIME)
    if not fields and not table.fields(DAY):
        table.refuse_lookalikes(TIME, "head it `time`, with any scale or zone as in `time (TAI)`")
        return None
    fields = fields or table.fields(DAY)
    dated = [field for field in fields if is_dated(table, field)]
    elapsed = [field for field in fields if field not in dated]
    elapsed = [field for field in elapsed if _is_plain_t(field)] or elapsed
    for rivals in (dated, elapsed):
        if len(rivals) > 1:
            raise table.error(None, f"columns {rivals[0].heading!r} and {rivals[1].heading!r} mean the same")
    times = read_field(table, (elapsed or dated)[0], blanks=of_targets)
    if elapsed and dated and _has_time_of_day(table, dated[0]):
        times = _dated_by(table, times, read_field(table, dated[0], blanks=True))
    if times.field.column is DAY and ":" not in first_given(table.peek(times.field.position)):
        table.refuse_lookalikes(TIME, "head it `time`")
    if not times.epoch:
        _check_elapsed(table, times, of_targets)
    return times


def read_dwells(table: Table, times: Times | None) -> Array:
    """Seconds, from a column of dwells or of ends; NaN where none is given."""
    field, end = table.field(DWELL), table.field(END)
    dwells = table.numbers(field, blank=np.nan) if field else np.full(len(table), np.nan)
    if end and times:
        ends = read_field(table, end, blanks=True, like=times.field)
        if bool(ends.epoch) != bool(times.epoch) and np.isfinite(ends.seconds).any():
            raise table.error(None, f"of {times.field.heading!r} and {end.heading!r}, only one holds dates")
        spans = ends.since(times.epoch) - times.seconds
        if (lone := np.isnan(spans) & np.isfinite(ends.seconds)).any():
            raise table.error(lone.argmax(), "there is an end, but no start")
        if (apart := np.abs(spans - dwells) > _AGREEMENT_S).any():
            raise table.error(
                row := apart.argmax(), f"the dwell is {dwells[row]:g} s, but the end is {spans[row]:g} s on"
            )
        dwells = np.where(np.isnan(dwells), spans, dwells)
    elif not field:
        table.refuse_lookalikes(DWELL, "head it `dwell`")
    if (negative := dwells < 0).any():
        raise table.error(row := negative.argmax(), f"the target ends {-dwells[row]:g} s before it starts")
    return dwells


def check_order(table: Table, seconds: Array) -> None:
    """Raise unless each time that is given comes well after the one before."""
    rows = np.flatnonzero(np.isfinite(seconds))
    if (crowded := np.diff(seconds[rows]) < MIN_TARGET_SPACING_S * (1 - 1e-6)).any():
        before, row = rows[crowded.argmax() :][:2]
        fault = "is under 1 ms after" if seconds[row] > seconds[before] else "is out of order: it comes before"
        fault = "is repeated from" if seconds[row] == seconds[before] else fault
        raise table.error(row, f"the time {seconds[row]:g} s {fault} {table.where(before)}")


def _is_plain_t(field: Field) -> bool:
    return re.match(r"t(?![a-z])", words(field.heading)) is not None


def _has_time_of_day(table: Table, field: Field) -> bool:
    return ":" in first_given(with_days(table, field)) or unit_of(table, field).counted is not None


def _dated_by(table: Table, elapsed: Times, dated: Times) -> Times:
    """Seconds, with the epoch that a column of dates beside them implies."""
    gaps = dated.since(elapsed.epoch) - elapsed.seconds
    if not (dated.epoch and np.isfinite(gaps).any()):
        return elapsed if np.isfinite(elapsed.seconds).any() else dated
    gap = 0.0 if elapsed.epoch else float(gaps[np.isfinite(gaps)][0])
    if (apart := (np.abs(gaps - gap) > _AGREEMENT_S) | (np.isnan(elapsed.seconds) & np.isfinite(dated.seconds))).any():
        headings = f"{elapsed.field.heading!r} and {dated.field.heading!r}"
        raise table.error(apart.argmax(), f"columns {headings} give different times; delete one of them")
    return elapsed._replace(epoch=elapsed.epoch or dates.epoch_at(dates.after(dated.epoch, gap)))


def _check_elapsed(table: Table, times: Times, of_targets: bool) -> None:
    """Catch times that were read as seconds from no date, but may be dates."""
    field, given = times.field, times.seconds[np.isfinite(times.seconds)]
    if not len(given):
        return
    unit, first = unit_of(table, field), first_given(table.peek(field.position))
    if not _is_plain_t(field) or ":" in first:
        if field.column is TIME and (":" in first or field.heading.lower().startswith("sec")):
            table.refuse_lookalikes(DAY, "write the whole date in one column, or head it `date`")
        in_days = any(low < given.min() and given.max() < high for low, high in _NUMBERED_DAYS)
        if in_days and not unit.step_s and ":" not in first and ((given % 1).any() or field.column is DAY):
            cause = f"{first} may be a spreadsheet's date, a Julian date or seconds"
            raise table.error(None, f"{cause}; write dates out, or head the column MJD, JD or t")
    if given.min() > _LONGEST_ELAPSED_S or (unit.clock and ":" in first):
        cause = f"{first} in column {field.heading!r} looks like part of a date, but does not say which"
        advice = "add a column `date`" if ":" in first else "head it `unix`, or `seconds since` a date"
        if of_targets:
            raise table.error(None, f"{cause}; {advice}")
        note(f"{table.grid.source}: {cause}, so it is read as seconds from no date; to date it, {advice}")
