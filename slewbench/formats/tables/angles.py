"""Angles as people publish them: -33.45, S33.45, 33 27 00 S, 33d27.0m S or 332700S."""

import re

from slewbench.formats.tables import cells
from slewbench.problems.errors import InputError

_SIDE = r"(?i:north|south|east|west|[NSEW])"
_SIDED = re.compile(rf"({_SIDE})?\.?\s*([+-]?)\s*(.*?)\s*({_SIDE})?\.?")
_PART = r"(\d+(?:[.,]\d*)?)"
_DEGREES = r"(?:[\u00b0\u00ba\u02da*]|deg|d)"
_MINUTES = r"(?:['\u2032\u2019\u00b4]|min|m)"
_SECONDS = r"(?:[\"\u2033\u201d]|['\u2032\u2019\u00b4]{2}|sec|s)"
_DECIMAL = re.compile(rf"([\d.,]+(?:[eEdD][+-]?\d+)?)(?: ?(?:{_DEGREES}|degrees))?")
_SEXAGESIMAL = re.compile(
    rf"(\d+)(?: ?{_DEGREES} ?|[ :-]){_PART}(?:(?: ?{_MINUTES} ?|[ :-]){_PART} ?{_SECONDS}?| ?{_MINUTES})?",
    re.IGNORECASE,
)
_PACKED = {"NS": re.compile(r"(\d\d)(\d\d)(\d\d)?([.,]\d+)?"), "EW": re.compile(r"(\d{3})(\d\d)(\d\d)?([.,]\d+)?")}
"""The form of aviation and of NMEA. It is told from a slip by its hemisphere, which it always has."""
_LONGEST = 60
HOUR_DEG = 15.0


def side_of(word: str, sides: str) -> str:
    """The one of two letters that a word such as S, south or SW names; empty if it names neither."""
    word = cells.narrow(word).upper().rstrip(".")
    word = word[0] if re.fullmatch(r"(NORTH|SOUTH|EAST|WEST)(ERN)?", word) else word
    return next((side for side in sides if side in word), "") if re.fullmatch("[NS]?[EW]?", word) else ""


def degrees(cell: str, mark: str, factor: float, sides: str = "NS", side: str = "") -> float:
    """A cell times its unit's factor, with the sign of its hemisphere. `side` is what another column says of that."""
    text = " ".join(cells.narrow(cell).split())
    fault = InputError(f"{cell!r:.40} is not a finite number of degrees, nor degrees and minutes")
    if len(text) > _LONGEST or not re.search(r"\d", text) or not (found := _SIDED.fullmatch(text)):
        raise fault
    before, sign, body, after = found.groups("")
    if after == "s" and re.search(r"\d ?m ?[\d.,]+$", body):  # the seconds of 33d27m00s
        after = ""
    side = "".join({side_of(word, sides) or "?" for word in (before, after, side) if word})
    if side not in ("", *sides):
        raise InputError(f"{cell!r} and any column beside it must give one hemisphere, {sides[0]} or {sides[1]}")
    if side and (packed := _PACKED[sides].fullmatch(body)):
        body = " ".join(filter(None, packed.groups()[:3])) + (packed[4] or "")
    if parts := _SEXAGESIMAL.fullmatch(body):
        whole, minutes, seconds = (float(part.replace(",", ".")) for part in parts.groups("0"))
        if max(minutes, seconds) >= 60 or (parts[3] and not parts[2].isdigit()):
            raise InputError(f"{cell!r} must have minutes and seconds under 60, and a fraction in the last alone")
        if abs(factor) not in (1, HOUR_DEG):
            raise InputError(f"{cell!r} is not written in the unit that its column is given")
        size = whole + minutes / 60 + seconds / 3600
    elif decimal := _DECIMAL.fullmatch(body):
        size = cells.number(decimal[1], mark)
    else:
        raise fault
    value = size * factor * (-1 if sign == "-" else 1)
    sided = abs(value) * (1 if side == sides[0] else -1) if side else value
    if sign and sided != value:
        raise InputError(f"the sign of {cell!r} contradicts the hemisphere {side}")
    return sided
