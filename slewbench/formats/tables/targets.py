"""Files of ground targets."""

import re
from dataclasses import replace
from datetime import datetime
from math import degrees
from typing import NamedTuple

import numpy as np

from slewbench.formats.tables import geojson
from slewbench.formats.tables.angles import angle, side_of
from slewbench.formats.tables.columns import Column, Units, match, words
from slewbench.formats.tables.layout import Grid
from slewbench.formats.tables.table import NAME, Field, Table, idle_options, read_grid, table_content
from slewbench.formats.tables.time_columns import DWELL_COLUMNS, TIME_COLUMNS, check_order, read_dwells, read_times
from slewbench.formats.text import FilePath
from slewbench.problems.checks import Array
from slewbench.problems.earth.dates import checked_epoch
from slewbench.problems.earth.targets import HEIGHTS_M, Target
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import MAX_NODES
from slewbench.problems.notes import note

_FOOT_M = 0.3048
_OF_TARGET = "(?:target|tgt|site|station|center|centre|decimal|dec|geodetic|gps|geo|ground)?"
_SEXAGESIMAL = ("dms", "dm", "ddm", "ddmmss", "degmins", "degmin")


class Coordinate(NamedTuple):
    """The columns that may give a latitude or a longitude, its two sides with the positive first, and its bound."""

    degrees: Column
    minutes: Column
    seconds: Column
    hemisphere: Column
    sides: str
    most_deg: float


def _coordinate(meaning: str, name: str, sides: str, side_words: str, most_deg: float) -> Coordinate:
    ahead, back = list(sides.lower())
    factors = {"deg": 1.0, "rad": degrees(1), f"deg{ahead}": 1.0, f"deg{back}": -1.0, ahead: 1.0, back: -1.0}
    factors |= dict.fromkeys(("d", "dd", "degdd", "0360", "deg0360", *_SEXAGESIMAL), 1.0)
    side_names = f"{ahead}{back}|{back}{ahead}|{side_words.replace('|', '')}"
    return Coordinate(
        Column(
            meaning, f"{_OF_TARGET}({side_words})?(?:{name})(?:dd|(deg))?", Units(factors), f"{name}|angle|coordinate"
        ),
        Column("minutes", f"(?:{name})(?:m|mins?|minutes)", resembles=r"^(min|minutes)$"),
        Column("seconds", f"(?:{name})(?:s|secs?|seconds)"),
        Column(
            "hemisphere",
            f"(?:{name}|hem|hemi|hemisphere)?(?:{side_names})(?:indicator)?"
            f"|{_OF_TARGET}(?:{name})(?:h|hem|hemi|hemisphere|dir|direction|ref)",
            resembles=rf"\bhemi?(sphere)?\b|\b({name}) sign",
        ),
        sides,
        most_deg,
    )


LATITUDE = _coordinate("latitude", "lat|latitude", "NS", "north|south", 90)
LONGITUDE = _coordinate("longitude", "lon|long|lng|longitude", "EW", "east|west", 360)
_LENGTHS = {"m": 1.0, "km": 1e3, "ft": _FOOT_M}
_ABOVE_SEA = ("asl", "msl", "amsl", "abovesealevel", "abovemsl")
HEIGHT = Column(
    "height",
    rf"{_OF_TARGET}(?:ellipsoid(?:al)?|terrain)?(?:alt|altitude|elev|elevation|ele|height|hgt|hae|h)",
    Units(_LENGTHS | {unit + sea: factor for unit, factor in (_LENGTHS | {"": 1.0}).items() for sea in _ABOVE_SEA}),
    subject="alt|altitude|elev|elevation|height",
    resembles=r"\b(alt|altitude|elev|elevation|height|hgt|depth|m?asl|a?msl|z)\b",
    unless=r"\u00b0|\b(deg|degrees?|rad|radians?|angle|min|max|mask|sun|solar|sat|satellite|orbit|cloud|name|image)\b",
)
LABEL = Column(NAME.meaning, r"(?:target|site|station|place|city|location)(?:name)?|label|title")
DATUM = Column("datum", r"crs|srs|srid|epsg|(?:geodetic|horizontal|map)datum|projection|coordinatesystem")
TARGET_COLUMNS = (*LATITUDE[:4], *LONGITUDE[:4], HEIGHT, NAME, LABEL, DATUM, *TIME_COLUMNS, *DWELL_COLUMNS)
_WGS_84 = re.compile(
    r"(?i)^wgs\W?(19)?84\W*$|crs:?84|\b(4326|4979|4258|4269)\b|^(itrf|etrs|nad\W?83|gda|geodetic|geographic)"
)
"""WGS 84, and the datums that are within a few metres of it."""


