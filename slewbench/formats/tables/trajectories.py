"""Trajectories as tables."""

import numpy as np

from slewbench.formats.tables.attitude_columns import (
    ATTITUDE_COLUMNS,
    QUATERNION,
    QUATERNION_HEADINGS,
    RATE_COLUMNS,
    RATE_HEADINGS,
    read_attitudes,
    read_frame,
    read_rates,
)
from slewbench.formats.tables.columns import Column, Units
from slewbench.formats.tables.statements import dating_comments
from slewbench.formats.tables.table import Table, as_csv, idle_options, read_grid, table_content
from slewbench.formats.tables.time_columns import TIME_COLUMNS, read_times
from slewbench.formats.text import FilePath, located
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.trajectory import Trajectory

MAX_ROWS = 500_000
TORQUE = Column("torques", r"(?:u|torque|tau)(?P<part>[1-9]\d?)", Units({"nm": 1.0, "mnm": 1e-3}), "torque|u")
MOMENTUM = Column("momenta", r"(?:r|momentum)(?P<part>[1-9]\d?)", Units({"nms": 1.0, "mnms": 1e-3}), "moment(um|a)|r")
TRAJECTORY_COLUMNS = (TORQUE, MOMENTUM, *ATTITUDE_COLUMNS, *RATE_COLUMNS, *TIME_COLUMNS)


def load_trajectory(
    path: FilePath,
    *,
    scalar: str | None = None,
    euler: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Trajectory:
    """Read times and torques, with whichever states the file claims. The options are those of `load_schedule`."""
    content = table_content(path, encoding)
    grid = read_grid(path, content, TRAJECTORY_COLUMNS, MAX_ROWS, sheet)
    table = Table(grid, TRAJECTORY_COLUMNS, scalar=scalar, euler=euler, **idle_options(content, encoding, sheet))
    times, torques = read_times(table), _numbered(table, TORQUE, "u")
    if times is None or torques is None:
        raise table.missing("u1" if times else "t" if torques is not None else "t, u1")
    seconds = times.seconds
    if (backwards := np.diff(seconds) < 0).any():
        row = int(backwards.argmax())
        raise table.error(row + 1, f"time goes back from {seconds[row]:g} to {seconds[row + 1]:g} s")
    attitudes = read_attitudes(table, scalar, euler) if euler or table.fields(QUATERNION) else None
    rates, momenta, frame = read_rates(table), _numbered(table, MOMENTUM, "r"), read_frame(table)
    with located(path):
        trajectory = Trajectory(seconds, torques, attitudes, rates, momenta, epoch=times.epoch, frame=frame)
    table.finish()
    return trajectory


def _numbered(table: Table, column: Column, letter: str) -> Array | None:
    """The columns such as u1, u2 and so on, if there are any."""
    last = max((int(field.part) for field in table.fields(column)), default=0)
    if last and f"{letter}0" in (heading.lower().replace("_", "") for _, heading in table.unread()):
        raise table.error(None, f"the {column.meaning} are numbered from 0; number them from {letter}1")
    return table.family(column, {f"{letter}{n}": [str(n)] for n in range(1, last + 1)}) if last else None


def trajectory_table(trajectory: Trajectory) -> tuple[list[str], Array]:
    """The headings and the rows of a trajectory's file."""
    header, columns = ["t"], [trajectory.times[:, None]]
    for names, values in (
        (QUATERNION_HEADINGS, trajectory.attitudes),
        (RATE_HEADINGS, trajectory.rates),
        ("r", trajectory.momenta),
        ("u", trajectory.torques),
    ):
        if values is not None:
            header += [f"{names}{n + 1}" for n in range(values.shape[1])] if isinstance(names, str) else names
            columns.append(values)
    return header, np.hstack(columns)


def trajectory_csv(trajectory: Trajectory) -> str:
    """A trajectory as CSV text, with its date and frame if it has them."""
    header, rows = trajectory_table(trajectory)
    return as_csv(header, rows.tolist(), dating_comments(trajectory.epoch, trajectory.frame))
