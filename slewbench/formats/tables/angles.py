"""Latitudes and longitudes as people publish them: -33.45, S33.45, 33 27 00 S, 33d27.0m S or 332700S."""

import re
from typing import NamedTuple

from slewbench.formats.tables import cells
from slewbench.problems.errors import InputError

_SIDE = r"(?i:north|south|east|west|[NSEW])"
_SIDED = re.compile(rf"({_SIDE})?\.?\s*([+-]?)\s*(.*?)\s*({_SIDE})?\.?")
_PART = r"(\d+(?:[.,]\d*)?)"
_DEGREES = r"(?:[\u00b0\u00ba\u02da*]|deg|d)"
_MINUTES = r"(?:['\u2032\u2019\u00b4]|min|m)"
_SECONDS = r"(?:[\"\u2033\u201d]|['\u2032\u2019\u00b4]{2}|sec|s)"
_SEXAGESIMAL = re.compile(
    rf"(\d+)(?: ?{_DEGREES} ?|[ :-]){_PART}(?:(?: ?{_MINUTES} ?|[ :-]){_PART} ?{_SECONDS}?| ?{_MINUTES})?",
    re.IGNORECASE,
)
_PACKED = {"NS": re.compile(r"(\d\d)(\d\d)(\d\d)?([.,]\d+)?"), "EW": re.compile(r"(\d{3})(\d\d)(\d\d)?([.,]\d+)?")}
"""The form of aviation and of NMEA. It is told from a slip by its hemisphere, which it always has."""
_LONGEST = 60


class Angle(NamedTuple):
    """`size` is not negative, and `sign` and `side` (N, S, E or W) are empty unless they were typed."""

    size: float
    sign: str
    side: str
    sexagesimal: bool


def side_of(word: str, sides: str) -> str:
    """The one of two letters that a word such as S, south or SW names; empty if it names neither."""
    word = cells.narrow(word).upper().rstrip(".")
    word = word[0] if re.fullmatch(r"(NORTH|SOUTH|EAST|WEST)(ERN)?", word) else word
    return next((side for side in sides if side in word), "") if re.fullmatch("[NS]?[EW]?", word) else ""


def angle(cell: str, sides: str, mark: str, side: str = "") -> Angle:
    """One cell. `sides` is "NS" or "EW", and `side` is what another column says of this row."""
    text = " ".join(cells.narrow(cell).split())
    fault = InputError(f"{cell!r:.40} is not a finite number of degrees, nor degrees and minutes")
    if len(text) > _LONGEST or not re.search(r"\d", text) or not (found := _SIDED.fullmatch(text)):
        raise fault
    before, sign, body, after = found.groups("")
    if after == "s" and re.search(r"\d ?m ?[\d.,]+$", body):  # the seconds of 33d27m00s
        after = ""
    named = {word[0].upper() for word in (before, after, side) if word}
    if len(named) > 1 or not named <= set(sides):
        raise InputError(
            f"{cell!r} must have one hemisphere, {sides[0]} or {sides[1]}, not {' and '.join(sorted(named))}"
        )
    side = "".join(named)
    if parts := _SEXAGESIMAL.fullmatch(body):
        whole, minutes, seconds = parts.groups("")
    elif side and (parts := _PACKED[sides].fullmatch(body)):
        whole, minutes, seconds, fraction = parts.groups("")
        minutes, seconds = (minutes, seconds + fraction) if seconds else (minutes + fraction, "")
    else:
        body = re.sub(rf" ?({_DEGREES}|degrees)$", "", body)
        if not re.fullmatch(r"[\d.,]+([eEdD][+-]?\d+)?", body):
            raise fault
        return Angle(cells.number(body, mark), sign, side, False)
    sixtieths = [float(part.replace(",", ".") or 0) for part in (minutes, seconds)]
    if max(sixtieths) >= 60 or (seconds and not minutes.isdigit()):
        raise InputError(f"{cell!r} must have minutes and seconds under 60, and a fraction in the last alone")
    return Angle(int(whole) + sixtieths[0] / 60 + sixtieths[1] / 3600, sign, side, True)