def load_targets(
    path: FilePath, epoch: datetime | str | None = None, *, encoding: str | None = None, sheet: str | int | None = None
) -> tuple[list[Target], datetime | None]:
    """Ground targets from a table, a workbook or GeoJSON, and the date of time 0: `epoch`, or else the file's.

    `encoding` names a text's code page, and `sheet` picks one of a workbook's, by name or from 1.
    """
    content, start = table_content(path, encoding), checked_epoch(epoch)
    if isinstance(content, str) and geojson.is_json(content):
        grid = _without_repeats(geojson.read_points(str(path), content, MAX_NODES))
    else:
        grid = read_grid(path, content, TARGET_COLUMNS, MAX_NODES, sheet)
    table = Table(grid, TARGET_COLUMNS, **idle_options(content, encoding, sheet))
    _check_datum(table)
    latitudes, longitudes = _degrees(table, LATITUDE), _degrees(table, LONGITUDE)
    for coordinate in (LATITUDE, LONGITUDE):
        table.refuse_lookalikes(coordinate.hemisphere, "write N, S, E or W in it")
    heights, times = _heights(table), read_times(table, of_targets=True)
    dwells = read_dwells(table, times)
    seconds = times.since(start) if times else np.full(len(table), np.nan)
    check_order(table, seconds)
    if (early := seconds < 0).any():
        raise table.error(row := early.argmax(), f"the time is {-seconds[row]:g} s before the epoch")
    named = table.field(NAME) or next(iter(table.fields(LABEL)), None)
    names = [" ".join(name.split()) for name in table.texts(named)] if named else [""] * len(table)
    targets = [
        Target(
            latitudes[row],
            longitudes[row],
            _given(seconds[row]),
            f"{name} ({table.where(row)})" if name else table.where(row),
            height_m=float(heights[row]),
            dwell_s=_given(dwells[row]),
        )
        for row, name in enumerate(names)
    ]
    table.finish()
    return targets, start or (times.epoch if times else None)


