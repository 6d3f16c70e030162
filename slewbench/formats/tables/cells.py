"""Numbers as people type them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(\D|$))")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d([.,]\d*)?)")
_BARE_COLUMN = re.compile(r"[-+0-9.eE]*")
_FULL_WIDTH = {code: unicodedata.normalize("NFKC", chr(code)) for code in (*range(0xFF01, 0xFF5F), 0x3000)}
_ASCII = _FULL_WIDTH | {0x2212: "-", 0x2013: "-"}
"""Not all of NFKC, which would make 102 of ten squared."""


def narrow(cell: str) -> str:
    """A cell with plain digits and signs, and without the apostrophe that marks text in a spreadsheet."""
    return (cell if cell.isascii() else cell.translate(_ASCII)).strip().lstrip("'")


def _tidy(cell: str) -> str:
    return _SPACED.sub("", narrow(cell))


def bare_numbers(column: list[str], mark: str) -> Array | None:
    """A whole column at once, if it holds finite numbers as programs write them and nothing else."""
    if not _BARE_COLUMN.fullmatch(joined := "".join(column)) or (mark != "." and "." in joined):
        return None
    try:
        values = np.array(column, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def decimal_mark(cells: Iterable[str]) -> str:
    """ "." or ",", by the first cell that can be read only one way; "" if each, like 1,234, can be read both."""
    for cell in map(_tidy, cells):
        for mark, other in (".,", ",."):
            decimal = mark in cell and (_PLAIN.fullmatch(cell.replace(mark, ".")) or _GROUPED[other].fullmatch(cell))
            if decimal and not _GROUPED[mark].fullmatch(cell):
                return mark
    return ""


def number(cell: str, mark: str = ".") -> float:
    """A finite number with this decimal mark, and perhaps the other one between its thousands."""
    text, other = _tidy(cell), "," if mark == "." else "."
    if _GROUPED[other].fullmatch(text):
        text = text.replace(other, "")
    elif other in text and _PLAIN.fullmatch(text.replace(",", ".")):
        raise InputError(f"{cell!r} has a different decimal mark from the rest of the file")
    text = text.replace(mark, ".")
    if not _PLAIN.fullmatch(text) or abs(value := float(text.lower().replace("d", "e"))) == float("inf"):
        raise InputError(f"{cell!r:.40} is not a finite number")
    return value


def clock(cell: str) -> float | None:
    """The seconds in h:mm:ss, or None."""
    parts = _CLOCK.fullmatch(narrow(cell))
    return parts and 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3].replace(",", "."))
