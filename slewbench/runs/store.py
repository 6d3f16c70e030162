"""The records of a run folder, in SQLite: each is there whole or not at all, whatever stops the process."""

from __future__ import annotations

import json
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from slewbench.problems.errors import InputError
from slewbench.runs.entries import DamageError, Entry, checked_problem
from slewbench.runs.jobs import Job, Record, digest

FILE = "records.sqlite"
LOGS = f"{FILE}-wal", f"{FILE}-journal"
"""What SQLite leaves beside the file when it is stopped, and applies to it when it is next opened."""
FORMAT_VERSION = 3
"""The newest that is read. Each is the one before with more in a problem, so a folder has the first that serves."""
_TABLES = (
    "CREATE TABLE problems (key TEXT PRIMARY KEY, problem TEXT NOT NULL)",
    "CREATE TABLE records ( key TEXT PRIMARY KEY, problem TEXT NOT NULL, row TEXT NOT NULL, history TEXT NOT NULL, "
    "trajectory BLOB )",
)
_SURROUNDINGS = {
    getattr(sqlite3, f"SQLITE_{name}") for name in ("FULL", "IOERR", "CANTOPEN", "BUSY", "LOCKED", "PERM", "READONLY")
}
"""Errors that say nothing against the file's contents: a full disk, say."""
_WRITE_VERSION_AT = 18
"""In the file's header. SQLite takes any value there but 1 or 2 to mean that the file is read-only."""
_FAILURES = sqlite3.DatabaseError, UnicodeDecodeError, MemoryError
"""What `sqlite3` raises on a damaged file, whose garbled names and lengths it passes on."""


class Store:
    """Records by key. A key stands for a problem, a method's settings and the tolerances."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    @property
    def version(self) -> int:
        """The format of the records."""
        return self._db.execute("PRAGMA user_version").fetchone()[0]

    def require_version(self, version: int) -> None:
        """Mark the store as of this format at least, so that a release that would misread it refuses it."""
        self._db.execute(f"PRAGMA user_version = {max(version, self.version):d}")

    def check_structure(self) -> None:
        """Raise `DamageError` unless the format and the tables are ours, and every page and index is in order."""
        if not 0 <= self.version <= FORMAT_VERSION:
            raise DamageError("its format version is not that of run.json")
        tables = self._db.execute("SELECT sql FROM sqlite_master WHERE type = 'table'")
        if not set(_TABLES) <= {" ".join(str(sql).split()) for (sql,) in tables}:
            raise DamageError("its tables are missing or garbled")
        if self._db.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
            raise DamageError("it fails SQLite's integrity check")

    def keys(self) -> set[str]:
        """The keys of all records."""
        return {key for (key,) in self._db.execute("SELECT key FROM records")}

    def add(self, batch: list[tuple[Job, Record]]) -> None:
        """Keep records, in place of any with their keys."""
        problems = [(digest(job.problem), job.problem) for job, _ in batch]
        pairs = zip(batch, problems, strict=True)
        entries = [Entry(job.key, key, *record).sealed() for (job, record), (key, _) in pairs]
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO problems VALUES (?, ?)", problems)
            self._db.executemany("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)", map(Entry.columns, entries))

    def discard(self, keys: list[str]) -> None:
        """Forget records."""
        with self._db:
            self._db.executemany("DELETE FROM records WHERE key = ?", ((key,) for key in keys))

    def row(self, key: str) -> dict[str, Any] | None:
        """A record's figures, unchecked: for a store that has been audited, or to compare with another copy."""
        found = self._db.execute("SELECT row FROM records WHERE key = ?", (key,)).fetchone()
        return found and Entry.figures(found[0])[0]

    def entry(self, key: str) -> Entry | None:
        """A whole record, checked against its checksum if it has one."""
        found = self._db.execute("SELECT * FROM records WHERE key = ?", (key,)).fetchone()
        if found and found[0] != key:
            raise DamageError("its index leads to the wrong record")
        return found and Entry.read(found)

    def entries(self) -> Iterator[Entry]:
        """Every record, checked in the same way."""
        return map(Entry.read, self._db.execute("SELECT * FROM records"))

    def problem(self, key: str) -> str:
        """A problem's JSON, checked against its key."""
        found = self._db.execute("SELECT problem FROM problems WHERE key = ?", (key,)).fetchone()
        return checked_problem(key, found and found[0])

    def problems(self) -> dict[str, str]:
        """Every problem by its key, checked in the same way."""
        return {key: checked_problem(key, text) for key, text in self._db.execute("SELECT * FROM problems")}

    def has_problem_with(self, part: object) -> bool:
        """Whether this plain data is part of any problem."""
        text = json.dumps(part, separators=(",", ":"))
        return bool(self._db.execute("SELECT 1 FROM problems WHERE instr(problem, ?) LIMIT 1", (text,)).fetchone())


@contextmanager
def _opened(path: Path, options: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{options}", uri=True)) as connection:
            yield connection
    except _FAILURES as error:
        if getattr(error, "sqlite_errorcode", 0) % 256 in _SURROUNDINGS:  # the high bytes only refine the code
            raise OSError(f"{path}: {error}") from None
        raise DamageError(f"SQLite cannot read it: {ascii(str(error))[1:-1]:.100}") from None


def _logs(folder: Path) -> list[Path]:
    return [path for name in LOGS if (path := folder / name).is_file() and path.stat().st_size]


@contextmanager
def _viewing(folder: Path) -> Iterator[sqlite3.Connection]:
    """A connection that changes nothing in the folder. Applying a log would, so that is done to a copy."""
    with ExitStack() as stack:
        path, options = folder / FILE, "mode=ro&immutable=1"
        if logs := _logs(folder):
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for file in (path, *logs):
                shutil.copyfile(file, scratch / file.name)
            path, options = scratch / FILE, "mode=rw"
        yield stack.enter_context(_opened(path, options))


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """The store of a run folder, unchanged. It raises `DamageError` if the file is not whole."""
    if not (size := (folder / FILE).stat().st_size):
        raise DamageError("it is empty")
    with (folder / FILE).open("rb") as file:
        header = file.read(_WRITE_VERSION_AT + 1)
    if header[_WRITE_VERSION_AT:] not in (b"\1", b"\2"):
        raise DamageError("it does not begin as a database does")
    with _viewing(folder) as connection:
        pages, page_size = (connection.execute(f"PRAGMA page_{name}").fetchone()[0] for name in ("count", "size"))
        if size != pages * page_size and not _logs(folder):  # SQLite itself would read zeros for a cut last page
            raise DamageError(f"it has {size:,} bytes, where its pages take {pages * page_size:,}")
        yield Store(connection)


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Make a run folder if need be, and hold it against other processes."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another slewbench process is using this run folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be a run folder: {error.strerror}") from None
    with lock:
        yield


@contextmanager
def writing(folder: Path) -> Iterator[Store]:
    """The store of a folder that is `held`, made if need be."""
    with _opened(folder / FILE, "mode=rwc") as connection:
        tables = "".join(f"{table.replace('TABLE', 'TABLE IF NOT EXISTS')};" for table in _TABLES)
        # With a write-ahead log, a commit needs no sync and still survives the process.
        connection.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN; {tables} COMMIT;")
        yield Store(connection)
        with suppress(sqlite3.OperationalError):  # without the log, the file can be read where it cannot be written
            connection.execute("PRAGMA journal_mode = DELETE")