def _given(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _without_repeats(grid: Grid) -> Grid:
    """GeoJSON often repeats a point's coordinates among its properties. Those of the geometry count."""
    matches = [match(heading, TARGET_COLUMNS) for heading in grid.headings]
    own = {
        found.column
        for heading, found in zip(grid.headings, matches, strict=True)
        if found and heading in geojson.COORDINATES
    }
    own |= {*LATITUDE[:4], *LONGITUDE[:4]}
    kept = [
        n
        for n, found in enumerate(matches)
        if not (found and found.column in own) or grid.headings[n] in geojson.COORDINATES
    ]
    return replace(
        grid,
        headings=[grid.headings[n] for n in kept],
        rows=[[row[n] for n in kept] for row in grid.rows],
        unused=[*(f"property {text!r:.40}" for n, text in enumerate(grid.headings) if n not in kept), *grid.unused],
    )


def _check_datum(table: Table) -> None:
    def check(name: str) -> None:
        if name and not _WGS_84.search(name):
            raise InputError(f"the coordinates are in {name!r:.60}; convert them to degrees on WGS 84 (EPSG:4326)")

    for statement in table.stated(f"{DATUM.names}|datum"):
        if statement.key != "datum" or statement.value[:1].isalpha():  # it is also German for a date
            with table.heeding(statement) as name:
                check(name)
    fields = [
        Field(n, text, DATUM) for n, text in table.unread() if words(text) == "datum" and table.peek(n)[0][:1].isalpha()
    ]
    for field in [*table.fields(DATUM), *fields]:
        table.convert(field, check)


def _degrees(table: Table, coordinate: Coordinate) -> list[float]:
    """North or east, from a column of degrees with any columns of minutes, seconds and hemispheres."""
    if not (field := table.field(coordinate.degrees)):
        raise table.missing(coordinate.degrees.meaning[:3])
    factor, sides = table.factor(field) or 1.0, coordinate.sides
    in_minutes = any(re.sub(r"\W", "", unit) in _SEXAGESIMAL for unit in table.units(field))

    def read(_: str, text: str, side: str) -> float:
        found = angle(text, sides, table.mark, side)
        if (found.sexagesimal and abs(factor) != 1) or (in_minutes and not found.sexagesimal and found.size % 1):
            raise InputError(f"{text!r} is not written in the unit that its column is given")
        value = found.size * factor * (-1 if found.sign == "-" else 1)
        if found.side:
            sided = abs(value) if found.side == sides[0] else -abs(value)
            if found.sign and sided != value:
                raise InputError(f"the sign of {text!r} contradicts the hemisphere {found.side}")
            value = sided
        return value

    values = table.convert(field, read, _with_minutes(table, field, coordinate), _hemispheres(table, field, coordinate))
    if (outside := np.abs(values) > (most := coordinate.most_deg)).any():
        row = outside.argmax()
        raise table.error(row, f"a {field.column.meaning} of {values[row]:g} degrees is outside -{most} to {most}")
    return values


def _with_minutes(table: Table, field: Field, coordinate: Coordinate) -> list[str]:
    texts = table.peek(field.position)
    if not all(re.fullmatch(r"[+-]?\d*", text) for text in texts):
        return texts
    minutes, seconds = table.field(coordinate.minutes), table.field(coordinate.seconds)
    if not minutes:
        table.refuse_lookalikes(coordinate.minutes, "head it `lat_min` or `lon_min`")
    if not minutes or minutes.heading.lower().replace("min", "max") in map(str.lower, table.grid.headings):
        return texts  # beside lat_max, lat_min is the edge of a box
    parts = [table.texts(part) for part in (minutes, seconds) if part]
    return [
        " ".join([whole, *(cell or "0" for cell in rest)]) if whole else ""
        for whole, *rest in zip(texts, *parts, strict=True)
    ]


def _hemispheres(table: Table, field: Field, coordinate: Coordinate) -> list[str]:
    """Each row's side. A column with a vague heading, or with none, is known by its letters."""
    sides = coordinate.sides

    def read(cell: str) -> str:
        if cell and not side_of(cell, sides):
            raise InputError(f"{cell!r:.40} is neither {sides[0]} nor {sides[1]}")
        return side_of(cell, sides)

    if named := table.field(coordinate.hemisphere):
        return table.convert(named, read)
    unread = dict(table.unread())
    for position, heading in enumerate(table.grid.headings):
        vague = re.fullmatch(r"hem\w*\W*\d?", words(heading))
        if not (vague or position in unread):
            continue
        letters = table.peek(position)
        if any(letters) and all(side_of(cell, sides) for cell in letters if cell):
            if vague or (abs(position - field.position) == 1 and re.fullmatch(r"(dir\w*\W*\d?)?", words(heading))):
                return table.convert(Field(position, heading, coordinate.hemisphere), read)
            unsigned = all(re.fullmatch(r"[^-NSEW]*", text) for text in table.peek(field.position))
            if unsigned and sides[1] in map(read, letters):
                cause = f"column {heading or position + 1!r:.60} may give the hemisphere"
                raise table.error(None, f"{cause}; head it {sides} if it does, or else delete it")
    return [""] * len(table)


def _heights(table: Table) -> Array:
    if not (field := table.field(HEIGHT)):
        table.refuse_lookalikes(HEIGHT, "head it `height (m)`")
        return np.zeros(len(table))
    heights = table.numbers(field, blank=0.0)
    if (outside := (heights < HEIGHTS_M[0]) | (heights > HEIGHTS_M[1])).any():
        bounds = f"{HEIGHTS_M[0]:,} to {HEIGHTS_M[1]:,} m"
        raise table.error(row := outside.argmax(), f"a height of {heights[row]:g} m is outside {bounds}")
    units = " ".join(table.units(field))
    if not units and any(
        height and text[-1].isdigit() for height, text in zip(heights, table.texts(field), strict=True)
    ):
        note(f"{table.grid.source}: column {field.heading!r} has no unit, and is read as a height in metres")
    if re.search(r"sl|sea|s\.l", units):
        note(f"{table.grid.source}: heights above the sea are read as above the ellipsoid, which is within 110 m of it")
    return heights
