"""What a column's heading means: its canonical name, and its unit."""

import re
from math import degrees, radians
from typing import NamedTuple

UNITS = {
    "time": {"": 1.0, "s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "utc": 1.0},
    "place": {"": 1.0, "deg": 1.0, "degn": 1.0, "dege": 1.0, "rad": degrees(1)},
    "rate": {"": 1.0, "rad/s": 1.0, "deg/s": radians(1), "mrad/s": 1e-3, "rpm": radians(6)},
    "torque": {"": 1.0, "nm": 1.0, "mnm": 1e-3},
    "momentum": {"": 1.0, "nms": 1.0, "mnms": 1e-3},
    "plain": {"": 1.0},
}
"""By kind of column, each unit in SI; places are in degrees."""
_NAMES = (  # the pattern, the canonical name, the kind
    (r"t|time|seconds|epoch|utc|timeutc|timeiso|isotime|datetime|timestamp", "t", "time"),
    (r"(?:q|quat|quaternion)([xyzw0-4])", r"q\1", "plain"),
    (r"qs|qc", "qw", "plain"),
    (r"(?:w|omega|\u03c9|rate)([xyz])", r"w\1", "rate"),
    (r"(?:w|omega|\u03c9)1", "wx", "rate"),
    (r"(?:w|omega|\u03c9)2", "wy", "rate"),
    (r"(?:w|omega|\u03c9)3", "wz", "rate"),
    (r"(?:u|torque|tau)([1-9]\d?)", r"u\1", "torque"),
    (r"(?:r|momentum)([1-9]\d?)", r"r\1", "momentum"),
    (r"lat|latitude", "lat", "place"),
    (r"lon|long|lng|longitude", "lon", "place"),
    (r"date", "date", "time"),
    (r"name", "name", "plain"),
)
_SPELLINGS = (
    (r"[\s*\u00b7.]|^-$|^1$", ""),
    (r"degrees?|[\u00b0\u00ba]", "deg"),
    (r"radians?", "rad"),
    (r"seconds?|secs?", "s"),
    (r"minutes?", "min"),
    (r"hours?|hr", "h"),
    (r"^(deg|m?rad)(?:_s|_?per_?s|ps|s\^?-1)$", r"\1/s"),
    (r"^dps$", "deg/s"),
    (r"[_-]", ""),
)
_BRACKETED = re.compile(r"(.*?)\s*[\[(](.*)[\])]")
_SUFFIXED = re.compile(r"(.*?)[_ ]((?:deg|rad|mrad|dps|rpm|ms?n|n_?m|sec|min).*|s|ms|h)")


class Heading(NamedTuple):
    """`name` is empty for a column that nothing reads."""

    text: str
    name: str = ""
    kind: str = "plain"
    unit: str = ""


def heading(cell: str) -> Heading:
    """Read `lat[deg]`, `Lat [deg]`, `wx (deg/s)`, `wx_deg_s` and the like."""
    text = cell.strip()
    lower = text.lower()
    parts = _BRACKETED.fullmatch(lower) or _SUFFIXED.fullmatch(lower)
    for label, unit in [(lower, ""), *([(parts[1], parts[2])] if parts else [])]:
        for pattern, spelling in _SPELLINGS:
            unit = re.sub(pattern, spelling, unit)
        for pattern, name, kind in _NAMES:
            if match := re.fullmatch(pattern, re.sub(r"[\s_.-]", "", label)):
                return Heading(text, match.expand(name), kind, unit)
    return Heading(text)
