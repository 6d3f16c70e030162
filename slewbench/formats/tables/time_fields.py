"""One column of times, as dates or as seconds from an epoch."""

import re
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from slewbench.formats.dates import Clock, clock_named, instant
from slewbench.formats.tables import cells
from slewbench.formats.tables.columns import Column
from slewbench.formats.tables.statements import TELLING
from slewbench.formats.tables.table import Field, Table
from slewbench.formats.tables.time_units import DURATIONS, TimeUnit, merged, time_unit
from slewbench.problems.checks import Array
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError

_EVENT = "(?:start|begin|target|obs|observation|imaging|image|acquisition|acq|capture|access|elapsed|sim)"
_SCALE = "(utcg?|gmt|tai|tt|tdb|gpst?|mjd|jd|unix|posix|(?:modified)?julian(?:date)?)"
_OF_THE_RECORD = r"creat|modif|updat|found|publish|zone"
_ABOUT_TIME = "time|date|epoch|timestamp"
TIME = Column(
    "time",
    rf"t|seconds|secs?|met|start|begin|elapsed|when|(?:t|time)start|isotime|timeiso"
    rf"|{_EVENT}?(?:time|datetime|timestamp|epoch){_SCALE}?|{_SCALE}(?:time|timestamp|datetime)?",
    time_unit,
    subject=_ABOUT_TIME,
    resembles=r"time\b|\btime|epoch|utc|gmt|julian|^t\d?\b|\b(tai|ut1?|et|m?jd|hours?|start|end|stop|aos|los|tca|doy|window"
    r"|earliest|latest|deadline|date|zeit|uhrzeit|heure|hora|fecha)\b",
    unless=_OF_THE_RECORD,
)
DAY = Column(
    "date",
    rf"{_EVENT}?date",
    time_unit,
    subject=_ABOUT_TIME,
    resembles=r"\b(date|datum|day|doy|month|year|week|minutes?)\b",
    unless=_OF_THE_RECORD,
)
END = Column("end", r"(?:end|stop|finish)(?:time|datetime|date|epoch)?|(?:t|time)(?:end|stop)", time_unit, _ABOUT_TIME)
SCALE = Column("time scale", r"time(?:scale|system|sys|standard|zone)|tz|utcoffset", resembles=r"^(scale|zone|offset)$")
ORIGIN_KEYS = "epoch|t0|(start|reference|ref|scenario)(epoch|time)|epochutc"

_FIRST_COUNTED_YEAR = 1957
"""That of Sputnik. An earlier date comes of another count under the same name, such as GMAT's MJD."""
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(?:\.\d+)?(Z|\+00:00|)")
_TIME_OF_DAY = re.compile(r"\d\d?:.*")


class Times(NamedTuple):
    """Seconds, NaN for an empty cell, from an epoch if one is known; and the field that they are from."""

    seconds: Array
    epoch: datetime | None
    field: Field

    def since(self, epoch: datetime | None) -> Array:
        """The seconds from another epoch, if both are known."""
        return self.seconds + (dates.seconds_from(epoch, dates.atomic(self.epoch)) if epoch and self.epoch else 0.0)


def first_given(texts: list[str]) -> str:
    """The first cell that is not empty."""
    return cells.narrow(next(filter(None, texts), ""))


def unit_of(table: Table, field: Field) -> TimeUnit:
    """All that the table says of a field's unit, scale and zone."""
    if time_unit(field.unit) is None:
        known = f"{', '.join(DURATIONS.factors)}; {', '.join(dates.SCALES)} or an offset such as UTC+2; MJD, JD or Unix"
        raise table.error(None, f"column {field.heading!r} has an unknown unit, time scale or zone; it takes {known}")
    said = table.units(field)
    if (unit := merged([time_unit(text) or TimeUnit() for text in said])) is None:
        raise table.error(None, f"column {field.heading!r} is said to be in both {' and '.join(said):.100}")
    return unit


def _day_field(table: Table, field: Field) -> Field | None:
    """The column of days that goes with a column of times of day."""
    is_time_of_day = field.column is not DAY and _TIME_OF_DAY.fullmatch(first_given(table.peek(field.position)))
    return table.field(DAY) if is_time_of_day else None


def with_days(table: Table, field: Field) -> list[str]:
    """A field's cells, with the day before each time of day."""
    texts = table.peek(field.position)
    if day := _day_field(table, field):
        pairs = zip(table.texts(day), texts, strict=True)
        return [f"{date} {cell}" if date and _TIME_OF_DAY.fullmatch(cell) else cell for date, cell in pairs]
    return texts


def is_dated(table: Table, field: Field) -> bool:
    """Whether a field holds dates, and not elapsed times."""
    first = first_given(with_days(table, field))
    spelt = re.search(r"\d[-/]\d|\d\.\d+\.\d{4}|\d[Tt]\d|[A-Za-z]{3}|\d{4}:\d{3}:", first) and re.search(
        r"\d{4}|:", first
    )
    return bool(spelt or (time_unit(field.unit) or TimeUnit()).counted)


