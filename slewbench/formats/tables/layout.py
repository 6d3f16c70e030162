"""Where a table's header and rows are in a text, among its titles, comments and empty lines."""

import csv
import re
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import chain, islice

from slewbench.formats.tables.columns import Kind, match, unit_text
from slewbench.formats.tables.comments import Comment, comments
from slewbench.formats.text import InputFile
from slewbench.problems.errors import InputError

SEPARATORS = (",", ";", "\t", "|", "\uff0c", " ")
PREAMBLE_LINES = 200
MAX_COMMENTS = 100_000
_LONGEST_HEADER = 10_000
_COMMENT = re.compile(r'[ "]*(%|#(?![A-Z/0]+[!?]|N/A\b))')
"""A spreadsheet's errors, such as #DIV/0!, are cells."""
_SUMMARY = re.compile(r"(?i)(totals?|sum|mean|average):*")
_NUMBER = re.compile(r"[-+.,]*\d[-+\d.,]*")
_NO_TABLES = {
    "CCSDS_AEM_VERS": "a CCSDS AEM, which has no torques and can be read only as a schedule",
    "STK.V.": "an STK file, which slewbench writes but does not read",
}
"""Files that slewbench writes, and that may be handed back to it, by how they begin."""


@dataclass
class Grid:
    """A table as text, from any kind of file.

    Attributes:
        source: the file, and the sheet if it has any.
        counted_in: what `lines` and `header_line` number, such as a line or a feature. 0 is the file as a whole.
        units: the row of units, if there is one.
        unused: what else the file held, in words for a note.
        geometry: how many of the first columns hold a map's own coordinates, which overrule any others.
    """

    source: str
    headings: list[str]
    header_line: int = 0
    counted_in: str = "line"
    separator: str = ","
    columns: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    comments: list[Comment] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    geometry: int = 0

    def place(self, line: int) -> str:
        """The start of a message about a line."""
        return f"{self.source}, {self.counted_in} {line}" if line else self.source

    def error(self, line: int, cause: str) -> InputError:
        """An error at a line."""
        return InputError(f"{self.place(line)}: {cause}")


def read_grid(file: InputFile, kind: Kind) -> Grid:
    """The table in a text."""
    for first_word, what in _NO_TABLES.items():
        if file.opening[: len(first_word)].upper() == first_word:
            raise InputError(f"{file.path}: this is {what}")
    if not (grid := find_header(str(file.path), file.lines(), kind)):
        number, first = next((number, line) for number, line in enumerate(file.lines(), 1) if line.strip())
        cause = f"no header of known column names was found; the file begins {first[:60]!r}"
        raise InputError(f"{file.path}, line {number}: {cause}")
    if file.has_more_than(kind.max_rows + grid.header_line, "\n"):
        for _ in _rows(deepcopy(grid), file.lines(), kind):
            pass  # a table with too many rows is refused before any is kept
    return filled(grid, file.lines(), kind)


def _split(line: str, separator: str) -> list[str]:
    line = " ".join(line[:_LONGEST_HEADER].split()) if separator == " " else line[:_LONGEST_HEADER]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_header(source: str, lines: Iterable[str], kind: Kind, separators: Iterable[str] = SEPARATORS) -> Grid | None:
    """An empty grid for the line that best reads as this kind's header: a title may mention some columns too."""
    candidates = []
    for number, line in enumerate(islice(lines, PREAMBLE_LINES), 1):
        for separator in separators:
            text = line[:_LONGEST_HEADER].lstrip("#% ")
            if separator == " ":
                text = re.sub(r" (?=[\[(])", "", " ".join(text.split()))  # a unit stays with its name
            headings = _split(text, separator) or [""]
            headings[0] = headings[0].lstrip("#% ")
            known = sum(bool(match(heading, kind.columns)) for heading in headings)
            marked = bool(kind.likeness(headings))
            plain = separator != " " and not _COMMENT.match(line)
            if known >= 2 or (plain and known and (marked or len(headings) >= 2)):
                rank = marked and len(headings) >= 2, known >= 2, plain, known, known / len(headings), -number
                candidates.append((rank, Grid(source, headings, number, separator=separator)))
            if known >= 2:
                break  # spaces separate cells only where nothing else does
    return max(candidates, key=lambda candidate: candidate[0])[1] if candidates else None


