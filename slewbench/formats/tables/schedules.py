"""Files of attitudes: schedules, and plain lists."""

import re
from pathlib import Path

import numpy as np

from slewbench.formats.attitudes import aem
from slewbench.formats.dates import moment
from slewbench.formats.tables.attitude_columns import (
    ATTITUDE_COLUMNS,
    FRAME,
    QUATERNION_HEADINGS,
    RATE_COLUMNS,
    RATE_HEADINGS,
    read_attitudes,
    read_frame,
    read_rates,
)
from slewbench.formats.tables.statements import dating_comments, statements
from slewbench.formats.tables.table import NAME, Table, as_csv, idle_options, note_unused, read_grid, table_content
from slewbench.formats.tables.time_columns import (
    DWELL_COLUMNS,
    TIME_COLUMNS,
    check_order,
    read_dwells,
    read_times,
)
from slewbench.formats.tables.time_fields import ORIGIN_KEYS
from slewbench.formats.text import FilePath, checked_path, write_csv
from slewbench.problems.checks import Array, instance
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import MAX_NODES
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.notes import note

MAX_ATTITUDES = 2_000
SCHEDULE_COLUMNS = (*ATTITUDE_COLUMNS, *RATE_COLUMNS, *TIME_COLUMNS, *DWELL_COLUMNS, NAME)
LIST_COLUMNS = (*ATTITUDE_COLUMNS, NAME)
_RELEASED_FRAME = "TEME"
"""That of every schedule that version 0.1 dated, with a "Seconds from" line and no other."""


def load_schedule(
    path: FilePath,
    *,
    scalar: str | None = None,
    segment: int | None = None,
    euler: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Schedule:
    """Read a table, a workbook or a CCSDS AEM. Dates count from the first row, whose date is the epoch.

    Args:
        scalar: "first" or "last", for columns named q1..q4.
        segment: one of an AEM's, from 1.
        euler: the sequence of Euler angles, such as "321" or "ZYX". The turns are intrinsic, from inertial to body.
        encoding: a text's code page.
        sheet: one of a workbook's, by name or from 1.
    """
    content = table_content(path, encoding)
    options = {"scalar": scalar, "euler": euler} | idle_options(content, encoding, sheet)
    if isinstance(content, str) and ("CCSDS_AEM_VERS" in content[:5000].upper() or Path(path).suffix.lower() == ".aem"):
        note_unused(path, [], options)
        return aem.read(path, content, segment)
    grid = read_grid(path, content, SCHEDULE_COLUMNS, MAX_NODES, sheet)
    table = Table(grid, SCHEDULE_COLUMNS, segment=segment, **options)
    if not (times := read_times(table)):
        raise table.missing("t")
    attitudes, rates, frame = read_attitudes(table, scalar, euler), read_rates(table), read_frame(table)
    dwells = np.nan_to_num(read_dwells(table, times))
    check_order(table, times.seconds)
    released = any(statement.text.startswith("Seconds from") for statement in table.stated("epoch"))
    if released and times.epoch and not (frame or table.stated(FRAME.names)):
        frame = _RELEASED_FRAME
        note(
            f"{path}: a date with no `# Frame:` line is as slewbench 0.1 wrote it, so the frame is taken to be {frame}"
        )
    try:
        schedule = Schedule(times.seconds, attitudes, rates, dwells=dwells, epoch=times.epoch, frame=frame)
    except InputError as error:
        raise table.error(getattr(error, "row", 0), str(error)) from None
    table.finish()
    return schedule


def save_schedule(schedule: Schedule, path: FilePath, *, comment: str = "") -> None:
    """Write a schedule as CSV, with whichever it has of a date, a frame, rates and dwells."""
    instance("schedule", schedule, Schedule)
    checked_path(path)
    header, columns = ["t", *QUATERNION_HEADINGS], [schedule.times[:, None], schedule.attitudes]
    for names, values in ((RATE_HEADINGS, schedule.rates), (["dwell"], schedule.dwells[:, None])):
        if values.any():
            header += names
            columns.append(values)
    comments = dating_comments(schedule.epoch, schedule.frame)
    if comment and not _restates_epoch(schedule, path, comment):
        comments.insert(0, comment)
    text = as_csv(header, np.hstack(columns).tolist(), comments)
    write_csv(path, text, "an AEM or STK file holds a flight, which `slewbench point --out` writes")


def _restates_epoch(schedule: Schedule, path: FilePath, comment: str) -> bool:
    """Programs for version 0.1 date a schedule by a comment. A file must not have two dates."""
    for statement in statements(0, comment) if schedule.epoch else []:
        if re.fullmatch(ORIGIN_KEYS, statement.key):
            try:
                same = moment(statement.value) == schedule.epoch
            except InputError:
                same = False
            if not same:
                note(f"{path}: the comment {comment!r:.80} is left out, as the schedule counts from {schedule.epoch}")
            return not same or statement.text == comment
    return False


def load_attitudes(
    path: FilePath,
    scalar: str | None = None,
    *,
    euler: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> tuple[list[str], Array]:
    """The names (by default the numbers from 1) and the quaternions of a list of attitudes."""
    content = table_content(path, encoding)
    grid = read_grid(path, content, LIST_COLUMNS, MAX_ATTITUDES, sheet)
    table = Table(grid, LIST_COLUMNS, scalar=scalar, euler=euler, **idle_options(content, encoding, sheet))
    attitudes, named = read_attitudes(table, scalar, euler), table.field(NAME)
    read_frame(table)  # slews between attitudes are the same in any frame, provided that it is one, and inertial
    names = [" ".join(name.split()) for name in table.texts(named)] if named else [""] * len(table)
    table.finish()
    return [name or str(number) for number, name in enumerate(names, 1)], attitudes
