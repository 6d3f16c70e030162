"""One answer's figures, in lines for people."""

from collections.abc import Iterator, Mapping
from decimal import ROUND_FLOOR, Context
from typing import Any

from slewbench.problems.conditions.tolerances import TOLERANCE_SETS
from slewbench.problems.maneuvers.objectives import Objective
from slewbench.referee.grading import sets_met
from slewbench.runs.summary import percent

WORTH_REFINING = 2e-3
"""A first-order gap past this is more than the default mesh costs a plain slew."""
_NOTICEABLE = 1e-6
"""The share by which one objective must beat another for that to be more than the methods' own tolerance."""
_LABEL_WIDTH = 17
_DIGITS = 7
"""Of a bound: as many as the objective is shown with."""
_LINES = (
    ("duration", "{duration_s:g} s"),
    ("way round", "the long way, {long_way_deg:.6g} deg"),
    ("energy", "{energy_j:.5g} J, at a peak power of {peak_power_w:.4g} W"),
    ("peak rate", "{peak_rate_deg_s:.4g} deg/s"),
    ("quaternion error", "max {q_error_max:.3g}, mean {q_error_mean:.3g}"),
    ("attitude error", "max {attitude_error_max_deg:.3g}, mean {attitude_error_mean_deg:.3g} deg"),
    ("rate error", "max {w_error_max:.3g}, mean {w_error_mean:.3g} rad/s"),
    ("", "max {rate_error_max_deg_s:.3g}, mean {rate_error_mean_deg_s:.3g} deg/s"),
    ("gap", "{gap_text}"),
    ("same-mesh gap", "{same_mesh_text}"),
    ("local gap", "{local_gap:.4%} against IPOPT started from this answer"),
    ("first-order gap", "{first_order_text}"),
    ("saddle", "{saddle_text}"),
    ("lower bound", "{lower_bound_text}"),
    ("certified gap", "{certified_gap:.4%} over that bound"),
    ("violation", "{violation:.3g} of the tolerance"),
    ("tolerances", "{tolerances_text}"),
    ("solve time", "{time_total_s:.3g} s in {iterations} iterations, after {time_setup_s:.2g} s of set-up"),
)
Row = Mapping[str, Any]


def line(label: str, text: str) -> str:
    """A figure, in line with the others."""
    return f"  {label:{_LABEL_WIDTH}}{text}"


def figures(row: Row, others: Mapping[str, float], objective: Objective) -> Iterator[str]:
    """A line for each figure that the answer has. `others` has the objectives of the other verified answers."""
    known = {name: value for name, value in row.items() if value is not None}
    known |= _gap_texts(known, others) | _evidence_texts(known) | _proof_texts(known) | _tolerance_texts(known)
    if row.get("way") == "long":
        known["long_way_deg"] = 360 - abs(row["angle_deg"])
    lines = dict(_LINES)
    if lines.pop(objective.label, None):  # the objective is the energy, which is then given once
        lines = {"peak power": "{peak_power_w:.4g} W"} | lines
    for label, template in ({objective.label: f"{{objective:.7g}} {objective.unit}".rstrip()} | lines).items():
        try:
            yield line(label, template.format_map(known))
        except KeyError:
            continue  # a figure that this answer does not have


def _gap_texts(known: Row, others: Mapping[str, float]) -> dict[str, str]:
    """A gap to the answer itself says nothing, so it is never shown as a number."""
    texts = {}
    if known["verified"] and known["best_source"] == known["method"]:
        tried = f"no better answer from {', '.join(others)}" if others else "no other answer to compare with"
        texts["gap_text"] = f"unknown: {tried}"
    elif "gap" in known:
        texts["gap_text"] = "{gap:.4%} against the best known, {best_known:.7g}, from {best_source}".format_map(known)
    if known["on_mesh"] and known.get("same_mesh_gap"):
        texts["same_mesh_text"] = (
            "{same_mesh_gap:.4%} against the best on these nodes, {same_mesh_best:.7g}".format_map(known)
        )
    return texts


def _evidence_texts(known: Row) -> dict[str, str]:
    texts = {}
    if "first_order_gap" in known:
        texts["first_order_text"] = f"{percent(known['first_order_gap'])} could be saved by a nearby torque history"
    elif known.get("first_order_reason"):
        texts["first_order_text"] = f"none: {known['first_order_reason']}"
    if "saddle" in known:
        texts["saddle_text"] = "yes" if known["saddle"] else "no"
    return texts


def _tolerance_texts(known: Row) -> dict[str, str]:
    if "violation" not in known:
        return {}
    met = sets_met(known["tolerances_met"])
    return {"tolerances_text": ", ".join(f"{name}: {'met' if name in met else 'not met'}" for name in TOLERANCE_SETS)}


def _proof_texts(known: Row) -> dict[str, str]:
    reason = known.get("lower_bound_reason")
    if "lower_bound" not in known:
        return {"lower_bound_text": f"none: {reason}"} if reason else {}
    shown = Context(prec=_DIGITS, rounding=ROUND_FLOOR).create_decimal(known["lower_bound"])  # and so still a bound
    return {"lower_bound_text": f"{shown:f} s, proved: no slew is faster" + (f" ({reason})" if reason else "")}


def advice(row: Row, others: Mapping[str, float], objective: Objective) -> Iterator[str]:
    """Sentences on how a verified answer could be bettered."""
    if not row["verified"]:
        return
    if row.get("saddle"):
        yield "This slew is a saddle: no small change helps to first order, yet a path that curves away is better."
    if "eigenaxis" in others and others["eigenaxis"] * (1 + _NOTICEABLE) < row["objective"]:
        saving = percent(1 - others["eigenaxis"] / row["objective"])
        yield f"The eigenaxis slew beats this answer by {saving}, with {others['eigenaxis']:.7g} {objective.unit}."
    if (row.get("first_order_gap") or 0) > WORTH_REFINING and row["method"] != "refined":
        yield f"The first-order gap is over {percent(WORTH_REFINING)}: try `slewbench slew --method=refined`."
