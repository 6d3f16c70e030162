"""A sheet of an .xlsx workbook as a table. Formulas are never evaluated: their saved values are read."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from slewbench.formats.tables import layout
from slewbench.formats.tables.columns import Kind
from slewbench.formats.text import InputFile
from slewbench.problems.errors import InputError, unknown

MAX_SHEETS = 100
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
"""Empty ones too. A trajectory of the most rows has about half as many."""
_LAST_ROW = 1_048_576
"""That of the format. A damaged file can name any row, and each one before it would be walked through."""
_UNSAVED = "#UNSAVED! a formula with no saved value"
"""Stands for such a cell, in the form of a spreadsheet's own errors, so that it is refused wherever it is read."""


def read_workbook(file: InputFile, kind: Kind, sheet: str | int | None) -> layout.Grid:
    """The table on the sheet of this name or number (from 1), or else on the only sheet that has one."""
    import openpyxl

    file.archive().close()
    try:
        with warnings.catch_warnings(), file.open() as first, file.open() as second:
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that it does not keep
            values = openpyxl.load_workbook(first, read_only=True, data_only=True, keep_links=False)
            formulas = openpyxl.load_workbook(second, read_only=True, keep_links=False)
            if (sheets := len(values.worksheets)) > MAX_SHEETS:
                raise InputError(f"{file.path}: its {sheets:,} sheets are past the limit of {MAX_SHEETS}")

            def lines(title: str) -> Iterator[str]:
                return _lines(f"{file.path}, sheet {title!r}", values[title], formulas[title])

            tops = {page.title: list(islice(lines(page.title), layout.PREAMBLE_LINES)) for page in values.worksheets}
            title, grid = _chosen(str(file.path), tops, kind, None if sheet is None else str(sheet))
            grid.counted_in = "row"
            grid.unused += [f"sheet {name!r}" for name, top in tops.items() if name != title and any(top)]
            return layout.filled(grid, lines(title), kind)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file, and raises nearly any
        raise InputError(f"{file.path}: this is not a workbook (.xlsx) that can be read: {error!s:.100}") from None


def _chosen(source: str, tops: dict[str, list[str]], kind: Kind, sheet: str | None) -> tuple[str, layout.Grid]:
    titles = list(tops)
    if sheet is not None:
        names = {str(number): title for number, title in enumerate(titles, 1)} | {t.lower(): t for t in titles}
        if sheet.lower() not in names:
            raise InputError(f"{source}: {unknown('sheet', sheet, titles)}")
        titles = [names[sheet.lower()]]
    headers = {title: layout.find_header(f"{source}, sheet {title!r}", tops[title], kind, ",") for title in titles}
    grids = {title: grid for title, grid in headers.items() if grid}
    likeliest = max((kind.likeness(grid.headings) for grid in grids.values()), default=0)
    grids = {title: grid for title, grid in grids.items() if kind.likeness(grid.headings) == likeliest}
    if len(grids) > 1:
        raise InputError(f"{source}: the sheets {', '.join(grids):.200} each hold a table; choose one with --sheet")
    if not grids:
        raise InputError(f"{source}: no header of known column names was found in {', '.join(titles):.200}")
    return grids.popitem()


def _lines(source: str, values: Any, formulas: Any) -> Iterator[str]:
    """Each row of a sheet as a line of CSV."""
    values.reset_dimensions()  # some writers state a wrong size, at which the rows would be cut
    formulas.reset_dimensions()
    cells = 0
    for number, (saved, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells += len(saved)
        texts = [_text(value, formula) for value, formula in zip(saved, typed, strict=True)]
        if cells > MAX_CELLS or number > _LAST_ROW or any(texts[MAX_COLUMNS:]):
            raise InputError(f"{source}, row {number}: the limits are {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells")
        line = io.StringIO()
        if any(texts):
            csv.writer(line, quoting=csv.QUOTE_ALL, lineterminator="").writerow(texts[:MAX_COLUMNS])
        yield line.getvalue()


def _text(saved: Any, typed: Any) -> str:
    value = saved.value
    if value is None:
        return _UNSAVED if typed.data_type == "f" and saved.data_type != "str" else ""
    if isinstance(value, date | time):
        return value.isoformat().removesuffix("T00:00:00")  # a day alone may have its time in another column
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return " ".join(str(value).split())
