"""Files of ground targets."""

from datetime import datetime

import numpy as np

from slewbench.formats.maps.points import read_map, with_wkt, without_placeless
from slewbench.formats.tables import declared
from slewbench.formats.tables.columns import Kind
from slewbench.formats.tables.places import read_places
from slewbench.formats.tables.table import Table, open_table
from slewbench.formats.tables.times import check_order, read_dwells, read_times
from slewbench.formats.text import FilePath, InputFile
from slewbench.problems.earth.dates import checked_epoch
from slewbench.problems.earth.targets import Target
from slewbench.problems.maneuvers.schedule import MAX_TARGETS

TARGETS = Kind((*declared.PLACES, declared.NAME, *declared.TIMES, *declared.DWELLS), ("lat", "wkt", "y"), MAX_TARGETS)


def load_targets(
    path: FilePath, epoch: datetime | str | None = None, *, encoding: str | None = None, sheet: str | int | None = None
) -> tuple[list[Target], datetime | None]:
    """Ground targets from a table, a workbook, GeoJSON, KML or KMZ, and the date of time 0.

    That date is `epoch`, or else the file's earliest. Targets that all have times are put in the order of those.
    `encoding` names a text's code page, and `sheet` picks one of a workbook's, by name or from 1.
    """
    start, table = checked_epoch(epoch), _table(path, encoding, sheet)
    places, times = read_places(table), read_times(table, of_targets=True)
    seconds = times.since(start) if times else np.full(len(table), np.nan)
    table.refuse(seconds < 0, "the time is {:g} s before the epoch", -seconds)
    rows = np.column_stack([*places, seconds, read_dwells(table, times)]).tolist()
    targets = []
    for row, (name, (latitude, longitude, height, time, dwell)) in enumerate(
        zip(table.texts("name"), rows, strict=True)
    ):
        name = f"{' '.join(name.split())} ({table.where(row)})" if name else table.where(row)
        targets.append(Target(latitude, longitude, _given(time), name, height_m=height, dwell_s=_given(dwell)))
    if np.isnan(seconds).any():
        check_order(table, seconds)
    elif (back := np.diff(seconds) < 0).any():  # public lists of events often come newest first
        table.remark(f"the time of {table.where(back.argmax() + 1)} is out of order, so the targets are sorted by time")
        targets = [targets[row] for row in np.argsort(seconds, kind="stable")]
    table.finish()
    return targets, start or (times.epoch if times else None)


def _table(path: FilePath, encoding: str | None, sheet: str | int | None) -> Table:
    if grid := read_map(file := InputFile(path, encoding), MAX_TARGETS):
        return Table(grid, TARGETS, {"sheet": sheet, "encoding": encoding if file.is_archive else None})
    table = open_table(file, TARGETS, encoding=encoding, sheet=sheet)
    names = table.likeliest(["lat lon", "wkt", "y x"])
    if "lat" in names:
        return table
    positions = [table[name].position for name in names]
    grid = without_placeless(table.grid, positions)
    return Table(with_wkt(grid, *positions) if "wkt" in names else grid, TARGETS, table.options)


def _given(value: float) -> float | None:
    return None if np.isnan(value) else value
