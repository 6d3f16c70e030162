"""A run folder as its readers see it: `results.csv`, `run.json`, and the records behind them."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from slewbench.formats.attitudes.saving import save_trajectory
from slewbench.formats.stored import checksums
from slewbench.formats.stored.records import problem_from_json, versioned
from slewbench.formats.text import FilePath, checked_path, located, read_text, write_whole
from slewbench.problems.checks import instance
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.services import displayed, service
from slewbench.runs import results_table, store, witnesses
from slewbench.runs.entries import DamageError, Entry
from slewbench.runs.jobs import unpack
from slewbench.solvers.protocol import Iteration
from slewbench.solving import no_trajectory

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "slewbench-run"
INFO, TABLE = "run.json", "results.csv"
_INFO = "suite", "settings", "methods", "versions", "cpu", "date", "commit", "cores", "system", "jobs"
_SETTINGS = "origin", "tolerances", "restarts", "spacecraft", "slew_nodes", "slew_limits", "slews_at_rest"
_METHOD = "spec", "settings", "fingerprint", "made"
"""What every release has written: at the top of `run.json`, under its settings, and for each method."""
_KEY_IN_NAME = 8
"""So many digits of its row's key end the name of a trajectory's file."""
_RECOVERY = "give its `slewbench run` command again, which sets damaged files aside and solves again what they held"
_TRAJECTORY_FILES = 100
"""Runs of up to this many rows get a CSV file for each trajectory."""


class Details(NamedTuple):
    """What a run keeps of one solve besides its row."""

    problem: Problem
    trajectory: Trajectory | None
    history: tuple[Iteration, ...]


@displayed
@dataclass(frozen=True, eq=False)
class Run:
    """A stored run, from `run` or `load_run`.

    Attributes:
        folder: where it is stored.
        results: `results.csv`, with a row for each case and method.
        info: `run.json`: the settings, the methods, the versions and the machine.
    """

    folder: Path
    results: pd.DataFrame
    info: dict[str, Any]

    @property
    def has_details(self) -> bool:
        """Whether the folder still has its records, which a published copy may leave out."""
        return (self.folder / store.FILE).is_file()

    def details(self, case: str, method: str) -> Details:
        """The problem, the trajectory and the PTR history of one row.

        A user's own constraint comes back only if this process has already defined its class, with the same code.
        Otherwise it is known by name alone, and no flight is verified under it.
        """
        rows = self.results
        for column, name in (("case", case), ("method", method)):
            if not (rows[column] == instance(column, name, str)).any():
                raise InputError(f"{self.folder}: {unknown(column, name, rows[column].unique()):.300}")
            rows = rows[rows[column] == name]
        if not self.has_details:
            raise InputError(f"{self.folder}: {store.FILE} is missing, so there is no trajectory; {_RECOVERY}")
        line = next(results_table.lines_of(rows))
        with _advised(self.folder / store.FILE), store.reading(self.folder) as records:
            if (entry := records.entry(line["key"])) is None:
                raise DamageError("it lacks this row")
            problem, copy = records.problem(entry.problem_key), TrajectoryFiles(self.folder).of(entry.key)
            witnesses.check_entry(entry, problem, Tolerances(**self.info["settings"]["tolerances"]), line, copy)
        return _details(entry, problem)

    def trajectory(self, case: str, method: str) -> Trajectory:
        """The trajectory of one row, whose `to_dataframe` gives a table. Without one it raises `InputError`."""
        if (trajectory := self.details(case, method).trajectory) is None:
            rows = self.results
            row = rows[(rows["case"] == case) & (rows["method"] == method)].fillna({"message": ""}).iloc[0]
            raise no_trajectory(method, row["status"], row["message"])
        return trajectory

    def history(self, case: str, method: str) -> pd.DataFrame:
        """The PTR iterations of one row, as `Result.history` gives them."""
        return service("history_frame")(self.details(case, method).history)


def _details(entry: Entry, problem_json: str) -> Details:
    problem = problem_from_json(problem_json)
    trajectory = unpack(entry.trajectory) if entry.trajectory else None
    if trajectory is not None and isinstance(problem, Pointing):
        trajectory = replace(trajectory, epoch=problem.schedule.epoch, frame=problem.schedule.frame)
    return Details(problem, trajectory, tuple(Iteration(*step) for step in json.loads(entry.history)))


class TrajectoryFiles:
    """The files that a run has written under `trajectories/`."""

    def __init__(self, folder: Path) -> None:
        self.paths = set((folder / "trajectories").glob(f"*.{'[0-9a-f]' * _KEY_IN_NAME}.csv"))
        self._by_key = {path.stem[-_KEY_IN_NAME:]: path for path in self.paths}

    def of(self, key: str) -> Path | None:
        """That of a row."""
        return self._by_key.get(key[:_KEY_IN_NAME])


@contextmanager
def _advised(path: Path) -> Iterator[None]:
    """Name the file in which damage is found, and say how to recover."""
    try:
        yield
    except DamageError as error:
        raise InputError(f"{path} is damaged: {error}. To recover, {_RECOVERY}") from None


def load_info(folder: Path) -> dict[str, Any]:
    """A folder's `run.json`."""
    if not (folder / INFO).is_file():
        advice = f". If it has been lost, {_RECOVERY}" if (folder / store.FILE).exists() else ""
        raise InputError(f"{folder}: not a run folder, as it has no {INFO}{advice}")
    try:
        text = read_text(folder / INFO)
        with located(folder / INFO):
            info = versioned(text, FORMAT, store.FORMAT_VERSION)
            _check_info(info)
    except InputError as error:
        raise InputError(f"{error}. If it is damaged, {_RECOVERY}") from None
    return info


