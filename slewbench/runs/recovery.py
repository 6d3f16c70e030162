"""Before a run: find what is damaged in its folder, set that aside, and keep all that is sound."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from typing import Any

from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note
from slewbench.runs import salvage, store, witnesses
from slewbench.runs.entries import DamageError, Entry
from slewbench.runs.folder import INFO, TABLE, TrajectoryFiles, check_settings, load_info
from slewbench.runs.results_table import lines_of, load_table

_STORE_FILES = store.FILE, *store.LOGS, f"{store.FILE}-shm"
_Check = Callable[[Entry, Mapping[str, str]], Entry]
"""Given an entry and the problems by key, it gives the entry to keep or raises `DamageError`."""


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


class Recovery:
    """The mending of one folder, which must be `held`. `info` is its `run.json`, or empty if that cannot be trusted."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._copies = TrajectoryFiles(folder)
        self.info = self._earlier_info()
        self._lines = self._earlier_lines()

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

    def _earlier_info(self) -> dict[str, Any]:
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

    def _earlier_lines(self) -> dict[str, witnesses.Line]:
        if not (self._folder / TABLE).exists():
            return {}
        try:
            return {line["key"]: line for line in lines_of(load_table(self._folder / TABLE, self.info))}
        except DamageError as error:
            note(f"{self._folder / TABLE} is damaged: {error}. It is set aside in {self._aside}, and written again")
            return {}

    def mend_store(self, wanted: Set[str], tolerances: Tolerances, problems: Mapping[str, str]) -> None:
        """Leave a sound store, or none.

        Args:
            wanted: the keys that the run may read, all under these `tolerances`. Such a record with no checksum is
                checked by other means, and then given one.
            problems: the run's own, by key, which stand in for any that the store has lost.
        """
        if not any((self._folder / name).exists() for name in (store.FILE, *store.LOGS, TABLE)):
            return
        check = partial(self._checked, wanted, tolerances)
        try:
            newly_sealed = self._audit(check)
        except DamageError as error:
            self._rebuild(str(error), check, problems)
        else:
            if newly_sealed:
                with store.writing(self._folder) as records:
                    records.put((), newly_sealed)

    def _checked(self, wanted: Set[str], tolerances: Tolerances, entry: Entry, problems: Mapping[str, str]) -> Entry:
        if entry.problem_key not in problems:
            raise DamageError("a record's problem is missing")
        if entry.key not in wanted:
            return entry
        line, copy = self._lines.get(entry.key), self._copies.of(entry.key)
        witnesses.check_entry(entry, problems[entry.problem_key], tolerances, line, copy)
        return entry if entry.checksum else entry.sealed()

    def _audit(self, check: _Check) -> list[Entry]:
        """Check the whole store. Gives the entries that have now earned a checksum."""
        if not (self._folder / store.FILE).exists():
            raise DamageError("it is missing")
        with store.reading(self._folder) as records:
            records.check_structure()
            if not 0 <= records.version <= store.FORMAT_VERSION:
                raise DamageError(f"its format version is not that of {INFO}")
            if self._lines.keys() - records.keys():
                raise DamageError(f"it lacks rows that {TABLE} has")
            problems = records.problems()
            return [checked for entry in records.entries() if (checked := check(entry, problems)) is not entry]

    def _sound(self, check: _Check, entries: Iterable[Entry], problems: Mapping[str, str]) -> Iterator[Entry]:
        seen = set()
        for entry in entries:
            with suppress(DamageError):
                if entry.key not in seen:
                    yield check(entry, problems)
                    seen.add(entry.key)

    def _rebuild(self, cause: str, check: _Check, known: Mapping[str, str]) -> None:
        """The new store is finished before the old one is moved, so a stop on the way loses nothing."""
        folder = self._folder
        with tempfile.TemporaryDirectory(prefix=".salvage-", dir=folder) as scratch:
            with store.writing(Path(scratch)) as records:
                if (folder / store.FILE).exists():
                    problems = salvage.problems(folder) | dict(known)
                    records.put(problems.items(), self._sound(check, salvage.entries(folder), problems))
                # Without run.json, nothing says that the records are plain enough for the first format.
                records.require_version(self.info.get("format_version", store.FORMAT_VERSION))
                kept = records.keys()
            aside = self._aside
            for name in _STORE_FILES:
                if (folder / name).exists():
                    (folder / name).rename(aside / name)
            Path(scratch, store.FILE).rename(folder / store.FILE)
        lost = sorted({line["method"] for key, line in self._lines.items() if key not in kept})
        note(
            f"{folder / store.FILE} is damaged: {cause}. What there was is set aside in {aside}. "
            f"Sound records kept: {len(kept):,}. The rest are solved again"
            + (f", by each run that names their method ({', '.join(lost)})" if lost else "")
        )
