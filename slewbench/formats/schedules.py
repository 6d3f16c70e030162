"""Files of attitudes: schedules, trajectories and plain lists."""

import re
from pathlib import Path

import numpy as np

from slewbench.formats.attitudes import aem
from slewbench.formats.tables.attitudes import MRPS, QUATERNIONS, read_attitudes, read_frame, read_rates
from slewbench.formats.tables.columns import Kind
from slewbench.formats.tables.declared import ATTITUDES, DWELLS, FRAME_KEYS, NAME, RATES, TIMES, WHEELS
from slewbench.formats.tables.table import Table, note_unused, open_table
from slewbench.formats.tables.times import check_order, read_dwells, read_times
from slewbench.formats.text import FilePath, InputFile, located
from slewbench.problems.checks import Array
from slewbench.problems.earth import orbital_frames
from slewbench.problems.earth.orbit import Orbit
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.schedule import MAX_TARGETS, Schedule
from slewbench.problems.maneuvers.trajectory import Trajectory

_MARKS = ("qx", "q1", "mrp1", "mrpx", "roll", "angle1")
SCHEDULE = Kind((*ATTITUDES, *RATES, *TIMES, *DWELLS, NAME), _MARKS, MAX_TARGETS)
TRAJECTORY = Kind((*WHEELS, *ATTITUDES, *RATES, *TIMES), ("u1",), max_rows=500_000)
LIST = Kind((*ATTITUDES, NAME), _MARKS, max_rows=2_000)
_MOST_WHEELS = 99


def load_schedule(
    path: FilePath,
    *,
    scalar: str | None = None,
    segment: int | None = None,
    euler: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    orbit: Orbit | None = None,
) -> Schedule:
    """Read a table, a workbook or a CCSDS AEM. Dates count from the first row, whose date is the epoch.

    Args:
        scalar: "first" or "last", for columns named q1..q4.
        segment: one of an AEM's, from 1.
        euler: the sequence of Euler angles, such as "321" or "ZYX". The turns are intrinsic, from inertial to body.
        encoding: a text's code page.
        sheet: one of a workbook's, by name or from 1.
        orbit: for a file that declares an orbital frame, such as LVLH. The attitudes are made inertial.
    """
    file, options = InputFile(path, encoding), {"scalar": scalar, "euler": euler, "sheet": sheet}
    if not file.is_archive and ("CCSDS_AEM_VERS" in file.opening[:5000].upper() or Path(path).suffix.lower() == ".aem"):
        note_unused(path, options)
        return aem.read(file, segment, orbit)
    table = open_table(file, SCHEDULE, encoding=encoding, segment=segment, orbit=orbit, **options)
    if not (times := read_times(table)):
        raise table.missing("t")
    attitudes, rates, frame, epoch = read_attitudes(table), read_rates(table), read_frame(table), times.epoch
    check_order(table, times.seconds)
    if frame and frame in orbital_frames.AXES:
        with located(path):
            motion = orbital_frames.to_inertial(
                frame, table.options.pop("orbit"), epoch, times.seconds, attitudes, rates
            )
        table.remark(orbital_frames.described(frame))
        attitudes, rates, epoch, frame = motion
    elif epoch and not frame and _is_from_first_release(table):
        frame = "TEME"
        table.remark("a date with no `# Frame:` line is as slewbench 0.1 wrote it, so the frame is taken to be TEME")

    def held(dwells: Array) -> Schedule:
        return Schedule(times.seconds, attitudes, rates, dwells=np.nan_to_num(dwells), epoch=epoch, frame=frame)

    dwells = read_dwells(table, times, check=held)
    try:
        schedule = held(dwells)
    except InputError as error:
        raise table.error(getattr(error, "row", 0), str(error)) from None
    table.finish()
    return schedule


def _is_from_first_release(table: Table) -> bool:
    dated = any(comment.key == "epoch" and comment.text.startswith("Seconds from") for comment in table.grid.comments)
    return dated and not any(re.fullmatch(FRAME_KEYS, comment.key) for comment in table.grid.comments)


def load_trajectory(
    path: FilePath,
    *,
    scalar: str | None = None,
    euler: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Trajectory:
    """Read times and torques, with whichever states the file claims. The options are those of `load_schedule`."""
    table = open_table(
        InputFile(path, encoding), TRAJECTORY, scalar=scalar, euler=euler, encoding=encoding, sheet=sheet
    )
    if not (times := read_times(table)):
        raise table.missing("t", "u1")
    before = np.append(-np.inf, times.seconds[:-1])
    table.refuse(times.seconds < before, "time goes back from {:g} to {:g} s", before, times.seconds)
    claimed = euler or sum(name in table for name in table.likeliest(QUATERNIONS + MRPS, required=False)) > 1
    torques, momenta = _numbered(table, "u"), _numbered(table, "r") if "r1" in table else None
    attitudes, rates, frame = read_attitudes(table) if claimed else None, read_rates(table), read_frame(table)
    with located(path):
        trajectory = Trajectory(times.seconds, torques, attitudes, rates, momenta, epoch=times.epoch, frame=frame)
    table.finish()
    return trajectory


def _numbered(table: Table, letter: str) -> Array:
    """The columns such as u1, u2 and so on, up to the last that is there."""
    last = max((number for number in range(1, _MOST_WHEELS + 1) if f"{letter}{number}" in table), default=1)
    return table.numbers(*(f"{letter}{number}" for number in range(1, last + 1)))


def load_attitudes(
    path: FilePath,
    scalar: str | None = None,
    *,
    euler: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> tuple[list[str], Array]:
    """The names (by default the numbers from 1) and the quaternions of a list of attitudes."""
    table = open_table(InputFile(path, encoding), LIST, scalar=scalar, euler=euler, encoding=encoding, sheet=sheet)
    attitudes, names = read_attitudes(table), table.texts("name")
    if (frame := read_frame(table)) in orbital_frames.AXES:  # slews between attitudes are alike in any inertial frame
        table.remark(f"the attitudes have no times, so {frame} is taken to stand still during each slew")
    table.finish()
    return [" ".join(name.split()) or str(number) for number, name in enumerate(names, 1)], attitudes
