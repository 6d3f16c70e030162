"""Single cases: every row of a small study, and the worst of any."""

from typing import Any

import numpy as np
import pandas as pd

from slewbench.problems.maneuvers.objectives import Objective
from slewbench.report.study import Study, has_gap
from slewbench.report.tables import Table
from slewbench.runs import summary
from slewbench.runs.summary import objective_label

_WORST_CASES, _MESSAGE_LETTERS = 3, 300
_FEW_ROWS = 10
"""Of so few, three would be much of the suite, so one gap is listed."""
_GAPS = {"same_mesh_gap": "same-mesh gap", "first_order_gap": "first-order gap", "certified_gap": "certified gap"}
_ERRORS = {
    "q_error_max": "max quaternion error",
    "q_error_mean": "mean quaternion error",
    "rate_error_max_deg_s": "max rate error (deg/s)",
    "rate_error_mean_deg_s": "mean rate error (deg/s)",
    "peak_power_w": "peak power (W)",
    "energy_j": "energy (J)",
}


def _figure(value: float, digits: int = 3) -> str:
    return "-" if np.isnan(value) else f"{value:.{digits}g}"


def case_table(rows: pd.DataFrame, objective: Objective) -> Table:
    """Every row of a small study."""
    extra = {
        name: heading
        for name, heading in ({"published": "published", "duration_s": "duration (s)"} | _ERRORS).items()
        if name in rows and rows[name].notna().any() and heading != objective_label(objective)
    }
    gaps = {name: heading for name, heading in _GAPS.items() if rows[name].notna().any()}
    headings = ["case", "method", objective_label(objective), "gap", "solve time", "verified", "status"]
    headings += *gaps.values(), *extra.values()
    cells = [
        [
            *(row["case"], row["method"], _figure(row["objective"], 7), summary.percent(row["gap"])),
            *(summary.seconds(row["time_total_s"]), "yes" if row["verified"] else "no", row["status"]),
            *(summary.percent(row[name]) for name in gaps),
            *(_figure(row[name], 3 if name in _ERRORS else 6) for name in extra),
        ]
        for row in rows.to_dict("records")
    ]
    return Table(headings, cells, 2)


def worst_cases(study: Study, rows: pd.DataFrame) -> list[dict[str, Any]]:
    """Each method's worst violations and its largest gaps or, if it has neither, its slowest solve."""
    found, rows = [], rows.assign(message=summary.texts(rows, "message"))
    for _, group in rows[rows["status"] != "declined"].groupby("method", sort=False):
        failed = group[~group["verified"]].sort_values("violation", ascending=False, na_position="first")
        widest = group[group["verified"]].nlargest(_WORST_CASES if len(group) > _FEW_ROWS else 1, "gap")
        worst = [*failed[:_WORST_CASES].to_dict("records"), *filter(has_gap, widest.to_dict("records"))]
        for row in worst or group.nlargest(1, "time_total_s").to_dict("records"):
            found.append(
                {"method": row["method"], "case": row["case"], "what": _fault(row), "command": study.command(row)}
            )
    return found


def _fault(row: dict[Any, Any]) -> str:
    if has_gap(row):
        return f"gap {summary.percent(row['gap'])}"
    if row["verified"]:
        return f"its longest solve time, {summary.seconds(row['time_total_s'])}"
    return f"{row['status']}, not verified: {row['message'][:_MESSAGE_LETTERS]}".removesuffix(": ")
