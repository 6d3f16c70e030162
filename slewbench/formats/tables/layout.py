"""Where a table's header and rows are in a text, among its titles, comments and empty lines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from slewbench.formats.tables.columns import Column, match, unit_text
from slewbench.formats.tables.statements import Statement, statements
from slewbench.problems.errors import InputError

SEPARATORS = (",", ";", "\t", "|", "\uff0c", " ")
PREAMBLE_LINES = 200
_LONGEST_HEADER = 10_000
_COMMENTS = ("#", "%")
_SPREADSHEET_ERROR = re.compile(r'[ "]*#([A-Z/0]+[!?]|N/A\b)')
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_NUMBER = re.compile(r"[-+.,]*\d[-+\d.,]*")


@dataclass
class Grid:
    """A table as text, from any kind of file.

    Attributes:
        source: the file, and the sheet if it has any.
        counted_in: what `lines` and `header_line` number: a line, a row or a feature. 0 is the file as a whole.
        units: the row of units, if there is one.
        unused: what else the file held, in words for a note.
    """

    source: str
    headings: list[str]
    header_line: int = 0
    counted_in: str = "line"
    separator: str = ","
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        """The start of a message about a line."""
        return f"{self.source}, {self.counted_in} {line}" if line else self.source

    def error(self, line: int, cause: str) -> InputError:
        """An error at a line."""
        return InputError(f"{self.place(line)}: {cause}")

    def add(self, line: int, cells: list[str], max_rows: int) -> None:
        """Append a row, unless there are too many."""
        if len(self.rows) == max_rows:
            raise self.error(line, f"this row is past the limit of {max_rows:,} rows")
        self.rows.append(cells)
        self.lines.append(line)


def _split(line: str, separator: str) -> list[str]:
    line = " ".join(line[:_LONGEST_HEADER].split()) if separator == " " else line[:_LONGEST_HEADER]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_header(
    source: str, lines: list[str], columns: tuple[Column, ...], separators: tuple[str, ...] = SEPARATORS
) -> Grid | None:
    """An empty grid for the line that best reads as these columns: a title or a comment may mention some too.

    The first of `columns` is the one that marks this kind of table.
    """
    candidates = []
    for number, line in enumerate(lines[:PREAMBLE_LINES], 1):
        for separator in separators:
            text = line[:_LONGEST_HEADER].lstrip("#% ")
            if separator == " ":
                text = re.sub(r" (?=[\[(])", "", " ".join(text.split()))  # a unit stays with its name
            headings = _split(text, separator) or [""]
            headings[0] = headings[0].lstrip("#% ")
            known = [found.column for heading in headings if (found := match(heading, columns))]
            plain = separator != " " and not line.lstrip('"').startswith(_COMMENTS)
            if len(known) >= 2 or (known and plain and len(headings) >= 2):
                rank = len(known) >= 2, columns[0] in known, plain, len(known), len(known) / len(headings), -number
                candidates.append((rank, Grid(source, headings, number, separator=separator)))
            if len(known) >= 2:
                break  # spaces separate cells only where nothing else does
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def read_text_grid(source: str, text: str, columns: tuple[Column, ...], max_rows: int) -> Grid:
    """The table in a text."""
    lines = text.split("\n")
    if not (grid := find_header(source, lines, columns)):
        number, first = next((number, line) for number, line in enumerate(lines, 1) if line.strip())
        raise InputError(
            f"{source}, line {number}: no header of known column names was found; the file begins {first[:60]!r}"
        )
    return filled(grid, lines, columns, max_rows)


def filled(grid: Grid, lines: list[str], columns: tuple[Column, ...], max_rows: int) -> Grid:
    """The grid of a header, with the rows below it, each as wide as it, and what the other lines state."""
    first, width = grid.header_line, len(grid.headings)
    for number, text in enumerate(lines[: first - 1], 1):
        _take_remark(grid, number, text)
    reader = csv.reader(_body(grid, lines, columns), delimiter=grid.separator, skipinitialspace=True, strict=True)
    line = first
    try:
        for found in reader:
            cells, line = list(map(str.strip, found)), first + reader.line_num
            if not any(cells) or cells[:width] == grid.headings:
                continue
            if any(cells[width:]) or (grid.separator == " " and len(cells) < width):
                raise grid.error(line, f"there are {len(cells)} cells under {width} headings")
            if cells[0].lower().rstrip(":") in _SUMMARIES:
                raise grid.error(line, f"{cells[0]!r} looks like a summary row; delete or rename it")
            cells += [""] * (width - len(cells))
            if not _took_units(grid, cells, columns):
                grid.add(line, cells, max_rows)
    except csv.Error as error:
        raise grid.error(line + 1, f"a quote is misplaced or left open ({error})") from None
    return grid


def _body(grid: Grid, lines: list[str], columns: tuple[Column, ...]) -> Iterator[str]:
    """The lines below the header, with comments taken out."""
    separator, leading = grid.separator, match(grid.headings[0], columns)
    named_first = not leading or leading.column.meaning == "name"
    for number, line in enumerate(lines[grid.header_line :], grid.header_line + 1):
        if separator == " ":
            line = " ".join(line.split())
        elif '" ' in line:
            line = re.sub(rf'" +(?=[{separator}]|$)', '"', line)
        if line.lstrip(' "').startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(line):
            cells = _split(line, separator)
            quoted, whole = line.lstrip().startswith('"'), len(cells) == len(grid.headings)
            if not (named_first and quoted and any(cells[1:])):
                if named_first and whole and any(map(_NUMBER.fullmatch, cells[1:])):
                    raise grid.error(number, "this may be a comment or a row; delete it, or quote its first cell")
                if not _took_units(grid, _split(line.lstrip("#% "), separator), columns):
                    _take_remark(grid, number, line)
                line = ""
        yield line + "\n"


def _take_remark(grid: Grid, number: int, line: str) -> None:
    """Keep what a title or comment states, without the quotes and empty cells that a spreadsheet gives it."""
    cells = [cell for cell in _split(line, grid.separator) if cell]
    if not cells or line.lower().lstrip('"').startswith("sep="):
        return
    if not cells[0].startswith(_COMMENTS) and sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 2:
        grid.statements.append(Statement(number, line))  # it may be a row that has strayed above the header
    key_and_value = len(cells) == 2 and f"{grid.separator} " not in line and not re.search("[:=]", cells[0])
    joint = " " if grid.separator == " " or cells[0].endswith((":", "=")) else ": " if key_and_value else ", "
    grid.statements += statements(number, joint.join(cells).lstrip("#%/ "))


def _took_units(grid: Grid, cells: list[str], columns: tuple[Column, ...]) -> bool:
    """Keep a line above the first row as the row of units, if each known column has a unit or a blank in it."""
    if grid.rows or grid.units or len(cells) < len(grid.headings) or any(map(_NUMBER.fullmatch, cells)):
        return False
    units = [unit_text(cell) for cell in cells]
    known = [(found, unit) for text, unit in zip(grid.headings, units, strict=False) if (found := match(text, columns))]
    if any(found.column.unit(unit) is None for found, unit in known):
        return False
    if any(units) and not any(unit for _, unit in known):
        return False  # a row with a name and no values
    grid.units = units
    return True
