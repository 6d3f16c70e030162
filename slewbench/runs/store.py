"""The records of a run folder, in SQLite: each is there whole or not at all, whatever stops the process."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from slewbench.problems.errors import InputError
from slewbench.runs.jobs import Job, Record, digest

FILE = "records.sqlite"
FORMAT_VERSION = 2
"""The newest that is read. Format 2 is format 1 with more in a problem, so a folder is marked 2 only if it needs it."""
_SCHEMA = """
BEGIN;
CREATE TABLE IF NOT EXISTS problems (key TEXT PRIMARY KEY, problem TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS records (
    key TEXT PRIMARY KEY, problem TEXT NOT NULL, row TEXT NOT NULL, history TEXT NOT NULL, trajectory BLOB
);
COMMIT;
"""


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

    def keys(self) -> set[str]:
        """The keys of all records."""
        return {key for (key,) in self._db.execute("SELECT key FROM records")}

    def add(self, batch: list[tuple[Job, Record]]) -> None:
        """Keep records, in place of any with their keys."""
        with self._db:
            for job, record in batch:
                problem = digest(job.problem)
                self._db.execute("INSERT OR IGNORE INTO problems VALUES (?, ?)", (problem, job.problem))
                values = job.key, problem, json.dumps(record.row), record.history, record.trajectory
                self._db.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)", values)

    def discard(self, keys: list[str]) -> None:
        """Forget records."""
        with self._db:
            self._db.executemany("DELETE FROM records WHERE key = ?", ((key,) for key in keys))

    def row(self, key: str) -> dict[str, Any] | None:
        """A record's figures."""
        found = self._db.execute("SELECT row FROM records WHERE key = ?", (key,)).fetchone()
        return found and json.loads(found[0])

    def details(self, key: str) -> tuple[str, str, bytes | None] | None:
        """A record's problem, history and trajectory, as stored."""
        query = (
            "SELECT p.problem, history, trajectory FROM records r JOIN problems p ON p.key = r.problem WHERE r.key = ?"
        )
        return self._db.execute(query, (key,)).fetchone()


@contextmanager
def _opened(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True)) as connection:
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                raise InputError(
                    f"{path}: it has format version {version}, and this slewbench reads up to {FORMAT_VERSION}"
                )
            yield connection
    except sqlite3.OperationalError as error:  # a full disk, say
        raise OSError(f"{path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """The store of a run folder, unchanged."""
    with _opened(folder / FILE, "rw") as connection:  # SQLite falls back to read-only, and tidies its log if it can
        yield Store(connection)


@contextmanager
def writing(folder: Path) -> Iterator[Store]:
    """The store of a run folder, made if need be, and held against other processes."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another slewbench process is using this run folder") from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be a run folder: {error.strerror}") from None
    with lock, _opened(folder / FILE, "rwc") as connection:
        # With a write-ahead log, a commit needs no sync and still survives the process.
        connection.executescript(f"PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; {_SCHEMA}")
        yield Store(connection)
        with suppress(sqlite3.OperationalError):  # without the log, the file can be read where it cannot be written
            connection.execute("PRAGMA journal_mode = DELETE")
