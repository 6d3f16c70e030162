"""Two-line element sets, with or without name lines.

The fields are checked here because the sgp4 package's fast reader takes a damaged one for some other number.
"""

import calendar
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from sgp4.io import compute_checksum

from slewbench.formats.orbits import sets
from slewbench.formats.orbits.sets import Elements, Entry, Fault, Identity
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

ELEMENT_LINE = re.compile(r"^[^\S\n]*[12][^\S\n][^\n]{29}", re.MULTILINE)
"""Longer than any name that might begin with a 1 or a 2."""
_LENGTH = 69
_NUMBER, _DESIGNATOR, _EPHEMERIS_TYPE = slice(2, 7), slice(9, 17), slice(62, 63)
_DECIMAL = re.compile(r" *[+-]?[0-9]*\.[0-9]+ *")
_POWER_OF_TEN = re.compile(r"[ +-][ 0-9]{5}[ +-][0-9]| +")
"""As in ` 17971-3`, which is 0.17971e-3. Blank is zero."""


class _Field(NamedTuple):
    """Columns are counted from 1, as the format's definition counts them."""

    meaning: str
    first: int
    last: int
    form: re.Pattern[str] = _DECIMAL


_FIELDS = {
    "1": {
        "year": _Field("epoch's year", 19, 20, re.compile("[ 0-9][0-9]")),
        "day": _Field("epoch's day", 21, 32),
        "slope": _Field("mean motion's first derivative", 34, 43),
        "curvature": _Field("mean motion's second derivative", 45, 52, _POWER_OF_TEN),
        "drag": _Field("drag term", 54, 61, _POWER_OF_TEN),
    },
    "2": {
        "inclination_deg": _Field("inclination", 9, 16),
        "node_deg": _Field("right ascension of the node", 18, 25),
        "eccentricity": _Field("eccentricity", 27, 33, re.compile(" *[0-9]+")),
        "perigee_deg": _Field("argument of perigee", 35, 42),
        "anomaly_deg": _Field("mean anomaly", 44, 51),
        "rev_per_day": _Field("mean motion", 53, 63),
    },
}
_GAPS = {"1": (18, 33, 44, 53, 62), "2": (8, 17, 26, 34, 43, 52)}
"""Columns between fields. Anything in one has slipped out of its field."""


class _Line(NamedTuple):
    place: str
    text: str


def entries(path: object, text: str) -> Iterator[Entry]:
    """Each set in turn. Its name is the line before it, and lines that begin with `#` are comments."""
    name: _Line | None = None
    first: _Line | None = None
    owner, unused = "", []
    for number, written in enumerate(text.replace("\u00a0", " ").split("\n"), 1):
        line = _Line(f"line {number}", written.strip())
        if not line.text or line.text.startswith("#"):
            continue
        if not ELEMENT_LINE.match(line.text):
            unused += [name.place] if name else []
            name = line
        elif line.text[0] == "2" and first:
            yield _entry(owner, first, line)
            unused += [name.place] if name else []
            name = first = None
        else:
            if first:
                yield _unpaired(owner, first)
            owner, name, first = name.text.removeprefix("0 ").strip() if name else "", None, line
            if line.text[0] == "2":
                yield _unpaired(owner, line)
                first = None
    if first:
        yield _unpaired(owner, first)
    if unused := unused + ([name.place] if name else []):
        more = f", like {len(unused) - 1:,} more" * (len(unused) > 1)
        note(f"{path}, {unused[0]}: this line is neither elements nor their name, and is not used{more}")


def _unpaired(name: str, line: _Line) -> Entry:
    cause = (
        "this line 1 has no whole line 2 after it"
        if line.text[0] == "1"
        else "this line 2 has no whole line 1 before it"
    )
    return Entry(line.place, Identity(name, sets.catalogue_number(line.text[_NUMBER])), Fault(line.place, cause))


def _entry(name: str, first: _Line, second: _Line) -> Entry:
    number = sets.catalogue_number(first.text[_NUMBER])
    identity = Identity(name, number, sets.designator(first.text[_DESIGNATOR]))
    place = first.place
    try:
        cells = _cells(first.text)
        epoch = _epoch(sets.full_year(int(cells["year"])), float(cells["day"]))
        remarks = sets.ephemeris_remarks(first.text[_EPHEMERIS_TYPE].strip())
        place = second.place
        cells |= _cells(second.text)
        if (other := sets.catalogue_number(second.text[_NUMBER])) != number:
            raise InputError(f"this line 2 is of satellite {other}, but its line 1 is of satellite {number}")
        elements = Elements(
            epoch=epoch,
            rev_per_day=float(cells["rev_per_day"]),
            eccentricity=float("." + cells["eccentricity"].replace(" ", "0")),
            inclination_deg=float(cells["inclination_deg"]),
            node_deg=float(cells["node_deg"]),
            perigee_deg=float(cells["perigee_deg"]),
            anomaly_deg=float(cells["anomaly_deg"]),
            drag=_scaled(cells["drag"]),
            remarks=remarks,
        )
    except InputError as error:
        return Entry(first.place, identity, Fault(place, str(error)))
    return Entry(first.place, identity, elements)


def _cells(line: str) -> dict[str, str]:
    if len(line) != _LENGTH:
        raise InputError(f"a TLE line has {_LENGTH} plain characters, not {len(line)}; keep its spaces")
    if not line.isascii():
        raise InputError(f"a TLE line has only plain characters, not {max(line)!r}")
    if str(compute_checksum(line)) != line[-1]:
        raise InputError(f"the checksum should be {compute_checksum(line)}, not {line[-1]}")
    if line[_NUMBER].strip() and sets.catalogue_number(line[_NUMBER]) is None:
        raise InputError(f"{line[_NUMBER]!r} is no catalogue number")
    for column in _GAPS[line[0]]:
        if line[column - 1] != " ":
            raise InputError(f"column {column} should be a space, not {line[column - 1]!r}")
    cells = {}
    for key, field in _FIELDS[line[0]].items():
        cells[key] = line[field.first - 1 : field.last]
        if not field.form.fullmatch(cells[key]):
            raise InputError(
                f"the {field.meaning} in columns {field.first} to {field.last} is malformed: {cells[key]!r}"
            )
    return cells


def _scaled(cell: str) -> float:
    sign, digits, power = cell[0], cell[1:-2], cell[-2:]
    return float(f"{sign}.{digits.replace(' ', '0')}e{power.strip() or 0}")


def _epoch(year: int, day: float) -> dates.Atomic:
    """Day 1.0 is the year's first midnight, in UTC."""
    if not 1 <= int(day) <= 365 + calendar.isleap(year):
        raise InputError(f"the epoch is no date: the year {year} has no day {int(day)}")
    return dates.atomic(datetime(year, 1, 1) + timedelta(days=day - 1))
