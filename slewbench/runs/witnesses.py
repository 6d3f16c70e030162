"""Checks of a record against what else is known: its line of `results.csv`, its trajectory's file, and its flight.

They are all that protects the records of slewbench 0.1, which have no checksum.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from slewbench.formats.stored.records import problem_from_json
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.referee.judge import verify
from slewbench.runs.entries import DamageError, Entry
from slewbench.runs.jobs import pack, unpack
from slewbench.solvers.protocol import Iteration

Line = Mapping[str, Any]
"""A line of `results.csv`, by column."""
_RELABELLED = "method", "axis_x", "axis_y", "axis_z", "angle_deg"
"""A line has these as its suite names them, and not as the record does."""
_SAME_FIGURE = {"rel_tol": 1e-7, "abs_tol": 1e-8}
"""A flight is repeated to about 1e-10, which leaves this much room for another processor's rounding."""
_MISSED_PEAK = 1e-3
"""The referee of 0.1 sampled the peaks of rate and power, and missed less than this share of them."""


def check_line(row: dict[str, Any], line: Line) -> None:
    """Raise `DamageError` unless the line was written from this row."""
    for name, value in row.items():
        if name not in _RELABELLED and (name not in line or _cell(line[name]) != _cell(value)):
            raise DamageError(f"it and results.csv differ on the {name!a:.40} of case {line['case']!r}")


def _cell(value: object) -> object:
    """A value as it comes back from a CSV file, which has one kind of blank and ends text at a null."""
    if isinstance(value, str):
        return value.partition("\0")[0] or None
    return None if value != value else value


def check_entry(
    entry: Entry, problem: str, tolerances: Tolerances | None, line: Line | None, copy: Path | None
) -> None:
    """Raise `DamageError` unless the entry agrees with its `line` and, if it has no checksum, with all the rest.

    `tolerances` are those that it was judged at, if they are known, and `copy` is its trajectory's CSV file.
    """
    if entry.checksum is not None:
        # A stale log can bring back an earlier solve, checksum and all. No two solves take the very same time.
        if line is not None:
            check_line({"time_total_s": entry.row["time_total_s"]}, line)
        return
    if line is not None:
        check_line(entry.row, line)
    try:
        for step in json.loads(entry.history):
            Iteration(*step)
        trajectory = None if entry.trajectory is None else unpack(entry.trajectory)
        is_sound = trajectory is None or (
            len(pack(trajectory)) == len(entry.trajectory or b"")  # a garbled shape leaves bytes over
            and _matches(trajectory, copy)
        )
        if is_sound and tolerances and entry.row["verified"]:
            is_sound = trajectory is not None and _flies_as_stored(entry.row, problem, trajectory, tolerances)
    except Exception:  # NumPy's reader and the referee may raise anything on garbled bytes
        is_sound = False
    if not is_sound:
        raise DamageError("a trajectory does not match its row, or its copy under trajectories/")


@np.errstate(all="ignore")  # garbled numbers overflow
def _flies_as_stored(row: dict[str, Any], problem: str, trajectory: Trajectory, tolerances: Tolerances) -> bool:
    """Whether a verified answer still is, at the same cost. Its other figures change when the referee is improved."""
    tolerances = replace(tolerances, operating_limit=tolerances.operating_limit + _MISSED_PEAK)
    verdict = verify(problem_from_json(problem), trajectory, tolerances=tolerances)
    figures = (row["objective"], verdict.objective), (row["energy_j"], verdict.energy_j)
    return verdict.verified and all(old is None or isclose(old, new, **_SAME_FIGURE) for old, new in figures)


def _matches(trajectory: Trajectory, copy: Path | None) -> bool:
    """Whether the file has the very same numbers. One that is gone, or no longer such a table, has no say."""
    parts = trajectory.times[:, None], trajectory.attitudes, trajectory.rates, trajectory.momenta, trajectory.torques
    numbers = np.hstack([part for part in parts if part is not None])
    with suppress(OSError, ValueError):
        lines = [] if copy is None else [line for line in copy.read_text().splitlines() if not line.startswith("#")]
        written = np.array([line.split(",") for line in lines[1:]], dtype=float)
        return written.shape != numbers.shape or np.array_equal(written, numbers)
    return True
