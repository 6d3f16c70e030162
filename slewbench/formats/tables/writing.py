"""Schedules, trajectories and other rows as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from slewbench.formats.dates import is_date, moment
from slewbench.formats.tables.comments import EPOCH_KEYS, NOT_STATED, comments
from slewbench.formats.text import FilePath, checked_path, inert, write_csv
from slewbench.problems.checks import Array, instance
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.notes import note

_QUATERNION = ("qx", "qy", "qz", "qw")
_RATES = ("wx", "wy", "wz")


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]], remarks: Sequence[str] = ()) -> str:
    """CSV text, in which numbers keep their full precision and text stays text."""
    out = io.StringIO()
    out.writelines(f"# {re.sub(r'[,;]', ' ', ' '.join(remark.split()))}\n" for remark in remarks)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(
        [inert(cell) if isinstance(cell, str) else "" if cell != cell else cell for cell in row] for row in rows
    )
    return out.getvalue()


def save_schedule(schedule: Schedule, path: FilePath, *, comment: str = "") -> None:
    """Write a schedule as CSV, with whichever it has of a date, a frame, rates and dwells."""
    instance("schedule", schedule, Schedule)
    checked_path(path)
    header, columns = ["t", *_QUATERNION], [schedule.times[:, None], schedule.attitudes]
    for names, values in ((_RATES, schedule.rates), (["dwell"], schedule.dwells[:, None])):
        if values.any():
            header += names
            columns.append(values)
    remarks = _dating_comments(schedule.epoch, schedule.frame)
    if comment and not _restates_epoch(schedule, path, comment):
        remarks.insert(0, comment)
    text = as_csv(header, np.hstack(columns).tolist(), remarks)
    write_csv(path, text, "an AEM or STK file holds a flight, which `slewbench point --out` writes")


def _restates_epoch(schedule: Schedule, path: FilePath, comment: str) -> bool:
    """Programs for version 0.1 date a schedule by a comment. A file must not have two dates."""
    for each in (stated := comments(0, comment)) if schedule.epoch else []:
        if re.fullmatch(EPOCH_KEYS, each.key) and is_date(each.value):
            with suppress(InputError):
                if moment(each.value) == schedule.epoch:
                    return len(stated) == 1
            note(f"{path}: the comment {comment!r:.80} is left out, as the schedule counts from {schedule.epoch}")
            return True
    return False


def trajectory_table(trajectory: Trajectory) -> tuple[list[str], Array]:
    """The headings and the rows of a trajectory's file."""
    header, columns = ["t"], [trajectory.times[:, None]]
    for names, values in (
        (_QUATERNION, trajectory.attitudes),
        (_RATES, trajectory.rates),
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
    return as_csv(header, rows.tolist(), _dating_comments(trajectory.epoch, trajectory.frame))


def _dating_comments(epoch: datetime | None, frame: str | None) -> list[str]:
    """The comments that give a table its date and frame. A date never stands alone, as it did in version 0.1."""
    dated = [f"Seconds from {epoch.isoformat()}"] if epoch else []
    return [*dated, f"Frame: {frame or NOT_STATED}"] if epoch or frame else []
