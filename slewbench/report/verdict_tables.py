"""How much the verdicts depend on the tolerances, and how large the failures are."""

import numpy as np
import pandas as pd

from slewbench.problems.conditions.tolerances import TOLERANCE_SETS
from slewbench.referee.grading import Failure, read_failures
from slewbench.report.tables import CaptionedTables, Table


def failure_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """The `cases`, the `median` and the `worst` size of each method's failures, by `kind` of check and `unit`."""
    failed = rows.reindex(columns=["method", "failures"]).dropna()  # a blank is NaN, and an old run lacks the column
    found = pd.DataFrame(
        [(method, *failure) for method, text in failed.to_numpy() for failure in read_failures(text)],
        columns=["method", *Failure._fields],
    )
    sizes = found.groupby(["method", "kind", "unit"], sort=False)["size"].agg(
        cases="size", median="median", worst="max"
    )
    return sizes.reset_index().sort_values(["method", "cases"], ascending=[True, False])


def size_text(size: float, unit: str) -> str:
    """A failure's size, to two figures."""
    if not np.isfinite(size):
        return "-"
    return f"{float(f'{size:.2g}'):g}{'% over' if unit == '%' else f' {unit}'}".rstrip()


def verdict_tables(summary: pd.DataFrame, failures: pd.DataFrame) -> CaptionedTables:
    """The tables of a `summarise` and of its `failure_sizes`, where the run has those figures."""
    columns = [f"verified_{name}" for name in TOLERANCE_SETS]
    cells = [
        [row["method"], f"{row['cases'] - row['declined']:,}", *(f"{row[name]:,.0f}" for name in columns)]
        for row in summary.dropna(subset=columns).to_dict("records")
        if row["declined"] < row["cases"]
    ]
    if cells:
        caption = "Cases verified at each set of tolerances. Loose is 0.1 deg and 1%; tight is the default over 100."
        yield caption, Table(["method", "cases tried", *TOLERANCE_SETS], cells)
    cells = [
        [method, kind, f"{cases:,}", size_text(median, unit), size_text(worst, unit)]
        for method, kind, unit, cases, median, worst in failures.itertuples(index=False)
    ]
    if cells:
        caption = "The checks that failed, and by how much. A case may fail several."
        yield caption, Table(["method", "check", "cases", "median size", "worst size"], cells, 2)
