"""GeoJSON (RFC 7946): a collection of features, one feature, or a bare geometry."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from slewbench.formats.tables.comments import Comment
from slewbench.formats.tables.layout import Grid
from slewbench.formats.text import InputFile
from slewbench.problems.errors import InputError

_STRUCTURE = {"type", "features", "geometry", "properties", "coordinates", "bbox", "crs"}
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECONDS = range(10**11, 10**13)
"""From 1973 to 2286. In seconds or microseconds, no number of this size is a likely date."""


def features(grid: Grid, file: InputFile) -> Iterator[tuple[list[list[str]], dict[str, Any]]]:
    """The positions and the properties of each feature. What else the file says goes to the grid."""
    text = "".join(file.pieces())
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{file.path}, line {error.lineno}: this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise grid.error(0, "this JSON is nested too deeply, or has a number that is too long") from None
    match document:
        case {"type": "FeatureCollection", "features": list(found)}:
            pass
        case {"type": "Feature"}:
            found = [document]
        case {"type": str()}:
            found = [{"geometry": document}]
        case _:
            raise grid.error(0, "this is JSON but not GeoJSON, which has a type such as FeatureCollection")
    members: dict[str, Any] = {}
    for number, feature in enumerate(found, 1):
        if not isinstance(feature, dict) or not isinstance(properties := feature.get("properties") or {}, dict):
            raise grid.error(number, "a feature and its properties must be objects")
        positions = _positions(
            grid, number, geometry := feature.get("geometry", feature if "coordinates" in feature else None)
        )
        for part in (document, feature, geometry or {}):
            members |= part
            if crs := part.get("crs"):  # GeoJSON from before the standard may have a coordinate system of its own
                grid.comments.append(Comment(number, f"crs {crs}", "crs", str(crs)))
        yield [list(map(str, position)) for position in positions], _with_dates(properties)
    grid.unused += [f"member {key!r:.40}" for key in members if key not in _STRUCTURE]


def _with_dates(properties: dict[str, Any]) -> dict[str, Any]:
    """Web services, such as the USGS's and ArcGIS, write a date as JavaScript counts it: in milliseconds from 1970."""
    return properties | {
        key: (_UNIX_EPOCH + timedelta(milliseconds=value)).isoformat()
        for key, value in properties.items()
        if key.lower() in ("time", "timestamp", "datetime") and type(value) is int and value in _MILLISECONDS
    }


def _positions(grid: Grid, number: int, geometry: Any) -> list[list[Any]]:
    match geometry:
        case None | {"coordinates": [], "type": "Point" | "MultiPoint"}:
            return []
        case {"type": "Point", "coordinates": list(position)}:
            return [position]
        case {"type": "MultiPoint", "coordinates": list(positions)} if all(type(each) is list for each in positions):
            return positions
    raise grid.error(number, f"a target is a Point with coordinates, but its geometry is {geometry!s:.40}")
