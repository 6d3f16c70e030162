"""The forms in which a title or a comment can state something: `KEY: VALUE`, `KEY are in VALUE`, `Seconds from DATE`.

A statement has an effect only if a reader asks for its key and knows its value. Any other is quoted in the note.
"""

import re
from typing import NamedTuple

from slewbench.formats.dates import is_date
from slewbench.formats.tables.columns import squeezed

EPOCH_KEYS = "epoch|t0|(start|reference|ref|scenario)(epoch|time)|epochutc"
NOT_STATED = "not stated"
_LONGEST_LINE = 500
"""Characters that are searched. A statement is short, and the search of a longer line would be slow."""
_KEY = r"(?:all |the )?([a-z][\w /()-]{0,40}?)"
_LINK = r"(?:\s*[:=]\s*| (?:is|are)(?: given)?(?: in)? | in |(?<=times|dates) (?=\S+$))(?:the )?"
_STATEMENT = re.compile(f"{_KEY}{_LINK}(.+)", re.IGNORECASE)
_COUNTED = re.compile(r"(?i)((?:milli)?seconds|minutes|hours|days|time) (?:from|since|after):? (.+)")
_WEST_POSITIVE = re.compile(
    r"(?i)(longitudes?:? (is |are )?)?(west( longitudes?)?[ -](is |are )?positive|positive west)"
)


class Comment(NamedTuple):
    """One statement of a line. The `key` is in lower case without spaces, and is empty for prose."""

    line: int
    text: str
    key: str = ""
    value: str = ""


def comments(line: int, text: str) -> list[Comment]:
    """What a line states. Full stops and semicolons part its statements, and so do commas if it begins with one."""
    text = text[:_LONGEST_LINE]
    stops = ".;," if _STATEMENT.match(text) else ".;"
    clauses = re.sub(rf"(?i)[{stops}]\s+(?={_KEY}{_LINK}|seconds from)", "\n", text).split("\n")
    return [Comment(line, text, *pair) for clause in clauses for pair in _pairs(clause.rstrip(". "))]


def _pairs(clause: str) -> list[tuple[str, str]]:
    if (counted := _COUNTED.fullmatch(clause)) and is_date(counted[2]):
        return [("epoch", counted[2])] + [("time", counted[1])] * (counted[1].lower() != "seconds")
    if _WEST_POSITIVE.fullmatch(clause):
        return [("longitude", "west")]
    if not (found := _STATEMENT.fullmatch(clause)):
        return [("", "")]
    key, value = squeezed(found[1]), found[2].strip(" '\"")
    if key in ("unit", "units"):
        return [("units", unit) for unit in re.split(r"[,;]| and ", value)]
    return [(key, value)]