def _check_info(info: dict[str, Any]) -> None:
    """Check the fields, and take the checksum out of them."""
    is_sealed = checksums.NAME in info or results_table.CHECKSUM in info
    if is_sealed and info.pop(checksums.NAME, None) != checksums.json_checksum(info):
        raise InputError("it does not match its checksum")
    try:
        parts = (info, _INFO), (info["settings"], _SETTINGS), *((each, _METHOD) for each in info["methods"].values())
        missing = [key for part, keys in parts for key in keys if key not in part]
        Tolerances(**info["settings"]["tolerances"])
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"a field is missing or unknown: {error}") from None
    if missing:
        raise InputError(f"it lacks {', '.join(missing)}")


def check_settings(folder: Path, info: dict[str, Any]) -> None:
    """Hold the spacecraft of a finished run with no checksums, from which a slew model is built, against its store."""
    if results_table.CHECKSUM in info:
        return
    is_stored = True
    with suppress(DamageError), store.reading(folder) as records:
        if not all(map(records.has_problem_with, info["settings"]["spacecraft"])):
            records.check_structure()
            is_stored = not records.problems()  # which raises if the fault is the store's
    if not is_stored:
        with _advised(folder / INFO):
            raise DamageError(f"its spacecraft is not that of {store.FILE}")


def load_run(folder: FilePath) -> Run:
    """Open a run folder, and change nothing in it. Its table may be compressed, as `results.csv.gz`.

    A damaged file is an `InputError` that says how to recover.
    """
    folder = checked_path(folder, "folder")
    info = load_info(folder)
    path = next((path for name in (TABLE, f"{TABLE}.gz") if (path := folder / name).is_file()), None)
    if path is None:
        raise InputError(f"{folder}: there is no {TABLE} yet; give its `slewbench run` command again to finish it")
    with _advised(path):
        run = Run(folder, results_table.load_table(path, info), info)
        if strangers := set(run.results["method"]) - set(info["methods"]):
            raise DamageError(f"{INFO} does not know its method {min(strangers)!r}")
    if run.has_details:
        with _advised(folder / store.FILE), store.reading(folder) as records:
            records.check_structure()
            if results_table.CHECKSUM not in info:
                for line in results_table.lines_of(run.results):
                    if (row := records.row(line["key"])) is None:
                        raise DamageError(f"it lacks rows that {TABLE} has")
                    witnesses.check_line(row, line)
        check_settings(folder, info)
    return run


def save_info(folder: Path, info: dict[str, Any], version: int) -> None:
    """Write `run.json`."""
    data = json.loads(json.dumps({"format": FORMAT, "format_version": version} | info, default=repr))
    write_whole(folder / INFO, json.dumps(data | {checksums.NAME: checksums.json_checksum(data)}, indent=1) + "\n")


def save_results(folder: Path, info: dict[str, Any], rows: Sequence[dict[str, Any]], records: store.Store) -> None:
    """Write `results.csv`, its checksum into `run.json` and, for a small run, the trajectories."""
    table = results_table.table_text(rows).encode()
    save_info(folder, info | {results_table.CHECKSUM: results_table.table_checksum(table)}, records.version)
    write_whole(folder / TABLE, table)
    kept = set()
    for row in rows if len(rows) <= _TRAJECTORY_FILES else ():
        entry = records.entry(row["key"])
        if entry and (trajectory := _details(entry, records.problem(entry.problem_key)).trajectory):
            stem = re.sub(r"[^\w+=@-]", "_", f"{row['case']}_{row['method']}", flags=re.ASCII)[:100].lstrip("-")
            kept.add(path := folder / "trajectories" / f"{stem}.{row['key'][:_KEY_IN_NAME]}.csv")
            save_trajectory(trajectory, path)
    for path in TrajectoryFiles(folder).paths - kept:
        path.unlink()  # of rows that are no longer in the table; the store still has them
