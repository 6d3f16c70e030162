"""Before a run: find what is damaged in its folder, and set that aside."""

import shutil
from contextlib import suppress
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note
from slewbench.runs import store, witnesses
from slewbench.runs.entries import DamageError
from slewbench.runs.folder import INFO, TABLE, TrajectoryFiles, check_settings, load_info
from slewbench.runs.results_table import lines_of, load_table

_STORE_FILES = store.FILE, *store.LOGS, f"{store.FILE}-shm"


def refuse_foreign(folder: Path) -> None:
    """Refuse a folder whose results are someone else's, or a published copy."""
    tables = [path.name for path in folder.glob(f"{TABLE}*")]
    if tables and not (folder / store.FILE).exists() and (tables != [TABLE] or not _sound_info(folder)):
        raise InputError(
            f"{folder}: it holds results with no {store.FILE}, which a run would lose; choose another folder"
        )


def _sound_info(folder: Path) -> dict[str, Any]:
    with suppress(InputError):
        return load_info(folder)
    return {}


def recover(folder: Path) -> dict[str, Any]:
    """Leave a folder that is `held` with a sound store or none. Gives its `run.json`, empty if that is not sound."""
    recovery = _Recovery(folder)
    info = recovery.sound_info()
    recovery.check_store(info, recovery.sound_lines(info))
    return info


class _Recovery:
    """The checks of one folder's three files. All that is damaged goes to the same new folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def _aside(self) -> Path:
        """A new folder for the damaged files. The table and its settings are copied there, as they will be replaced."""
        aside = next(path for number in count(1) if not (path := self._folder / f"damaged-{number}").exists())
        aside.mkdir()
        for name in (INFO, TABLE):
            if (self._folder / name).is_file():
                shutil.copy2(self._folder / name, aside)
        return aside

    def _stored_version(self) -> int | None:
        with suppress(DamageError, FileNotFoundError), store.reading(self._folder) as records:
            return records.version
        return None

    def sound_info(self) -> dict[str, Any]:
        folder, version = self._folder, self._stored_version()
        # A later release marks both files with its format. One marked alone has been damaged.
        is_readable = version is not None and version <= store.FORMAT_VERSION
        try:
            info = load_info(folder)
            if is_readable and (folder / TABLE).exists():
                check_settings(folder, info)
            return info
        except InputError as error:
            if version is not None and not is_readable:
                raise InputError(
                    f"{folder / store.FILE}: it has format version {version}, "
                    f"and this slewbench reads up to {store.FORMAT_VERSION}; upgrade it"
                ) from None
            if (folder / INFO).exists() and not (folder / store.FILE).exists():
                raise InputError(f"{folder}: its {INFO} is not one that this run can replace: {error}") from None
            if (folder / INFO).exists() or (folder / TABLE).exists():
                note(
                    f"{folder / INFO} is damaged or missing, and is written again; what there was is in {self._aside}. "
                    "The rows of other methods come back when a run names them"
                )
            return {}

    def sound_lines(self, info: dict[str, Any]) -> dict[str, witnesses.Line]:
        if not (self._folder / TABLE).exists():
            return {}
        try:
            return {line["key"]: line for line in lines_of(load_table(self._folder / TABLE, info))}
        except DamageError as error:
            note(f"{self._folder / TABLE} is damaged: {error}. It is set aside in {self._aside}, and written again")
            return {}

    def check_store(self, info: dict[str, Any], lines: dict[str, witnesses.Line]) -> None:
        folder = self._folder
        if not any((folder / name).exists() for name in (store.FILE, *store.LOGS, TABLE)):
            return
        try:
            _audit(folder, info, lines)
        except DamageError as error:
            for name in _STORE_FILES:
                if (folder / name).exists():
                    (folder / name).rename(self._aside / name)
            methods = ", ".join(sorted({line["method"] for line in lines.values()}))
            note(
                f"{folder / store.FILE} is damaged: {error}. What there was is set aside in {self._aside}. "
                f"Its rows are solved again, by each run that names their method{f' ({methods})' * bool(methods)}"
            )


def _audit(folder: Path, info: dict[str, Any], lines: dict[str, witnesses.Line]) -> None:
    """Raise `DamageError` unless the whole store is sound, and agrees with the `lines` of the table."""
    if not (folder / store.FILE).exists():
        raise DamageError("it is missing")
    with store.reading(folder) as records:
        records.check_structure()
        if lines.keys() - records.keys():
            raise DamageError(f"it lacks rows that {TABLE} has")
        problems, copies = records.problems(), TrajectoryFiles(folder)
        tolerances = Tolerances(**info["settings"]["tolerances"]) if info else None
        for entry in records.entries():
            if entry.problem_key not in problems:
                raise DamageError("a record's problem is missing")
            line = lines.get(entry.key)  # a record with none may be of an earlier run, at other tolerances
            witnesses.check_entry(
                entry, problems[entry.problem_key], tolerances if line else None, line, copies.of(entry.key)
            )
