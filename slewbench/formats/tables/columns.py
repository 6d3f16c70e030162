"""The one way to declare a column, and how a heading is matched to one. A kind of table is a tuple of `Column`s."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

_LONGEST_HEADING = 120
"""Characters. Anything longer is prose, and is not worth the search."""
_BREAKS = re.compile(r"[\s_./,:+\u00b0(\[{-]+|$")
_BRACKET = re.compile(r"[(\[{]")
_NO_UNIT = re.compile(r"[-\u2013\u2014]*|1|n/?a|none|nd|unitless|dimensionless|text|string|units?:?")
_UNIT_SPELLINGS = (
    (r"\bdegs\b", "deg"),
    (r"wgs\W?84|geodetic|decimal|\b(in|body|positive|dec)\b|[\s*\u00b7.,+()\[\]{}-]", ""),
    (r"degrees?|\u00b0", "deg"),
    (r"radians?", "rad"),
    (r"milli", "m"),
    (r"kilo", "k"),
    (r"seconds?|secs?", "s"),
    (r"minutes?|mins", "min"),
    (r"hours?|hrs?", "h"),
    (r"met(er|re)s?", "m"),
    (r"feet|foot", "ft"),
    (r"(north|south|east|west)(wards?)?", lambda word: word[1][0]),
)
_PER_SECOND = re.compile(r"^(deg|m?rad)(?:s|pers|ps|s\^?1)$")
"""Tried last, since `deg S` is also a latitude's unit."""


@dataclass(frozen=True, eq=False)
class Column:
    """What a column may be called, the units that it may have, and what it means. Patterns are in lower case.

    Attributes:
        meaning: a few words, for messages.
        names: the pattern of a heading without its spaces, underscores and unit. A group named `part` tells the
            members of a family apart, as the x of `wx` does. Any other group is a word of the unit, as in `utc_time`.
        unit: reads a unit's text, and gives None for an unknown one.
        subject: the pattern of what a line such as `# rates: deg/s` calls the column.
        resembles: is found in a heading that may mean this column, but not for certain.
        unless: is found in a heading that means something else, whatever it resembles.
    """

    meaning: str
    names: str
    unit: Callable[[str], Any] = lambda text: None if text else 1.0
    subject: str = "(?!)"
    resembles: str = "(?!)"
    unless: str = "(?!)"

    def is_resembled_by(self, heading: str) -> bool:
        """Whether a heading that is not this column's may yet mean it."""
        text = words(heading[:_LONGEST_HEADING])
        return bool(re.search(self.resembles, text)) and not re.search(self.unless, text)


@dataclass(frozen=True, eq=False)
class Units:
    """The factor of each unit to the one that is used inside, which is also that of a column with no unit."""

    factors: Mapping[str, float]

    def __call__(self, text: str) -> float | None:
        for pattern, spelling in _UNIT_SPELLINGS:
            text = re.sub(pattern, spelling, text)
        return self.factors.get(text, self.factors.get(_PER_SECOND.sub(r"\1/s", text))) if text else 1.0


class Match(NamedTuple):
    """What a heading says: its column, which member of that family it is, and the text of its unit."""

    column: Column
    part: str
    unit: str


def words(text: str) -> str:
    """Lower case and plain characters, with spaces for underscores and between the words of camelCase."""
    text = unicodedata.normalize("NFKC", re.sub("[\u00ba\u02da]", "\u00b0", text)).replace("\u2212", "-")
    return " ".join(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", text).lower().split())


def unit_text(text: str) -> str:
    """A unit without its brackets; empty for a dash, or a word that says there is none."""
    text = words(text).strip(" ()[]{}")
    return "" if _NO_UNIT.fullmatch(text) else text


@lru_cache(maxsize=4096)
def match(heading: str, columns: tuple[Column, ...]) -> Match | None:
    """Read `lat[deg]`, `wx (deg/s)`, `wx_deg_s` and the like: the longest name that leaves a unit, or nothing.

    What follows a name in brackets is its unit even if it is unknown, so that reading the column refuses it.
    """
    if len(heading) > _LONGEST_HEADING or not (text := words(heading).lstrip("'"))[:1].isalpha():
        return None
    for end in reversed([gap.start() for gap in _BREAKS.finditer(text)]):
        name, rest = re.sub(r"[\s./-]", "", text[:end]), text[end:].lstrip(" ./,:")
        bracketed = _BRACKET.match(rest)
        for column in columns:
            if (found := re.fullmatch(column.names, name)) and not re.search(column.unless, text):
                part = found.groupdict().get("part") or ""
                said = [word for word in found.groups() if word and word != part]
                unit = " ".join([*said, unit_text(rest) if bracketed else rest]).strip()
                if bracketed or column.unit(unit) is not None:
                    return Match(column, part, unit)
    return None