def read_field(table: Table, field: Field, *, blanks: bool, like: Field | None = None) -> Times:
    """One column's times. What its heading leaves unsaid is as in `like`."""
    unit, texts = unit_of(table, field), with_days(table, field)
    if day := _day_field(table, field):
        if (both := merged([unit, unit_of(table, day)])) is None:
            raise table.error(None, f"columns {day.heading!r} and {field.heading!r} name different scales or zones")
        unit = both
    if like:
        unit = unit_of(table, like)._replace(
            **{name: said for name, said in unit._asdict().items() if said is not None}
        )
    if not (unit.counted or is_dated(table, field)):
        return _elapsed(table, field, unit, blanks)
    for statement in table.stated("epoch"):
        if statement.gives_date and TELLING.search(statement.value) and not unit.clock:
            cause = f"the epoch names a time scale or zone, but column {field.heading!r} does not; name it there too"
            raise table.grid.error(statement.line, cause)
    table.texts(field)
    clocks = _clocks(table, unit.clock)
    if len(set(clocks)) == 1 and (quick := _iso_column(texts, clocks[0])):
        return Times(*quick, field)

    def read(_: str, text: str, clock: Clock | None) -> dates.Atomic | None:
        return None if blanks and not text else _instant(text, unit._replace(clock=clock), table.mark)

    instants = table.convert(field, read, texts, clocks)
    if not (first := next(filter(None, instants), None)):
        return Times(np.full(len(table), np.nan), None, field)
    start = dates.atomic(epoch := dates.epoch_at(first))
    return Times(np.array([(each - start).total_seconds() if each else np.nan for each in instants]), epoch, field)


def _clocks(table: Table, usual: Clock | None) -> list[Clock | None]:
    """Each row's time scale or zone."""

    def read(cell: str) -> Clock | None:
        own = clock_named(f"+{cell}" if cell[:1].isdigit() else cell) if cell else usual
        if cell and own is None:
            raise InputError(f"{cell!r:.40} is none of {', '.join(dates.SCALES)}, nor an offset such as +01:00")
        if usual not in (None, own):
            raise InputError(f"{cell!r} is not the time scale or zone that is given for all rows")
        return own

    if field := table.field(SCALE):
        return table.convert(field, read)
    if usual is None:
        table.refuse_lookalikes(SCALE, "head it `time scale` or `time zone`")
    return [usual] * len(table)


def _instant(cell: str, unit: TimeUnit, mark: str) -> dates.Atomic:
    text, count = cells.narrow(cell), unit.counted
    if count is None:
        if unit.day_first is not None:
            text = re.sub(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})", r"\3-\2-\1" if unit.day_first else r"\3-\1-\2", text)
        return instant(text, unit.clock)
    try:
        reading = count.start + timedelta(
            seconds=(cells.number(text, mark) - count.at_start) * (unit.step_s or count.step_s)
        )
    except OverflowError:
        reading = datetime.max
    if not _FIRST_COUNTED_YEAR <= reading.year <= dates.LAST_YEAR:
        raise InputError(
            f"{cell!r:.40} is no date from {_FIRST_COUNTED_YEAR} to {dates.LAST_YEAR} in this column's unit"
        )
    scale, offset = unit.clock or Clock()
    return dates.atomic(reading.replace(tzinfo=timezone(offset)), scale)


def _iso_column(texts: list[str], clock: Clock | None) -> tuple[Array, datetime] | None:
    """A whole column at once, if it is in plain ISO 8601 and its clock keeps step with TAI throughout."""
    zones = {found and found[1] for found in map(_ISO.fullmatch, texts)}
    if len(zones) > 1 or (zone := zones.pop()) is None:
        return None
    try:
        readings = np.array([text.removesuffix(zone) for text in texts], dtype="datetime64[us]")
        first, earliest, latest = (instant(texts[row], clock) for row in (0, readings.argmin(), readings.argmax()))
    except ValueError:
        return None
    if latest - earliest != (readings.max() - readings.min()).item():
        return None
    epoch = dates.epoch_at(first)
    return (readings - readings[0]) / np.timedelta64(1, "s") + dates.seconds_from(epoch, first), epoch


def _elapsed(table: Table, field: Field, unit: TimeUnit, blanks: bool) -> Times:
    """A column of seconds or the like, from the date that its heading or a statement gives, if any does."""

    def read(cell: str) -> float:
        if blanks and not cell:
            return np.nan
        seconds = cells.clock(cell)
        return cells.number(cell, table.mark) * (unit.step_s or 1.0) if seconds is None else seconds

    bare = cells.bare_numbers(table.texts(field), table.mark)
    seconds = np.array(table.convert(field, read)) if bare is None else bare * (unit.step_s or 1.0)
    origins = set()
    if unit.origin:
        try:
            origins.add(instant(unit.origin, unit.clock))
        except InputError as error:
            raise table.error(None, f"column {field.heading}: {error}") from None
    for statement in table.stated(ORIGIN_KEYS):
        if statement.gives_date:
            with table.heeding(statement) as value:
                origins.add(instant(value, unit.clock))
                if len(origins) > 1:
                    raise InputError("this is a second date for time 0, and differs from the first")
    if not origins:
        return Times(seconds, None, field)
    epoch = dates.epoch_at(origin := origins.pop())
    return Times(seconds + dates.seconds_from(epoch, origin), epoch, field)
