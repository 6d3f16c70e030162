"""Where a table's header and rows are in a file, among its titles, comments and empty lines."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from slewbench.formats.columns import Heading, heading
from slewbench.formats.text import FilePath
from slewbench.problems.errors import InputError

_SEPARATORS = (",", ";", "\t", "|", " ")
_PREAMBLE_LINES = 200
_COMMENTS = ("#", "%")
_SPREADSHEET_ERROR = re.compile(r'[ "]*#([A-Z/0]+[!?]|N/A\b)')
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}


class Header(NamedTuple):
    line: int
    separator: str
    headings: list[Heading]


class Row(NamedTuple):
    line: int
    cells: list[str]


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r" (?=[\[(])", "", " ".join(line.split()))  # a unit stays with its name
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_header(path: FilePath, lines: list[str]) -> Header:
    """The line that best reads as known column names: a title or a comment may mention some of them too."""
    candidates = []
    for number, line in enumerate(lines[:_PREAMBLE_LINES], 1):
        for separator in _SEPARATORS:
            found = [heading(cell) for cell in _split(line[:10_000].lstrip("#% "), separator)]
            if (known := sum(bool(item.name) for item in found)) >= 2:
                rank = separator != " " and not line.startswith(_COMMENTS), known, known / len(found), -number
                candidates.append((rank, Header(number, separator, found)))
                break  # spaces separate cells only where nothing else does
    if not candidates:
        number, first = next((number, line) for number, line in enumerate(lines, 1) if line.strip())
        raise InputError(
            f"{path}, line {number}: no header of known column names was found; the file begins {first[:60]!r}"
        )
    return max(candidates, key=lambda candidate: candidate[0])[1]


def rows(path: FilePath, lines: list[str], header: Header) -> Iterator[Row]:
    """The rows below the header, each as wide as it."""
    first, separator, headings = header
    width, texts = len(headings), [found.text for found in headings]
    named_first = headings[0].name in ("", "name")

    def body() -> Iterator[str]:
        for number, line in enumerate(lines[first:], first + 1):
            line = " ".join(line.split()) if separator == " " else re.sub(rf'" +(?=[{separator}]|$)', '"', line)
            if line.lstrip(" " if named_first else ' "').startswith(_COMMENTS) and not _SPREADSHEET_ERROR.match(line):
                cells = _split(line, separator)
                if named_first and len(cells) == width and any(re.fullmatch(r"[-+\d.,]+", cell) for cell in cells[1:]):
                    raise InputError(
                        f"{path}, line {number}: this may be a comment or a row; delete it, or quote its first cell"
                    )
                line = ""
            yield line + "\n"

    reader, line = csv.reader(body(), delimiter=separator, skipinitialspace=True, strict=True), first
    try:
        for found in reader:
            cells, line = [cell.strip() for cell in found], first + reader.line_num
            if any(cells[width:]) or (separator == " " and 0 < len(cells) < width):
                raise InputError(f"{path}, line {line}: there are {len(cells)} cells under {width} headings")
            if cells and cells[0].lower().rstrip(":") in _SUMMARIES:
                raise InputError(f"{path}, line {line}: {cells[0]!r} looks like a summary row; delete or rename it")
            if any(cells) and cells[:width] != texts:
                yield Row(line, cells + [""] * (width - len(cells)))
    except csv.Error as error:
        raise InputError(f"{path}, line {line + 1}: a quote is misplaced or left open ({error})") from None
