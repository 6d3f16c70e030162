"""Trajectory files."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from slewbench.formats import aem, stk
from slewbench.formats.table import Table, as_csv
from slewbench.formats.text import FilePath, located, write_whole
from slewbench.problems.errors import InputError
from slewbench.problems.trajectory import Trajectory

MAX_ROWS = 500_000
DEFAULT_EPOCH = datetime(2000, 1, 1, 12, tzinfo=UTC)
RATES = ("wx", "wy", "wz")
QUATERNION = ("qx", "qy", "qz", "qw")


def load_trajectory(path: FilePath, *, scalar: str | None = None) -> Trajectory:
    """Read times and torques, with whichever states the file claims. `scalar` ("first" or "last") is for q1..q4."""
    table = Table(path, MAX_ROWS)
    table.require("t", "u1")
    times = table.times()[0]
    if (backwards := np.diff(times) < 0).any():
        row = int(backwards.argmax())
        raise table.error(row + 1, f"time goes back from {times[row]:g} to {times[row + 1]:g} s")
    attitudes = table.quaternions(scalar) if any(name in table for name in (*QUATERNION, "q1")) else None
    torques, rates, momenta = table.numbered("u"), table.optional(RATES), table.numbered("r")
    assert torques is not None
    with located(path):
        return Trajectory(times, torques, attitudes, rates, momenta)


def save_trajectory(
    trajectory: Trajectory, path: FilePath, *, epoch: datetime | None = None, name: str = "spacecraft"
) -> None:
    """Write CSV, or by the file's extension CCSDS AEM (`.aem`) or STK (`.a`), in which time 0 is `epoch`."""
    write = {".aem": aem.as_text, ".a": stk.as_text}.get(Path(path).suffix.lower())
    if write is None:
        write_whole(path, _as_csv(trajectory))
        return
    if trajectory.attitudes is None or trajectory.rates is None:
        raise InputError(f"{path}: an attitude file needs a trajectory with attitudes and rates")
    rows = np.append(True, np.diff(trajectory.times) > 1e-9)  # a jump in torque is no jump in attitude
    attitudes = trajectory.attitudes[rows] / np.linalg.norm(trajectory.attitudes[rows], axis=1, keepdims=True)
    columns = np.hstack([attitudes, np.degrees(trajectory.rates[rows])])
    epoch = epoch or DEFAULT_EPOCH
    write_whole(
        path, write(trajectory.times[rows], columns, epoch.replace(tzinfo=epoch.tzinfo or UTC).astimezone(UTC), name)
    )


def _as_csv(trajectory: Trajectory) -> str:
    header, columns = ["t"], [trajectory.times[:, None]]
    for names, values in (
        (QUATERNION, trajectory.attitudes),
        (RATES, trajectory.rates),
        ("r", trajectory.momenta),
        ("u", trajectory.torques),
    ):
        if values is not None:
            header += [f"{names}{n + 1}" for n in range(values.shape[1])] if isinstance(names, str) else names
            columns.append(values)
    return as_csv(header, np.hstack(columns).tolist())
