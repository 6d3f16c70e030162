"""The one reader of tables: schedules, targets, trajectories and lists of attitudes."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import NamedTuple, SupportsIndex, TypeVar

import numpy as np

from slewbench.formats import cells
from slewbench.formats.columns import UNITS, Heading, heading
from slewbench.formats.text import FilePath, inert, located, read_text
from slewbench.problems.checks import UNIT_LENGTH_TOLERANCE, Array
from slewbench.problems.errors import InputError

SCALAR_POSITIONS = ("first", "last")
_SEPARATORS = (",", ";", "\t", "|", " ")
_PREAMBLE_LINES = 200
_COMMENTS = ("#", "%")
Value = TypeVar("Value")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """A file's known columns, by their canonical names. Every error names the file, and the line if there is one."""

    def __init__(self, path: FilePath, max_rows: int) -> None:
        self.path, lines = path, read_text(path).split("\n")
        self.header_line, separator, self._headings = _find_header(path, lines)
        self._columns: dict[str, int] = {}
        for index, found in enumerate(self._headings):
            if found.name and self._columns.setdefault(found.name, index) != index:
                twin = self._headings[self._columns[found.name]].text
                raise self.error(None, f"columns {twin!r} and {found.text!r} mean the same")
        self.rows = list(islice(self._read_rows(lines, separator), max_rows + 1))
        if len(self.rows) > max_rows:
            raise self.error(max_rows, f"this row is past the limit of {max_rows:,} rows")
        if not self.rows:
            raise self.error(None, "there are no rows below the header")
        numeric = [index for name, index in self._columns.items() if name != "name"]
        every = chain.from_iterable((row.cells[index] for index in numeric) for row in self.rows)
        self._mark = cells.decimal_mark(every) or self._assumed_mark(separator, numeric)

    def _read_rows(self, lines: list[str], separator: str) -> Iterator[Row]:
        width, texts = len(self._headings), [found.text for found in self._headings]
        body = (_spaced(line, separator) + "\n" for line in islice(lines, self.header_line, None))
        named_first = self._headings[0].name in ("", "name")  # then a row may begin with a comment's mark
        reader = csv.reader(
            ("\n" if _is_comment(line, separator, width, named_first) else line for line in body),
            delimiter=separator,
            skipinitialspace=True,
        )
        try:
            for found in reader:
                row = Row(self.header_line + reader.line_num, [cell.strip() for cell in found])
                if any(row.cells[width:]):
                    raise InputError(
                        f"{self.path}, line {row.line}: there are {len(found)} cells under {width} headings"
                    )
                if any(row.cells) and row.cells[:width] != texts:
                    yield Row(row.line, row.cells + [""] * (width - len(found)))
        except csv.Error as error:
            raise InputError(
                f"{self.path}, line {self.header_line + reader.line_num}: {error}; is a quote left open?"
            ) from None

    def _assumed_mark(self, separator: str, numeric: list[int]) -> str:
        """No number shows its mark for sure, so all are whole or look like 1.234 or 1,234."""
        for number, row in enumerate(self.rows):
            for cell in (row.cells[index] for index in numeric):
                if re.fullmatch(r"[+-]?\d+,\d{3}", cell):
                    if separator == ";":
                        return ","
                    raise self.error(number, f"{cell!r} may have a decimal comma or a thousands separator; use a point")
        return "."

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def error(self, row: SupportsIndex | None, cause: str) -> InputError:
        """An error at a row, or at the header."""
        return InputError(f"{self.path}, line {self.header_line if row is None else self.rows[row].line}: {cause}")

    def require(self, *names: str) -> None:
        """Raise unless the columns are all there."""
        if missing := [name for name in names if name not in self]:
            found = ", ".join(found.text for found in self._headings if found.text)
            raise self.error(None, f"no column {', '.join(missing)}; the header has {found:.200}")

    def texts(self, name: str) -> list[str]:
        """A column as typed."""
        self.require(name)
        return [row.cells[self._columns[name]] for row in self.rows]

    def _convert(self, name: str, read: Callable[[str], Value], blank: Value | None = None) -> list[Value]:
        values: list[Value] = []
        texts = self.texts(name)
        try:
            for cell in texts:
                if not cell and blank is None:
                    raise InputError("the cell is empty")
                values.append(read(cell) if cell or blank is None else blank)
        except InputError as error:
            raise self.error(len(values), f"column {self._headings[self._columns[name]].text}: {error}") from None
        return values

    def _factor(self, name: str) -> float:
        found = self._headings[self._columns[name]]
        if found.unit not in UNITS[found.kind]:
            known = ", ".join(unit for unit in UNITS[found.kind] if unit) or "none"
            raise self.error(None, f"column {found.text!r} has an unknown unit; it takes {known}")
        return UNITS[found.kind][found.unit]

    def numbers(self, names: Sequence[str]) -> Array:
        """Rows x names, in SI units, but with latitude and longitude in degrees."""
        self.require(*names)
        return np.column_stack(
            [np.array(self._convert(name, self._reader(name))) * self._factor(name) for name in names]
        )

    def _reader(self, name: str) -> Callable[[str], float]:
        sides = {"lat": "NS", "lon": "EW"}.get(name)

        def place(cell: str) -> float:
            side = cell[-1].upper() if sides and cell[-1].upper() in sides and cell[0] not in "+-" else ""
            value = cells.number(cell[: len(cell) - len(side)].rstrip("\u00b0\u00ba "), self._mark)
            return -value if side in ("S", "W") else value

        return place if sides else lambda cell: cells.number(cell, self._mark)

    def optional(self, names: Sequence[str]) -> Array | None:
        """The columns if any of them is there."""
        return self.numbers(names) if any(name in self for name in names) else None

    def numbered(self, letter: str) -> Array | None:
        """The columns such as u1, u2 and so on, if there are any."""
        last = max((int(name[1:]) for name in self._columns if re.fullmatch(rf"{letter}\d+", name)), default=0)
        return self.optional([f"{letter}{number}" for number in range(1, last + 1)])

    def times(self, epoch: datetime | None = None, *, blanks: bool = False) -> tuple[Array, datetime | None]:
        """Seconds, and the date that they count from if the column holds dates: `epoch`, or else the first row's."""
        first = next(filter(None, self.texts("t")), "0")
        dated = re.search(r"\d[-/]\d|\d\.\d+\.\d{4}|\d[Tt]\d|[A-Za-z]{3}", first) and re.search(r"\d{4}", first)
        if dated:
            with located(f"{self.path}, line {self.rows[self.texts('t').index(first)].line}"):
                epoch = epoch or cells.moment(first)
        factor = 1.0 if dated else self._factor("t")

        def read(cell: str) -> float:
            if dated and epoch:
                return (cells.moment(cell) - epoch).total_seconds()
            seconds = cells.clock(cell)
            return cells.number(cell, self._mark) * factor if seconds is None else seconds

        return np.array(self._convert("t", read, np.nan if blanks else None)), epoch if dated else None

    def quaternions(self, scalar: str | None) -> Array:
        """Unit quaternions, scalar last. The names decide the order; `scalar` is asked for where they cannot."""
        names = next((["q1", "q2", "q3", name] for name in ("q0", "qw") if name in self and "q1" in self), None)
        if "qx" in self or not (names or "q4" in self):
            names = ["qx", "qy", "qz", "q0" if "q0" in self and "qw" not in self else "qw"]
        elif not names:
            if scalar not in SCALAR_POSITIONS:
                raise self.error(None, "q1..q4 do not say which is the scalar; give --scalar first or --scalar last")
            names = ["q2", "q3", "q4", "q1"] if scalar == "first" else ["q1", "q2", "q3", "q4"]
        values = self.numbers(names)
        lengths = np.linalg.norm(values, axis=1)
        for row in np.flatnonzero(np.abs(lengths - 1) > UNIT_LENGTH_TOLERANCE):
            raise self.error(row, f"the quaternion has length {lengths[row]:.4g}, far from unit length")
        return values / np.where(np.abs(lengths - 1) < 1e-15, 1, lengths)[:, None]


