"""The points of a map as a table, with a column for each coordinate and each property."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress
from typing import Any

from slewbench.formats.maps import geojson, kml
from slewbench.formats.tables.comments import Comment
from slewbench.formats.tables.layout import Grid
from slewbench.formats.text import InputFile

MAX_PROPERTIES = 1_000
_COORDINATES = ("longitude (deg)", "latitude (deg)", "height (m)")
"""In the order that all these formats have."""
_JSON = re.compile(r'(\[\s*)?\{\s*["}]')
_WKT_POINT = re.compile(
    r"(?i)(?:SRID=(?P<crs>\d+);)?\s*(?:MULTI)?POINT\s*(?P<axes>Z?M?)\s*(?:EMPTY|\([(\s]*(?P<numbers>[^(),]*)[)\s]+)"
)


def read_map(file: InputFile, max_rows: int) -> Grid | None:
    """The table of a GeoJSON, KML or KMZ file; None for any other."""
    grid = Grid(str(file.path), [], counted_in="placemark")
    if not file.is_archive and (_JSON.match(file.opening) or grid.source.lower().endswith(".geojson")):
        if file.has_more_than(max_rows, '"Feature"'):  # JSON is parsed whole, which takes much memory
            raise grid.error(0, f"it is past the limit of {max_rows:,} points")
        grid.counted_in = "feature"
        return _filled(grid, geojson.features(grid, file), max_rows)
    documents = kml.documents(file) if file.is_archive else [file] * bool(re.match(r"<(\?xml|!|kml)", file.opening))
    return _filled(grid, kml.placemarks(grid, documents), max_rows) if documents else None


def _filled(grid: Grid, features: Iterable[tuple[list[list[str]], dict[str, Any]]], max_rows: int) -> Grid:
    points: list[tuple[list[str], dict[str, Any]]] = []
    for number, (positions, properties) in enumerate(features, 1):
        points += [(position, properties) for position in positions]
        grid.lines += [number] * len(positions)
        if max(number, len(points)) > max_rows:
            raise grid.error(number, f"this is past the limit of {max_rows:,} points")
        if not positions:
            grid.unused.append(f"{grid.counted_in} {number} (it has no place)")
    grid.headings = list(dict.fromkeys(key for _, properties in points for key in properties))
    if len(grid.headings) > MAX_PROPERTIES:
        raise grid.error(0, f"its {len(grid.headings):,} properties are past the limit of {MAX_PROPERTIES:,}")
    for key in grid.headings:
        cells = (properties.get(key) for _, properties in points)
        grid.columns.append(["" if cell is None else str(cell).strip() for cell in cells])
    return _with_coordinates(grid, [position for position, _ in points])


def _with_coordinates(grid: Grid, positions: list[list[str]]) -> Grid:
    """Heights that are all zero are those of a flat map, and leave room for a column of true ones."""
    if not positions:
        raise grid.error(0, "there is no point in it")
    width = 3 if any(re.search("[1-9]", height) for position in positions for height in position[2:3]) else 2
    columns = [[[*position, "", ""][axis] for position in positions] for axis in range(width)] + grid.columns
    headings, units = [*_COORDINATES[:width], *grid.headings], grid.units and [""] * width + grid.units
    return replace(grid, headings=headings, columns=columns, units=units, geometry=width)


def without_placeless(grid: Grid, positions: list[int]) -> Grid:
    """A table without the rows whose geometry, in these columns, a GIS program has left empty."""
    geometries = zip(*(grid.columns[position] for position in positions), strict=True)
    placed = [not all(re.fullmatch(r"(?i)|.* empty", cell) for cell in cells) for cells in geometries]
    if not any(placed):
        raise grid.error(0, "there is no point in it")
    lost = [line for line, kept in zip(grid.lines, placed, strict=True) if not kept]
    grid.unused += [f"{grid.counted_in} {line} (it has no place)" for line in lost]
    columns = [list(compress(column, placed)) for column in grid.columns]
    return replace(grid, columns=columns, lines=list(compress(grid.lines, placed)))


def with_wkt(grid: Grid, position: int) -> Grid:
    """A table with its column of well-known text, such as `POINT (-17.8 8.9)`, turned into coordinates."""
    positions = []
    for line, text in zip(grid.lines, grid.columns.pop(position), strict=True):
        if not (point := _WKT_POINT.fullmatch(text)):
            raise grid.error(line, f"a target is one POINT, but its geometry is {text!r:.40}")
        positions.append(point["numbers"].split()[: 2 if point["axes"].upper() == "M" else 3])
        if point["crs"]:
            grid.comments.append(Comment(line, text, "crs", f"EPSG:{point['crs']}"))
    del grid.headings[position], grid.units[position : position + 1]
    return _with_coordinates(grid, positions)
