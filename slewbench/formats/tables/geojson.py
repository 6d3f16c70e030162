"""GeoJSON points (RFC 7946) as a table: a row for each point, and a column for each coordinate and property."""

import json
import re
from typing import Any

from slewbench.formats.tables.layout import Grid
from slewbench.formats.tables.statements import keyed
from slewbench.problems.errors import InputError

MAX_PROPERTIES = 1_000
COORDINATES = ("longitude (deg)", "latitude (deg)", "height (m)")
"""In the order of the standard."""
_STRUCTURE = {"type", "features", "geometry", "properties", "coordinates", "bbox", "crs"}


def is_json(text: str) -> bool:
    """Whether a text begins as a JSON object, or a list of them, does."""
    return re.match(r'\s*(\[\s*)?\{\s*["}]', text) is not None


def read_points(source: str, text: str, max_rows: int) -> Grid:
    """The points of a collection of features, of one feature, or of a bare geometry."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: this JSON is nested too deeply, or has a number that is too long") from None
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{source}: this is JSON but not GeoJSON, which has a type such as FeatureCollection")
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list) or not features:
        raise InputError(f"{source}: there are no features")
    grid = Grid(source, [], counted_in="feature")
    points: list[dict[str, Any]] = []
    members = dict.fromkeys(document)
    _state_crs(grid, 0, document)
    for number, feature in enumerate(features, 1):
        geometry: Any = feature.get("geometry", feature) if isinstance(feature, dict) else None
        positions = _positions(grid, number, geometry)
        properties = feature.get("properties") or {}
        if not isinstance(properties, dict):
            raise grid.error(number, "the properties must be an object")
        for part in (feature, geometry):
            _state_crs(grid, number, part)
            members |= dict.fromkeys(part)
        for position in positions:
            grid.add(number, [], max_rows)
            point = dict(zip(COORDINATES, position, strict=False))
            points.append(point | {key: value for key, value in properties.items() if key not in point})
    grid.headings = list(dict.fromkeys(key for point in points for key in point))
    if len(grid.headings) > MAX_PROPERTIES:
        raise InputError(f"{source}: its {len(grid.headings):,} properties are past the limit of {MAX_PROPERTIES:,}")
    grid.rows = [
        ["" if (cell := point.get(key)) is None else str(cell).strip() for key in grid.headings] for point in points
    ]
    grid.unused += [f"member {key!r:.40}" for key in members if key not in _STRUCTURE]
    return grid


def _positions(grid: Grid, number: int, geometry: Any) -> list[list[float]]:
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind not in ("Point", "MultiPoint"):
        raise grid.error(number, f"a target is a Point, but its geometry is {kind or 'missing'!s:.40}")
    positions = [geometry.get("coordinates")] if kind == "Point" else geometry.get("coordinates")
    if not (isinstance(positions, list) and positions and all(map(_is_position, positions))):
        raise grid.error(number, "the coordinates must be numbers: longitude, latitude and perhaps height")
    return positions


def _is_position(position: Any) -> bool:
    return isinstance(position, list) and len(position) in (2, 3) and all(type(x) in (int, float) for x in position)


def _state_crs(grid: Grid, number: int, member: dict[str, Any]) -> None:
    """GeoJSON from before the standard may name a coordinate system of its own."""
    if crs := member.get("crs"):
        named = crs.get("properties") if isinstance(crs, dict) else None
        name = str(named.get("name") or named.get("code") or crs) if isinstance(named, dict) else str(crs)
        grid.statements.append(keyed(number, f"crs {name}", "crs", name))
