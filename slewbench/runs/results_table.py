"""`results.csv`: its columns, and the writing and reading of it."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from functools import cache
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from slewbench.formats.stored.checksums import checksum
from slewbench.formats.tables.writing import as_csv
from slewbench.runs.entries import DamageError

if TYPE_CHECKING:
    import pandas as pd

CHECKSUM = "results_checksum"
"""The key in `run.json` of the table's checksum."""
TEXT_COLUMNS = (
    *("case", "method", "status", "kind", "best_source", "guess", "message", "problem_key", "key"),
    *("way", "constraints", "warning", "first_order_reason", "lower_bound_reason", "tolerances_met", "failures"),
)
COLUMNS = (
    *("case", "method", "status", "verified", "objective", "best_known", "gap", "local_gap", "violation", "energy_j"),
    *("iterations", "time_total_s", "time_solver_s", "time_transcription_s", "time_guess_s", "time_setup_s", "kind"),
    *("axis_x", "axis_y", "axis_z", "angle_deg", "peak_power_w", "peak_rate_deg_s", "best_source", "guess", "message"),
)
"""Every `results.csv` begins with these. `_OPTIMALITY`, pointing errors, labels and the keys follow."""
_OPTIMALITY = {
    "on_mesh": "boolean",
    "same_mesh_best": "float64",
    "same_mesh_gap": "float64",
    "first_order_gap": "float64",
    "saddle": "boolean",
    "lower_bound": "float64",
    "certified_gap": "float64",
}
"""Columns with their types. The runs of earlier releases lack them, and are read as if they were empty."""
_KEYS = "problem_key", "key"


def table_text(rows: Sequence[dict[str, Any]]) -> str:
    """The table of these rows."""
    others = (name for row in rows for name in row if name not in _KEYS)
    names = list(dict.fromkeys([*COLUMNS, *_OPTIMALITY, *others, *_KEYS]))
    return as_csv(names, [[row.get(name) for name in names] for row in rows])


def table_checksum(data: bytes) -> str:
    """It leaves out what git or an editor may change with no harm: line ends and a byte order mark."""
    return checksum(data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n"))


def load_table(path: Path, info: dict[str, Any]) -> pd.DataFrame:
    """The table, which may be compressed, checked against the checksum in `info` or else against itself."""
    import pandas as pd

    try:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        if CHECKSUM in info and info[CHECKSUM] != table_checksum(data):
            raise ValueError("it has been cut, garbled or edited, as it does not match the checksum in run.json")
        if not data.endswith(b"\n"):
            raise ValueError("its last line is cut short")
        results = pd.read_csv(
            io.BytesIO(data),
            converters=dict.fromkeys(TEXT_COLUMNS, lambda cell: cell.removeprefix("'")),
            keep_default_na=False,  # a case may be named NA or null
            na_values=[""],
            **_exact_numbers(),
        )
        if missing := [name for name in (*COLUMNS, *_KEYS) if name not in results]:
            raise ValueError(f"it lacks the columns {', '.join(missing)}")
        if results.empty or results["verified"].dtype != bool:
            raise ValueError("it has no rows, or its verified column is not all True and False")
        results = results.astype(
            {name: float for name in COLUMNS if name not in (*TEXT_COLUMNS, "verified", "iterations")}
        )
        if CHECKSUM not in info:
            _check_gaps(results)
        return results.assign(**{name: nan for name in _OPTIMALITY if name not in results}).astype(_OPTIMALITY)
    except (ValueError, TypeError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise DamageError(str(error).strip()) from None


@cache
def _exact_numbers() -> dict[str, Any]:
    """The option that makes pandas read every digit. Its later versions always do, and warn if they are asked to."""
    import pandas as pd

    number = 0.00012110165703954762
    is_exact = pd.read_csv(io.StringIO(f"x\n{number!r}\n"))["x"][0] == number
    return {} if is_exact else {"float_precision": "round_trip"}


def _check_gaps(results: pd.DataFrame) -> None:
    rows = results[results["gap"].notna() & (results["best_known"] != 0)]
    if not np.array_equal(rows["gap"], rows["objective"] / rows["best_known"] - 1):
        raise ValueError("a gap is not that of its objective to its best_known")


def lines_of(results: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Each line by column, in Python's own types."""
    names = list(results.columns)
    columns = (results[name].to_numpy(dtype=object, na_value=None).tolist() for name in names)
    return (dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True))
