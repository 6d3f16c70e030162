"""Numbers as people type them."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from slewbench.formats.tables.columns import unit_text
from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(\D|$))")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d([.,]\d*)?)")
_AFTER_NUMBER = " NSEWnsewmkft'\"\u00b0\u00ba"
"""What may follow a number in a cell, and does not bear on its decimal mark."""
_WITH_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d_][a-zA-Z/ ]*|[\u00b0\u00ba](?:/s)?)")
NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "unknown"}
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
    joined = "".join(column)
    if not joined.isascii() or "_" in joined or (mark != "." and "." in joined):  # Python reads 1_0 as ten
        return None
    try:
        values = np.array(column, dtype=float)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def decimal_mark(columns: list[list[str]]) -> tuple[str, tuple[int, str] | None]:
    """The mark of the first cell that can be read only one way. If none can, also any row and cell such as 1,234."""
    if not any("," in narrow("".join(column)) for column in columns):
        return ".", None
    doubt = None
    for row, typed in enumerate(zip(*columns, strict=True)):
        for cell in (_tidy(each.strip(_AFTER_NUMBER)) for each in typed):
            for mark, other in (".,", ",."):
                if mark in cell and (_PLAIN.fullmatch(cell.replace(mark, ".")) or _GROUPED[other].fullmatch(cell)):
                    if not _GROUPED[mark].fullmatch(cell):
                        return mark, None
                    doubt = doubt or ((row, cell) if mark == "," else None)
    return "," if doubt else ".", doubt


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


def measure(cell: str, mark: str, units: Callable[[str], Any], factor: float | None, blank: float | None) -> float:
    """A number times its own unit's factor, or else its column's. A time may be h:mm:ss."""
    if blank is not None and cell.lower() in NO_VALUE:
        return blank
    if (parts := _CLOCK.fullmatch(narrow(cell))) and units("s"):
        return 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3].replace(",", "."))
    if not ((parts := _WITH_UNIT.fullmatch(cell)) and (own := units(unit_text(parts[2])))):
        return number(cell, mark) * (factor or 1.0)
    if factor not in (None, own):
        raise InputError(f"{cell!r:.40} has another unit than its column")
    return number(parts[1], mark) * own