def _spaced(line: str, separator: str) -> str:
    return " ".join(line.split()) if separator == " " else line


def _is_comment(line: str, separator: str, width: int, named_first: bool) -> bool:
    return line.lstrip(' "').startswith(_COMMENTS) and not (
        named_first and separator != " " and line.count(separator) >= width - 1
    )


def _find_header(path: FilePath, lines: list[str]) -> tuple[int, str, list[Heading]]:
    """The line and the separator that give the most known column names. Titles and comments may come first."""
    best: tuple[int, str, list[Heading]] = 0, ",", []
    most = 1
    for number, line in enumerate(lines[:_PREAMBLE_LINES], 1):
        for separator in _SEPARATORS:
            text = _spaced(line[:10_000].lstrip("#% "), separator)
            if separator == " ":
                text = re.sub(r" (?=[\[(])", "", text)
            found = [heading(cell) for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])]
            known = sum(bool(item.name) for item in found)
            # A real header outranks a comment above it that lists the same names.
            if known > most or (
                known == most and best[0] and lines[best[0] - 1].startswith(_COMMENTS) and number > best[0]
            ):
                best, most = (number, separator, found), known
    if not best[0]:
        number, first = next((number, line) for number, line in enumerate(lines, 1) if line.strip())
        raise InputError(
            f"{path}, line {number}: no header of known column names was found; the file begins {first[:60]!r}"
        )
    return best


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
