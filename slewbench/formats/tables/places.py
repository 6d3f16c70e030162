"""The latitudes, longitudes and heights of a table."""

import re

import numpy as np

from slewbench.formats.tables.angles import degrees, side_of
from slewbench.formats.tables.columns import squeezed
from slewbench.formats.tables.declared import CRS_KEYS, SEXAGESIMAL
from slewbench.formats.tables.table import GEOMETRY, Table
from slewbench.problems.checks import Array
from slewbench.problems.earth.targets import HEIGHTS_M
from slewbench.problems.errors import InputError

_NO_DATA = (9999, 9999.9, 99999, 32767, 65535, -999, -999.9, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768)
"""What elevation models and gazetteers write for a height that is not known."""
_WGS_84 = re.compile(r"(?i)^wgs\W?(19)?84\W*$|crs:?84|\b(4326|4979|4258|4269)\b|^(itrf|etrs|nad\W?83|gda|geo[dg])")
"""WGS 84, and the datums that are within a few metres of it."""
_OTHER_DATUM = re.compile(r"(?i)epsg|^\d{4,5}$|^(nad\W?27|ed\W?50|osgb|tokyo|pulkovo|agd|sad\W?69)")
"""Any other code of the EPSG registry, and the old datums that are hundreds of metres from WGS 84."""


def read_places(table: Table) -> tuple[Array, Array, Array]:
    """Degrees north, degrees east and metres."""
    latitude, longitude = table.likeliest(["lat lon", "y x"])
    for place, name in table.stated(CRS_KEYS, lambda name: _WGS_84.search(name) or _OTHER_DATUM.search(name), "crs"):
        if _OTHER_DATUM.search(name) and not _WGS_84.search(name):
            raise InputError(f"{place}: the places are in {name!r:.80}; convert them to degrees on WGS 84 (EPSG:4326)")
    table.taken["places"] = "on WGS 84"
    height = "z" if latitude == "y" and "height" not in table else "height"
    heights = _heights(table, height) if height in table else np.zeros(len(table))
    try:
        return _degrees(table, latitude, "NS", 90), _degrees(table, longitude, "EW", 360), heights
    except InputError:  # if the places cannot be in the unit of `# Angles: radians`, other angles are meant
        table.grid.comments = [each._replace(key=re.sub("^angle.*", "", each.key)) for each in table.grid.comments]
        return _degrees(table, latitude, "NS", 90), _degrees(table, longitude, "EW", 360), heights


def _degrees(table: Table, name: str, sides: str, most: float) -> Array:
    """North or east, from a column of degrees with any columns of minutes, seconds and hemispheres."""
    factor, on_a_map = table.factor(name) or 1.0, table[name].rank == GEOMETRY or name in "xy"
    mark = "." if table[name].rank == GEOMETRY else table.mark
    texts = table.peek(name) if on_a_map else _with_minutes(table, name)
    if any(squeezed(unit) in SEXAGESIMAL for unit in table.units(name)):
        decimal = [bool(re.fullmatch(r"\D*\d{0,3}[.,]0*[1-9]\d*\D*", text)) for text in texts]
        table.refuse(decimal, "{!r} is not written in the unit that its column is given", texts)
    beside = [""] * len(table) if on_a_map else _hemispheres(table, name, sides)
    values = np.array(table.convert(name, lambda text, side: degrees(text, mark, factor, sides, side), texts, beside))
    cause = f"a {table[name].quantity.meaning} of {{:.9g}} degrees is outside -{most} to {most}"
    advice = "; if X and Y are projected, export the points in EPSG:4326" * on_a_map
    table.refuse(np.abs(values) > most, cause + advice, values)
    return values


def _with_minutes(table: Table, name: str) -> list[str]:
    texts, in_a_box = table.peek(name), any(re.match(f"{name}.*max", squeezed(text)) for text in table.grid.headings)
    if in_a_box or f"{name}_m" not in table or not all(re.fullmatch(r"[+-]?\d*", text) for text in texts):
        return texts  # beside lat_max, lat_min is the edge of a box
    parts = [table.texts(part) for part in (f"{name}_m", f"{name}_s") if part in table]
    rows = zip(texts, *parts, strict=True)
    return [whole and " ".join([whole, *(cell or "0" for cell in rest)]) for whole, *rest in rows]


def _hemispheres(table: Table, name: str, sides: str) -> list[str]:
    """Those of `NS` or `EW`; or else of a column `hemisphere`, or of `lat,dir,lon,dir`, that has the right letters."""
    if sides in table:
        return table.texts(sides)
    headings = dict(enumerate(map(squeezed, table.grid.headings)))
    positions = [position for position, heading in headings.items() if re.fullmatch(r"hem(i|isphere)?\d?", heading)]
    following = table[name].position + 1
    between = min(table["lat"].position, table["lon"].position) + 1
    are_sides = (re.fullmatch(r"(dir|direction)?\d?", headings.get(each, "?")) for each in (following, between))
    if all(are_sides) or headings.get(following) == "":  # `lat,lon,direction` is more likely the wind's
        positions.append(following)
    for position in positions:
        if all(side_of(cell, sides) for cell in table.grid.columns[position] if cell):
            table.unread.pop(position, None)
            return table.grid.columns[position]
    return [""] * len(table)


def _heights(table: Table, name: str) -> Array:
    heights, units = table.numbers(name, blank=0.0)[:, 0], " ".join(table.units(name))
    heading, texts = table[name].heading, table.texts(name)
    if (unknown := np.isin((heights / (table.factor(name) or 1.0)).round(6), _NO_DATA)).any():
        mark = f"{texts[row := unknown.argmax()]} in column {heading!r}, first on {table.where(row)},"
        table.remark(f"{mark} is a mark for no data, so a height of 0 is used")
        heights = np.where(unknown, 0.0, heights)
    low, high = HEIGHTS_M
    table.refuse((heights < low) | (heights > high), f"a height of {{:g}} m is outside {low:,} to {high:,} m", heights)
    if not units and any(height and text[-1].isdigit() for height, text in zip(heights, texts, strict=True)):
        table.remark(f"column {heading!r} has no unit, and is read as a height in metres")
    if re.search(r"sl|sea|s\.l", units):
        table.remark("heights above the sea are read as above the ellipsoid, which is within 110 m of it")
    return heights
