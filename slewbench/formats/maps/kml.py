"""The placemarks of KML, alone or in a KMZ archive. Links to other files are not followed."""

import zipfile
import zlib
from collections.abc import Iterator
from itertools import chain
from types import SimpleNamespace
from typing import Any

from slewbench.formats.tables.layout import Grid
from slewbench.formats.text import InputFile
from slewbench.problems.errors import InputError

_SHAPES = {"LineString", "LinearRing", "Polygon", "Model", "Track"}
_UNUSED = {"NetworkLink", "GroundOverlay", "PhotoOverlay", "TimeStamp", "TimeSpan"}
"""What a document or a folder may hold besides placemarks, and is more than a matter of style."""
_PROPERTIES = {"name": "name", "time": "TimeStamp/when", "description": "description", "TimeSpan": "TimeSpan/*"}
"""A span says when a placemark is shown, and not how long to hold it, so its heading is that of no column."""


def documents(file: InputFile) -> list[InputFile]:
    """The KML files of an archive. A workbook has none."""
    with file.archive() as archive:
        names = [name for name in archive.namelist() if name.lower().endswith(".kml") and "__MACOSX" not in name]
        try:
            return [InputFile(file.path, data=archive.read(name)) for name in names]
        except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InputError(f"{file.path}: this is not a KMZ that can be read: {error}") from None


def placemarks(grid: Grid, files: list[InputFile]) -> Iterator[tuple[list[list[str]], dict[str, Any]]]:
    """The positions and the properties of each. It is dropped once it is read, so a long file needs little memory."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    number = 0
    for file in files:
        pieces = filter(None, file.pieces())
        text = chain([next(pieces, "").lstrip()], pieces)  # XML allows nothing before its declaration
        try:
            for _, element in iterparse(SimpleNamespace(read=lambda _, text=text: next(text, ""))):
                element.tag = element.tag.rpartition("}")[2]
                if element.tag == "Placemark":
                    yield _placemark(grid, number := number + 1, element)
                    element.clear()
                elif element.tag in ("kml", "Document", "Folder"):
                    grid.unused += [f"element {tag!r}" for tag in sorted({each.tag for each in element} & _UNUSED)]
        except (ParseError, DefusedXmlException) as error:
            raise grid.error(0, f"this is not KML that can be read: {error}") from None


def _placemark(grid: Grid, number: int, element: Any) -> tuple[list[list[str]], dict[str, Any]]:
    if shapes := sorted(_SHAPES & {each.tag for each in element.iter()}):
        raise grid.error(number, f"a target is a Point, but its geometry is a {shapes[0]}")
    properties = {key: text for key, path in _PROPERTIES.items() if (text := element.findtext(path, "").strip())}
    for data in (*element.iter("Data"), *element.iter("SimpleData")):
        key = data.get("name", "")
        properties[f"data {key}" if key.lower() in properties else key] = data.findtext("value", data.text)
    positions = []
    for point in element.iter("Point"):
        position = [part.strip() for part in point.findtext("coordinates", "").split(",")]
        mode = point.findtext("altitudeMode", "absolute").strip()
        if mode != "absolute" and position[2:] not in ([], ["0"]):
            properties[f"{mode} altitude"] = position.pop()
        positions += [position] * any(position)
    return positions, properties
