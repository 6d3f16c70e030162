"""The comparison table. Failures stay in every count and every time."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from slewbench.problems.conditions.tolerances import TOLERANCE_SETS
from slewbench.problems.maneuvers.objectives import POINTING_COST, Objective
from slewbench.referee.grading import sets_met
from slewbench.solvers.protocol import Status

GOOD_GAP = 1e-3
"""A case counts as solved well if it is verified and within this of the best known."""
MESH_GAP = 1e-2
"""Or within this, if it is within `GOOD_GAP` of the best on its nodes. A mesh that costs more is too coarse."""
LEAST_SHOWN = 1e-6
"""A smaller gap is within the methods' own tolerance."""
HEADINGS = {
    "method": "method",
    "median_time_s": "median solve time",
    "median_gap": "median gap",
    "worst_gap": "worst gap",
    "verified": "verified",
    "cases": "cases",
    "good": "solved well",
    "solved": "claimed solved",
    "false_claims": "false claims",
    "declined": "declined",
    "worst_same_mesh_gap": "worst same-mesh gap",
    "worst_local_gap": "worst local gap",
    "worst_violation": "worst violation",
}
"""The columns that are shown, with what matters most first."""


def texts(rows: pd.DataFrame, column: str) -> pd.Series:
    """A column of text, which is empty where a cell is blank or where the run lacks the column."""
    return rows[column].astype("string").fillna("") if column in rows else pd.Series("", rows.index, dtype="string")


def is_good(rows: pd.DataFrame) -> pd.Series:
    """Whether each row is solved well."""
    on_mesh = rows["on_mesh"].fillna(False).astype(bool)
    best_on_mesh = on_mesh & (rows["same_mesh_gap"] <= GOOD_GAP) & (rows["gap"] <= MESH_GAP)
    return rows["verified"] & ((rows["gap"] <= GOOD_GAP) | best_on_mesh)


def is_graded(rows: pd.DataFrame) -> pd.Series:
    """Whether each row has `tolerances_met` and `failures`, which earlier releases did not store."""
    return texts(rows, "tolerances_met") != ""


def _verified_by_set(rows: pd.DataFrame) -> dict[str, float]:
    """How many rows meet each set of tolerances, or NaN unless all of them say."""
    if not is_graded(rows).all():
        return {f"verified_{name}": np.nan for name in TOLERANCE_SETS}
    counts = rows["tolerances_met"].value_counts().items()
    strictest = [(sets_met(str(name)), count) for name, count in counts]
    return {f"verified_{name}": sum(count for met, count in strictest if name in met) for name in TOLERANCE_SETS}


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """One row for each kind of problem and method. A case that was tried and has no gap counts as an infinite one."""
    rows = []
    for (kind, method), group in results.groupby(["kind", "method"], sort=False):
        tried, solved = group[group["status"] != Status.DECLINED], group["status"] == Status.SOLVED
        gaps = tried["gap"].fillna(np.inf).where(tried["best_known"].notna())
        rows.append(
            {
                "kind": kind,
                "method": method,
                "cases": len(group),
                "solved": int(solved.sum()),
                "verified": int(group["verified"].sum()),
                "false_claims": int((solved & ~group["verified"]).sum()),
                "declined": len(group) - len(tried),
                "median_time_s": tried["time_total_s"].quantile(0.5),
                "median_gap": gaps.median() if gaps.notna().any() else np.nan,
                "worst_gap": gaps.max(),
                "near_best": int((tried["verified"] & (gaps <= GOOD_GAP)).sum()),
                "good": int(is_good(tried).sum()),
                "worst_same_mesh_gap": tried["same_mesh_gap"].max(),
                "worst_local_gap": tried["local_gap"].max(),
                "worst_violation": tried["violation"].fillna(np.inf).max(),
            }
            | _verified_by_set(group)
        )
    return pd.DataFrame(rows)


def warnings(results: pd.DataFrame) -> list[str]:
    """A line for each row that has a warning."""
    warned = results[texts(results, "warning") != ""]
    return [f"{row['case']} by {row['method']} is verified, yet {row['warning']}" for _, row in warned.iterrows()]


def objective_label(objective: Objective) -> str:
    """An axis's label or a column's heading."""
    return "pointing cost" if objective == POINTING_COST else f"{objective.label} ({objective.unit})"


def seconds(value: float) -> str:
    """A time, to three figures."""
    return (
        "-"
        if np.isnan(value)
        else f"{1e3 * value:.3g} ms"
        if value < 0.9995
        else f"{value:.3g} s"
        if value < 999
        else f"{value:.0f} s"
    )


def percent(value: float) -> str:
    """A gap, down to a part in a million."""
    if not np.isfinite(value):
        return "-" if np.isnan(value) else "no answer"
    return (
        "<0.0001%"
        if abs(value) < LEAST_SHOWN
        else f"{np.format_float_positional(100 * value, 2 + (abs(value) >= 0.1), fractional=False, trim='-')}%"
    )


def multiple(value: float) -> str:
    """A violation."""
    if not np.isfinite(value):
        return percent(value)
    return f"{value:,.0f}" if 100 <= value < 1e6 else f"{value:.2g}"


def as_cells(summary: pd.DataFrame, names: Collection[str] = HEADINGS) -> list[list[str]]:
    """The rows as text, in the columns that are named."""
    formats = {"method": str, "median_time_s": seconds, "worst_violation": multiple}
    return [
        [formats.get(name, percent if name.endswith("gap") else "{:,}".format)(row[name]) for name in names]  # type: ignore[operator]
        for row in summary.to_dict("records")
    ]
