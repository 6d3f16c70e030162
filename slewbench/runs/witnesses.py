"""Checks of a record against what else is known: its line of `results.csv`, its trajectory's file, and its flight.

They are all that protects the records of slewbench 0.1, which have no checksum.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from slewbench.formats.stored.records import plain, problem_from_json
from slewbench.problems.conditions.constraints import Undefined
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.referee.judge import verify
from slewbench.referee.verdict import PointingErrors
from slewbench.runs.entries import DamageError, Entry
from slewbench.runs.jobs import pack, unpack
from slewbench.solvers.protocol import Iteration, Solution, Status
from slewbench.solving import Result

Line = Mapping[str, Any]
"""A line of `results.csv`, by column."""
_GEOMETRY = "axis_x", "axis_y", "axis_z", "angle_deg"
_RELABELLED = "method", *_GEOMETRY
"""A line has these as its suite names them, and not as the record does."""
_FLOWN = "objective", "energy_j", "peak_power_w", "peak_rate_deg_s", *(item.name for item in fields(PointingErrors))
_LATER_COLUMNS = {"on_mesh", "way", "warning", "tolerances_met", "failures", "start_iterations"}
"""Those that a row of 0.1 lacks."""
_SAME_FIGURE = {"rel_tol": 1e-7, "abs_tol": 1e-8}
"""A flight is repeated to about 1e-12, which leaves this much room for another processor's rounding."""
_SAME_VIOLATION = {"rel_tol": 1e-6, "abs_tol": 1e-5}
"""A violation is a difference over a tolerance, and so magnifies rounding up to a millionfold."""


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


def check_entry(entry: Entry, problem: str, tolerances: Tolerances, line: Line | None, copy: Path | None) -> None:
    """Raise `DamageError` unless the entry agrees with its `line` and, if it has no checksum, with all the rest.

    `copy` is its trajectory's CSV file.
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
        is_sound = "verified" not in entry.row or _flies_as_stored(  # a bound or a first-order gap has no flight
            entry.row, problem_from_json(problem), trajectory, tolerances
        )
        if trajectory is not None:
            is_sound = is_sound and _is_packed_as(trajectory, entry.trajectory) and _matches(trajectory, copy)
    except Exception:  # NumPy's reader and the referee may raise anything on garbled bytes
        is_sound = False
    if not is_sound:
        raise DamageError("a trajectory does not match its row, or its copy under trajectories/")


def _is_packed_as(trajectory: Trajectory, data: bytes | None) -> bool:
    """A garbled shape leaves bytes over."""
    return len(pack(trajectory)) == len(data or b"")


@np.errstate(all="ignore")  # garbled numbers overflow
def _flies_as_stored(row: dict[str, Any], problem: Problem, flown: Trajectory | None, tolerances: Tolerances) -> bool:
    verdict = None if flown is None else verify(problem, flown, tolerances=tolerances)
    again = plain(Result(problem, row["method"], Solution(Status(row["status"]), flown), verdict).row())
    if set(row) - _LATER_COLUMNS != set(again) - _LATER_COLUMNS:
        return False
    if not all(_is_close(row[name], again[name], _SAME_FIGURE) for name in (*_FLOWN, *_GEOMETRY) if name in row):
        return False
    if any(isinstance(constraint, Undefined) for constraint in problem.all_constraints):
        return True  # the verdict cannot be repeated without the constraint's code
    return row["verified"] == again["verified"] and _is_close(row["violation"], again["violation"], _SAME_VIOLATION)


def _is_close(stored: float | None, found: float | None, within: dict[str, float]) -> bool:
    return stored is found if stored is None or found is None else isclose(stored, found, **within)


def _matches(trajectory: Trajectory, copy: Path | None) -> bool:
    """Whether the file has the very same numbers. One that is gone, or no longer such a table, has no say."""
    parts = trajectory.times[:, None], trajectory.attitudes, trajectory.rates, trajectory.momenta, trajectory.torques
    numbers = np.hstack([part for part in parts if part is not None])
    with suppress(OSError, ValueError):
        lines = [] if copy is None else [line for line in copy.read_text().splitlines() if not line.startswith("#")]
        written = np.array([line.split(",") for line in lines[1:]], dtype=float)
        return written.shape != numbers.shape or np.array_equal(written, numbers)
    return True
