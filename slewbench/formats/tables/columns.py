"""How a column is declared, and how a heading is matched to one."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

NOTHING = "(?!)"
_LONGEST_HEADING = 120
"""Characters. Anything longer is prose, and is not worth the search."""
_BREAKS = re.compile(r"[\s_./,:+\u00b0(\[{-]+|$")
_NO_UNIT = re.compile(r"[-\u2013\u2014]*|1|n/?a|none|nd|unitless|dimensionless|text|string|units?:?")
_UNIT_SPELLINGS = (
    (r"\bdegs\b|degrees?|\u00b0", "deg"),
    (r"wgs\W?84|j2000|icrs|geodetic|decimal|\b(in|body|positive|dec)\b|[\s*\u00b7.,+()\[\]{}-]", ""),
    (r"radians?", "rad"),
    (r"milli", "m"),
    (r"kilo", "k"),
    (r"seconds?|secs?", "s"),
    (r"minutes?|mins", "min"),
    (r"hours?|hrs?", "h"),
    (r"met(er|re)s?", "m"),
    (r"feet|foot", "ft"),
    (r"^(deg|m?rad)(?:s|pers|ps|s\^?1)$", r"\1/s"),
)


@dataclass(frozen=True, eq=False)
class Units:
    """The factor of each unit to the one that is used inside, which is also that of a column with no unit."""

    factors: Mapping[str, float]

    def __call__(self, text: str) -> float | None:
        for pattern, spelling in _UNIT_SPELLINGS:
            text = re.sub(pattern, spelling, text)
        return self.factors.get(text) if text else 1.0


class Quantity(NamedTuple):
    """What a column measures. Patterns are in lower case.

    Attributes:
        default: the unit of a column that is given none.
        unit: reads a unit's text, and gives None for an unknown one.
        subject: the pattern of what a comment such as `# rates: deg/s` calls the quantity.
        holds: the pattern of a cell that has a value of it.
        optional: whether a column with no such cell is passed over even under its own heading.
    """

    meaning: str
    default: str = ""
    unit: Callable[[str], Any] = Units({})
    subject: str = NOTHING
    holds: str = r".*\d.*"
    optional: bool = False


class Column:
    """A name that the readers ask for, and the patterns of its headings, without their spaces and units.

    `own` headings always mean this column. People use the `others` for other things too, so such a column counts only
    if its unit is known and it holds a value of the quantity. The likeliest come first.
    A group named `part` fills the `{}` of the name. Any other group is a word of the unit, as in `utc_time`.
    A table may have several columns of a name that ends in `*`, and the position of each then follows it.
    """

    def __init__(self, name: str, quantity: Quantity, own: str, *others: str) -> None:
        self.name, self.quantity, self.headings = name, quantity, (own, *others)


class Field(NamedTuple):
    """A column of a file. `rank` is 0 under one of its own headings, and counts from 1 through the others."""

    name: str
    quantity: Quantity
    heading: str
    unit: str
    rank: int
    position: int = 0


class Kind(NamedTuple):
    """A kind of table. `marks` are the names that show a line to be its header, with the surest first."""

    columns: tuple[Column, ...]
    marks: tuple[str, ...]
    max_rows: int

    def likeness(self, headings: Iterable[str]) -> int:
        """0 for headings with none of the marks, and more for a surer one."""
        names = {field.name for heading in headings if (field := match(heading, self.columns))}
        return max((score for score, mark in enumerate(reversed(self.marks), 1) if mark in names), default=0)


def words(text: str) -> str:
    """Lower case and plain characters, with spaces for underscores and between the words of camelCase."""
    text = unicodedata.normalize("NFKC", re.sub("[\u00ba\u02da]", "\u00b0", text)).replace("\u2212", "-")
    return " ".join(re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", text).lower().split())


def squeezed(text: str) -> str:
    """The letters and digits alone, as patterns have them."""
    return re.sub(r"\W", "", words(text))


def unit_text(text: str) -> str:
    """A unit without its brackets; empty for a dash, or a word that says there is none."""
    text = words(text).strip(" ()[]{}")
    return "" if _NO_UNIT.fullmatch(text) else text


@lru_cache(maxsize=4096)
def match(heading: str, columns: tuple[Column, ...]) -> Field | None:
    """Read `lat[deg]`, `wx (deg/s)`, `wx_deg_s` and the like: the longest name that leaves a unit, or nothing.

    What follows a column's own name in brackets is its unit even if it is unknown, so that reading it is refused.
    """
    if len(heading) > _LONGEST_HEADING or not (text := words(heading).lstrip("'"))[:1].isalpha():
        return None
    for end in reversed([gap.start() for gap in _BREAKS.finditer(text)]):
        name, rest = re.sub(r"[\s./-]", "", text[:end]), text[end:].lstrip(" ./,:")
        bracketed = rest.startswith(("(", "[", "{"))
        for column in columns:
            for rank, pattern in enumerate(column.headings):
                if found := re.fullmatch(pattern, name):
                    part = found.groupdict().get("part") or ""
                    said = [word for word in found.groups() if word and word != part]
                    unit = " ".join([*said, unit_text(rest) if bracketed else rest]).strip()
                    if (bracketed and not rank) or column.quantity.unit(unit) is not None:
                        return Field(column.name.format(part), column.quantity, heading, unit, rank)
    return None
