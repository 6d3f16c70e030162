"""Numbers and dates as people type them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from slewbench.problems.errors import InputError

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?") for mark, other in (",.", ".,")}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f](?=\d{3}(\D|$))")
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(T.*)")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d([.,]\d*)?)")


def _tidy(cell: str) -> str:
    return _SPACED.sub("", cell.strip().lstrip("'").replace("\u2212", "-").replace("\u2013", "-"))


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
    parts = _CLOCK.fullmatch(cell.strip())
    return parts and 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3].replace(",", "."))


def moment(cell: str) -> datetime:
    """A date and time; UTC unless it gives an offset. A date whose day and month could be swapped is refused."""
    text = cell.strip().upper().removesuffix("UTCG").removesuffix("UTC").removesuffix("GMT").strip()
    text = re.sub(r"\s*(?:UTC|GMT)(?=[+-]\d)", "", text)  # dateutil would reverse the sign, as POSIX does
    try:
        if ordinal := _DAY_OF_YEAR.fullmatch(text):
            text = f"{datetime.strptime(ordinal[1] + ordinal[2], '%Y%j').date()}{ordinal[3]}"
        found = datetime.fromisoformat(text)
    except ValueError:
        found = _spelt(cell, text)
    return found.replace(tzinfo=found.tzinfo or UTC).astimezone(UTC)


def _spelt(cell: str, text: str) -> datetime:
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise ValueError(name)
        return offset

    # Two different defaults show whether the cell names a whole date.
    defaults = datetime(2000, 1, 1), datetime(2001, 2, 2)
    orders = [False] if re.match(r"\d{4}", text) else [True] if re.match(r"\d+\.\d+\.\d{4}", text) else [False, True]
    try:
        found = {
            parser.parse(text, default=default, dayfirst=order, tzinfos=zone)
            for default in defaults
            for order in orders
        }
    except (ValueError, OverflowError):
        found = set()
    if not found or not re.search(r"\d{4}", text) or max(found) - min(found) > timedelta(days=365):
        raise InputError(f"{cell!r:.50} is neither seconds nor a date such as 2026-03-20T12:00:00Z")
    if len(found) > 1:
        raise InputError(f"the day and month of {cell!r} are unclear; write it as year-month-day")
    return found.pop()
