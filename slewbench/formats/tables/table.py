"""The one reader of tables. It keeps account of what has been read, so that the rest can be named in a note."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, SupportsIndex, TypeVar

import numpy as np

from slewbench.formats.tables import cells, layout, workbook
from slewbench.formats.tables.columns import Column, Units, match, unit_text
from slewbench.formats.tables.statements import TELLING, Statement, keyed
from slewbench.formats.text import FilePath, decoded, inert, read_bytes
from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

NAME = Column("name", r"name")
_NO_TABLES = {
    "CCSDS_AEM_VERS": "a CCSDS AEM, which has no torques and can be read only as a schedule",
    "STK.V.": "an STK file, which slewbench writes but does not read",
}
"""Files that slewbench writes, and that may be handed back to it, by how they begin."""
_MOST_NAMED = 12
"""Unused things that a note names. It counts the others."""
_UNIT_KEYS = "units?|system|scale|standard|zone"
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_][a-zA-Z/ ]*|[\u00b0\u00ba](?:/s)?)")
_AFTER_NUMBER = " NSEWnsewmkft'\"\u00b0\u00ba"
"""What may follow a number in a cell, and does not bear on its decimal mark."""
Value = TypeVar("Value")


class Field(NamedTuple):
    """A column of a file, with what its heading says."""

    position: int
    heading: str
    column: Column
    part: str = ""
    unit: str = ""


def table_content(path: FilePath, encoding: str | None) -> str | bytes:
    """A workbook's bytes, or any other file's text."""
    data = read_bytes(path)
    return data if data.startswith(workbook.SIGNATURE) else decoded(path, data, encoding, advice="give --encoding")


def read_grid(
    path: FilePath, content: str | bytes, columns: tuple[Column, ...], max_rows: int, sheet: str | int | None
) -> layout.Grid:
    """The table of a workbook or a text."""
    if isinstance(content, str):
        for first_word, kind in _NO_TABLES.items():
            if content.lstrip()[: len(first_word)].upper() == first_word:
                raise InputError(f"{path}: this is {kind}")
        return layout.read_text_grid(str(path), content, columns, max_rows)
    return workbook.read_workbook(str(path), content, columns, max_rows, None if sheet is None else str(sheet))


def idle_options(content: str | bytes, encoding: str | None, sheet: str | int | None) -> dict[str, object]:
    """The option that does not apply to this kind of file."""
    return {"sheet": sheet} if isinstance(content, str) else {"encoding": encoding}


def note_unused(source: object, things: Iterable[str], options: dict[str, object]) -> None:
    """One note of bounded length, on parts of a file and on options that were given."""
    named = [*(f"--{name}" for name, value in options.items() if value is not None), *dict.fromkeys(things)]
    if named:
        more = f" and {len(named) - _MOST_NAMED:,} more" if len(named) > _MOST_NAMED else ""
        note(f"{source}: not used: {', '.join(named[:_MOST_NAMED])}{more}")


class Table:
    """A grid read as one kind of table. Every error names the file, and the line if there is one.

    Attributes:
        options: those of the caller, by name, until they are used.
    """

    def __init__(self, grid: layout.Grid, columns: tuple[Column, ...], **options: object) -> None:
        self.grid, self.options = grid, options
        matches = ((index, heading, match(heading, columns)) for index, heading in enumerate(grid.headings))
        self._fields = [Field(index, heading, *found) for index, heading, found in matches if found]
        self._unread = dict(enumerate(grid.headings))
        self._heeded: set[Statement] = set()
        if not grid.rows:
            raise self.error(None, "there are no rows below the header")
        for index, heading in self.unread():
            if re.search(r"(?i)units?$", heading):  # a column of units states them as a comment does
                del self._unread[index]
                lines = {row[index]: line for row, line in zip(grid.rows, grid.lines, strict=True) if row[index]}
                grid.statements += [keyed(line, f"{heading}: {unit}", heading, unit) for unit, line in lines.items()]

    def __len__(self) -> int:
        return len(self.grid.rows)

    def where(self, row: SupportsIndex) -> str:
        """Such as "line 7", for a row counted from 0."""
        return f"{self.grid.counted_in} {self.grid.lines[row]}"

    def error(self, row: SupportsIndex | None, cause: str) -> InputError:
        """An error at a row, or at the header."""
        return self.grid.error(self.grid.header_line if row is None else self.grid.lines[row], cause)

    def missing(self, names: str) -> InputError:
        """The error for columns that are needed."""
        return self.error(None, f"no column {names}; the header has {', '.join(filter(None, self.grid.headings)):.200}")

    def fields(self, column: Column) -> list[Field]:
        """All that are headed as this column, or as a member of its family."""
        return [field for field in self._fields if field.column is column]

    def field(self, column: Column, *parts: str) -> Field | None:
        """The only field of a column, or of the member that these are the names of."""
        found = [field for field in self.fields(column) if not parts or field.part in parts]
        if len(found) > 1:
            raise self.error(None, f"columns {found[0].heading!r} and {found[1].heading!r} mean the same")
        return found[0] if found else None

    def unread(self) -> list[tuple[int, str]]:
        """The position and heading of each column that has not been read."""
        return list(self._unread.items())

    def refuse_lookalikes(self, column: Column, advice: str, least: int = 1) -> None:
        """For a column that is absent: raise if `least` unread headings may have been meant for it."""
        alike = [heading for _, heading in self.unread() if column.is_resembled_by(heading)]
        if len(alike) >= least:
            cause = f"column {alike[0]!r:.60} may give the {column.meaning}, but cannot be read with certainty"
            raise self.error(None, f"{cause}; {advice}, or else rename or delete it")

    def peek(self, position: int) -> list[str]:
        """A column as typed, which does not count as reading it."""
        return [row[position] for row in self.grid.rows]

    def texts(self, field: Field) -> list[str]:
        """A column as typed."""
        self._unread.pop(field.position, None)
        return self.peek(field.position)

    def convert(self, field: Field, read: Callable[..., Value], *others: Iterable[object]) -> list[Value]:
        """`read` of each cell, and of the same row's item in each of `others`."""
        values: list[Value] = []
        try:
            for items in zip(self.texts(field), *others, strict=True):
                values.append(read(*items))
        except InputError as error:
            cause = error if self.grid.rows[len(values)][field.position] else "the cell is empty"
            raise self.error(len(values), f"column {field.heading}: {cause}") from None
        return values

    def stated(self, key: str) -> list[Statement]:
        """The statements whose key has this pattern."""
        return [statement for statement in self.grid.statements if re.fullmatch(key, statement.key)]

    @contextmanager
    def heeding(self, statement: Statement) -> Iterator[str]:
        """Use a statement's value. An error names its line."""
        self._heeded.add(statement)
        try:
            yield statement.value
        except InputError as error:
            raise self.grid.error(statement.line, str(error)) from None

    def units(self, field: Field) -> list[str]:
        """All that is said of a field's unit: in its heading, in a row of units, and in statements."""
        column = field.column
        if column.unit(field.unit) is None:
            known = f"; it takes {', '.join(column.unit.factors)}" if isinstance(column.unit, Units) else ""
            cause = (
                f"has an unknown unit{known}" if known else f"has an unknown unit, or one unfit for a {column.meaning}"
            )
            raise self.error(None, f"column {field.heading!r} {cause}")
        said = list(filter(None, [field.unit, *self.grid.units[field.position : field.position + 1]]))
        for statement in self.stated(f"({column.subject})s?({_UNIT_KEYS})?"):
            if statement.key == "epoch" and statement.gives_date:
                continue
            known_unit = column.unit(unit := unit_text(statement.value)) is not None
            if known_unit or re.search(_UNIT_KEYS, statement.key) or TELLING.search(statement.value):
                with self.heeding(statement):
                    if not known_unit:
                        raise InputError(f"{statement.text!r:.80} bears on the {column.meaning}, but is not understood")
                said.append(unit)
        for statement in [] if said else self.stated("units?"):
            listed = [unit_text(unit) for unit in re.split(r"[,;]| and ", statement.value)]
            if fitting := [unit for unit in listed if unit and column.unit(unit) is not None]:
                self._heeded.add(statement)
                said += fitting
        return list(filter(None, said))

    def factor(self, field: Field) -> float | None:
        """That of a field's unit, or None if it has none."""
        factors = {field.column.unit(unit): unit for unit in self.units(field)}
        if len(factors) > 1:
            raise self.error(None, f"column {field.heading!r} is given the units {' and '.join(factors.values()):.100}")
        return next(iter(factors), None)

    def numbers(self, field: Field, blank: float | None = None) -> Array:
        """A column in its declared unit. A cell may have a unit after its number, and is `blank` if it is empty."""
        factor = self.factor(field)
        if (values := cells.bare_numbers(self.texts(field), self.mark)) is not None:
            return values * (factor or 1.0)

        def read(cell: str) -> float:
            if not cell and blank is not None:
                return blank
            if field.column.unit("s") and (seconds := cells.clock(cell)) is not None:
                return seconds
            if (parts := _WITH_UNIT.fullmatch(cell)) and (own := field.column.unit(unit_text(parts[2]))):
                if factor not in (None, own):
                    raise InputError(f"{cell!r:.40} has another unit than its column")
                return cells.number(parts[1], self.mark) * own
            return cells.number(cell, self.mark) * (factor or 1.0)

        return np.array(self.convert(field, read))

    def family(self, column: Column, members: Mapping[str, Sequence[str]]) -> Array:
        """Rows x members. Each member is given by its usual heading, with the names of its part."""
        fields = {name: self.field(column, *parts) for name, parts in members.items()}
        if absent := [name for name, field in fields.items() if field is None]:
            raise self.missing(", ".join(absent))
        present = list(filter(None, fields.values()))
        factors = [self.factor(field) for field in present]
        if None in factors and set(factors) - {None, 1.0}:
            bare = present[factors.index(None)].heading
            raise self.error(
                None, f"column {bare!r} has no unit, though others of the {column.meaning} do; give it one"
            )
        return np.column_stack([self.numbers(field) for field in present])

    @cached_property
    def mark(self) -> str:
        """The decimal mark, by the first number that shows it for sure."""
        numeric = [field.position for field in self._fields if field.column.meaning != NAME.meaning]

        def marked() -> Iterator[tuple[int, str]]:
            for number, row in enumerate(self.grid.rows):
                for cell in (row[position] for position in numeric):
                    if "." in cell or "," in cell or not cell.isascii():
                        yield number, cell.strip(_AFTER_NUMBER)

        if mark := cells.decimal_mark(cell for _, cell in marked()):
            return mark
        for number, cell in marked():  # all are whole, or look like 1.234 or 1,234
            if re.fullmatch(r"[+-]?\d+,\d{3}", cell):
                if self.grid.separator == ";":
                    return ","
                raise self.error(number, f"{cell!r} may have a decimal comma or a thousands separator; use a point")
        return "."

    def finish(self) -> None:
        """Name in a note whatever has not been used."""
        grid = self.grid
        word = "property" if grid.counted_in == "feature" else "column"
        columns = [
            f"{word} {heading[:40]!r}" if heading else f"column {position + 1} (no heading)"
            for position, heading in self.unread()
            if heading or any(self.peek(position))
        ]
        remarks = [
            f"{grid.counted_in} {statement.line} ({statement.text[:60]!r})"
            for statement in grid.statements
            if statement.notable and statement not in self._heeded
        ]
        note_unused(grid.source, [*columns, *remarks, *grid.unused], self.options)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]], comments: Sequence[str] = ()) -> str:
    """CSV text, in which numbers keep their full precision and text stays text."""
    out = io.StringIO()
    out.writelines(f"# {re.sub(r'[,;]', ' ', ' '.join(comment.split()))}\n" for comment in comments)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(
        [inert(cell) if isinstance(cell, str) else "" if cell != cell else cell for cell in row] for row in rows
    )
    return out.getvalue()
