"""A record as it lies in the store, with the checksum that vouches for it."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from slewbench.formats.stored import checksums
from slewbench.problems.errors import InputError
from slewbench.runs.jobs import digest

_COLUMN_TYPES = str, str, str, str, bytes | None


class DamageError(InputError):
    """A file of a run folder is not as it was written. The message is the evidence."""


class Entry(NamedTuple):
    """A record with its key and its problem's key. Those that slewbench 0.1 wrote have no `checksum`.

    The checksum is stored inside the row's JSON. So it comes and goes with its record, and 0.1, which allows the table
    no further column, can still add and replace records.
    """

    key: str
    problem_key: str
    row: dict[str, Any]
    history: str
    trajectory: bytes | None
    checksum: str | None = None

    @staticmethod
    def figures(text: str) -> tuple[dict[str, Any], str | None]:
        """A stored row, and its checksum."""
        try:
            row = json.loads(text)
            return row, row.pop(checksums.NAME, None)
        except (ValueError, TypeError, AttributeError):
            raise DamageError("a record's row is garbled") from None

    @classmethod
    def read(cls, columns: Sequence[Any]) -> Entry:
        """The entry of a row of the table, unless that is damaged."""
        if len(columns) != len(_COLUMN_TYPES) or not all(map(isinstance, columns, _COLUMN_TYPES)):
            raise DamageError("a record is garbled")
        key, problem_key, text, history, trajectory = columns
        row, checksum = cls.figures(text)
        entry = cls(key, problem_key, row, history, trajectory, checksum)
        if checksum is not None and entry.sealed().checksum != checksum:
            raise DamageError("a record does not match its checksum")
        return entry

    def sealed(self) -> Entry:
        """The entry with the checksum of what it now holds."""
        parts = self.key, self.problem_key, json.dumps(self.row), self.history, self.trajectory or b""
        return self._replace(checksum=checksums.checksum(*parts))

    def columns(self) -> tuple[str, str, str, str, bytes | None]:
        """Its row of the table."""
        row = self.row | {checksums.NAME: self.checksum}
        return self.key, self.problem_key, json.dumps(row), self.history, self.trajectory


def checked_problem(key: object, text: object) -> str:
    """A stored problem. Its key is a digest of it, and so is a checksum that every release has written."""
    if not isinstance(text, str) or digest(text) != key:
        raise DamageError("a problem is missing or does not match its key")
    return text
