"""What the titles and comments of a table state about it, such as `# time system: TAI` or `Rates are in deg/s`."""

import re
from datetime import datetime
from typing import NamedTuple

from slewbench.formats.tables.columns import words

NOT_STATED = "not stated"
_LONGEST_LINE = 500
"""Characters that are searched. A statement is short, and the search of a longer line would be slow."""
_NEXT_CLAUSE = re.compile(r"[;,.]\s+(?=[A-Za-z][\w ]{0,30}(?:[:=]| in | are | is ))")
_KEYED = re.compile(r"([^\W\d][\w /()-]{0,40}?)\s*[:=]\s*(.+)")
_PROSE = re.compile(r"(?i)(?:all |the )?([a-z ]{1,30}?) (?:(?:are|is)(?: given)?(?: in)?|in) (?:the )?(.+)")
_TIMES = re.compile(r"(?i)(?:all )?(times|dates) (.+)")
_COUNTED = re.compile(r"(?i)(?:\w+ (?:is |in )+)?(\w+) (?:from|since|after):? ((?=.*\d:\d\d|\d{4}-).*\d{4}.*)")
_WEST_POSITIVE = re.compile(r"(?i)\bwest\w*[ -](is |are )?positive|\bpositive[ -](to |towards? |the |is )*west")
TELLING = re.compile(
    r"\b(TAI|GPS|TT|TDB|TC[GB]|UT1|[CEMP][SD]T|[CEW]ES?T|[BIJK]ST|AE[SD]T|MSK|ITRF|ECEF|LVLH|TEME|J2000|EME2000|UTM)\b"
    r"|(?i:\blocal\b|(utc|gmt) ?[+-]\d|deg\w* ?(/|per) ?s|\b(rpm|radians|feet|ft|km|geocentric|minutes|hours)\b"
    r"|scalar[ -](first|last)|inertial[ -]to[ -]body)"
)
"""Words that may bear on how the numbers are to be read."""


class Statement(NamedTuple):
    """A key, in lower case and without spaces, and its value. A `notable` one is noted if nothing uses it."""

    line: int
    text: str
    key: str = ""
    value: str = ""
    notable: bool = True

    @property
    def gives_date(self) -> bool:
        """Whether the value has a year and more. Any time scale in it is then that date's own."""
        return bool(re.search(r"\b\d{4}\b", self.value) and re.search(r"\d[-/: ]", self.value))


def keyed(line: int, text: str, key: str, value: str, notable: bool = True) -> Statement:
    """A statement whose key is as it was typed."""
    return Statement(line, text, re.sub(r"\W", "", words(key)), value.strip(" .'\""), notable)


def statements(line: int, remark: str) -> list[Statement]:
    """Those of one title or comment. Prose with no telling word gives none that is notable."""
    found = []
    for clause in _NEXT_CLAUSE.split(remark[:_LONGEST_LINE]):
        telling = bool(TELLING.search(clause))
        if counted := _COUNTED.fullmatch(clause):
            found.append(keyed(line, clause, "epoch", counted[2]))
            if counted[1].lower() != "seconds":
                found.append(keyed(line, clause, "time", counted[1]))
        elif _WEST_POSITIVE.search(clause):
            found.append(keyed(line, clause, "longitude", "west"))
        elif pair := _KEYED.fullmatch(clause):
            found.append(keyed(line, clause, pair[1], pair[2]))
        elif pair := _PROSE.fullmatch(clause) or _TIMES.fullmatch(clause):
            found.append(keyed(line, clause, pair[1], pair[2], telling))
        elif telling:
            found.append(Statement(line, clause))
    return found


def dating_comments(epoch: datetime | None, frame: str | None) -> list[str]:
    """The comments that give a table its date and frame. A date never stands alone, as it did in version 0.1."""
    dated = [f"Seconds from {epoch.isoformat()}"] if epoch else []
    return [*dated, f"Frame: {frame or NOT_STATED}"] if epoch or frame else []
