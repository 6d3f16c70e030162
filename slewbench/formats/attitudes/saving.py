"""A trajectory written out in the format that its file's name asks for, labelled with what it really holds."""

from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from slewbench.formats.attitudes import aem, stk
from slewbench.formats.attitudes.interpolable import interpolable_rows
from slewbench.formats.tables.writing import trajectory_csv
from slewbench.formats.text import FilePath, checked_path, located, write_csv, write_whole
from slewbench.problems.checks import Array
from slewbench.problems.earth import frames
from slewbench.problems.earth.dates import checked_epoch
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.trajectory import Trajectory, checked_trajectory
from slewbench.problems.notes import note

DEFAULT_EPOCH = datetime(2000, 1, 1, 12, tzinfo=UTC)
DEFAULT_FRAME = "EME2000"
_WRITERS = {".aem": aem.as_text, ".a": stk.as_text}


def save_trajectory(
    trajectory: Trajectory,
    path: FilePath,
    *,
    epoch: datetime | str | None = None,
    name: str = "spacecraft",
    frame: str | None = None,
    problem: Problem | None = None,
) -> None:
    """Write CSV, or by the file's extension CCSDS AEM (`.aem`) or STK (`.a`).

    Args:
        epoch: the date of time 0, in place of the trajectory's own.
        name: the object's, in an AEM.
        frame: the inertial frame to write in. Attitudes that have a frame are converted; others are labelled with it.
        problem: the one that the trajectory answers. An AEM or STK file then holds the flight of the torques, and
            otherwise a cubic through the trajectory's states.
    """
    checked_trajectory(trajectory)
    checked_path(path)
    if problem is not None:
        trajectory = checked_problem(problem).labelled(trajectory)
    date = checked_epoch(epoch) or trajectory.epoch
    if trajectory.epoch not in (None, date):
        note(f"{path}: time 0 is dated {date}, as asked, though the trajectory's own date is {trajectory.epoch}")
    wanted = frames.checked_frame(frame) or trajectory.frame

    def in_frame(attitudes: Array, times: Array) -> Array:
        if trajectory.frame is None or wanted is None:
            return attitudes
        return frames.converted(attitudes, trajectory.frame, wanted, date, times)

    write = _WRITERS.get(Path(path).suffix.lower())
    with located(path):
        if write is None:
            claimed = None if trajectory.attitudes is None else in_frame(trajectory.attitudes, trajectory.times)
            text = trajectory_csv(replace(trajectory, attitudes=claimed, epoch=date, frame=wanted))
        else:
            times, attitudes, rates = interpolable_rows(trajectory, problem)
            columns = np.hstack([in_frame(attitudes, times), np.degrees(rates)])
            text = write(times, columns, date or DEFAULT_EPOCH, wanted or DEFAULT_FRAME, name)
            _note_defaults(path, date, wanted)
    if write is None:
        write_csv(path, text, "the other formats are .aem and .a")
    else:
        write_whole(path, text)


def _note_defaults(path: FilePath, epoch: datetime | None, frame: str | None) -> None:
    if epoch is None:
        note(
            f"{path}: nothing dates the attitudes, so time 0 is written as {DEFAULT_EPOCH:%Y-%m-%dT%H:%M}; see --epoch"
        )
    if frame is None:
        note(f"{path}: nothing names the attitudes' inertial frame, so it is written as {DEFAULT_FRAME}; see --frame")