def filled(grid: Grid, lines: Iterable[str], kind: Kind) -> Grid:
    """The grid of a header, with the rows below it and what the other lines state."""
    cells, width = list(chain.from_iterable(_rows(grid, lines, kind))), len(grid.headings)
    grid.columns = [cells[position::width] for position in range(width)]
    return grid


def _rows(grid: Grid, lines: Iterable[str], kind: Kind) -> Iterator[list[str]]:
    """Each row, as wide as the header. The number of its line goes to the grid."""
    reader = csv.reader(_body(grid, lines, kind), delimiter=grid.separator, skipinitialspace=True, strict=True)
    width, line = len(grid.headings), 0
    try:
        for found in reader:
            cells, line = list(map(str.strip, found)), reader.line_num
            if len(cells) != width:
                if any(cells[width:]) or (grid.separator == " " and any(cells)):
                    raise grid.error(line, f"there are {len(cells)} cells under {width} headings")
                cells = cells[:width] + [""] * (width - len(cells))
            if not any(cells) or cells == grid.headings or (not grid.lines and _took_units(grid, cells, kind)):
                continue
            if _SUMMARY.fullmatch(cells[0]):
                raise grid.error(line, f"{cells[0]!r} looks like a summary row; delete or rename it")
            if len(grid.lines) == kind.max_rows:
                raise grid.error(line, f"this row is past the limit of {kind.max_rows:,} rows")
            grid.lines.append(line)
            yield cells
    except csv.Error as error:
        raise grid.error(line + 1, f"a quote is misplaced or left open ({error})") from None


def _body(grid: Grid, lines: Iterable[str], kind: Kind) -> Iterator[str]:
    """The lines, with the header, the titles and the comments left empty."""
    for number, line in enumerate(lines, 1):
        if grid.separator == " ":
            line = " ".join(line.split())
        elif '" ' in line:
            line = re.sub(rf'" +(?=[{grid.separator}]|$)', '"', line)
        if number < grid.header_line:
            _take_comment(grid, number, line)
        is_row = number > grid.header_line and not (_COMMENT.match(line) and _took_marked(grid, number, line, kind))
        yield line + "\n" if is_row else "\n"


def _took_marked(grid: Grid, number: int, line: str, kind: Kind) -> bool:
    """Keep a line that begins with # as a comment or as the row of units, unless that is the start of a row's name."""
    cells, leading = _split(line, grid.separator), match(grid.headings[0], kind.columns)
    if not leading or leading.rank or leading.name == "name":
        if line.lstrip().startswith('"') and any(cells[1:]):
            return False
        if len(cells) == len(grid.headings) and any(map(_NUMBER.fullmatch, cells[1:])):
            raise grid.error(number, "this may be a comment or a row; delete it, or quote its first cell")
    if grid.lines or not _took_units(grid, _split(line.lstrip("#% "), grid.separator), kind):
        _take_comment(grid, number, line)
    return True


def _take_comment(grid: Grid, number: int, line: str) -> None:
    """Keep a title or a comment, without the quotes and empty cells that a spreadsheet gives it."""
    if not re.search(r"\w", line) or line.lower().lstrip('"').startswith("sep="):
        return
    if len(grid.comments) >= MAX_COMMENTS:
        raise grid.error(number, f"this comment is past the limit of {MAX_COMMENTS:,} comments")
    cells = [cell for cell in _split(line, grid.separator) if cell] or [""]
    key_and_value = len(cells) == 2 and f"{grid.separator} " not in line and not re.search("[:=]", cells[0])
    joint = " " if grid.separator == " " or cells[0].endswith((":", "=")) else ": " if key_and_value else ", "
    grid.comments += comments(number, joint.join(cells).lstrip("#%/ "))


def _took_units(grid: Grid, cells: list[str], kind: Kind) -> bool:
    """Keep a line above the first row as the row of units, if each known column has a unit or a blank in it."""
    if grid.units or len(cells) < len(grid.headings) or any(map(_NUMBER.fullmatch, cells)):
        return False
    units = [unit_text(cell) for cell in cells]
    fields = (match(heading, kind.columns) for heading in grid.headings)
    known = [(found, unit) for found, unit in zip(fields, units, strict=False) if found and unit]
    unfit = [found for found, unit in known if found.quantity.unit(unit) is None]
    if any(not found.rank for found in unfit) or (any(units) and len(unfit) == len(known)):
        return False
    grid.units = units
    return True
