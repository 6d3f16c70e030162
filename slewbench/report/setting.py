"""What a suite asks, in words: its spacecraft, its limits and its cones."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from slewbench.formats.stored.constraints import constraint_name
from slewbench.problems.conditions.cones import Cone
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.report.study import Study
from slewbench.runs.summary import texts

_MOST_READ = 200
"""Constrained cases whose problems are read from the records. Of more, the run's settings tell enough."""
_MOST_LISTED = 4
"""Spacecraft or cones that are given one by one."""
_CONES = {"keep_out": "keep-out", "keep_in": "keep-in"}


def setting(study: Study, rows: pd.DataFrame) -> dict[str, str]:
    """A text under each heading, for the rows of one kind of problem."""
    cases = rows.drop_duplicates("case")
    names = [text.split() for text in texts(cases, "constraints")]
    # slewbench 0.1 has no such column. Its settings give the limits of its slews, and its records those of schedules.
    is_unlisted, is_pointing = "constraints" not in cases, (cases["kind"] == "pointing").all()
    constrained = cases[[bool(each) or (is_unlisted and is_pointing) for each in names]]
    to_read = constrained.to_dict("records") if len(constrained) <= _MOST_READ else []
    problems = [details.problem for row in to_read if (details := study.details(row))]
    if is_unlisted:
        names = [[*map(constraint_name, problem.all_constraints)] for problem in problems]
    counts = Counter(name for each in names for name in dict.fromkeys(each))
    shares = {name: "every case" if n == len(cases) else f"{n:,} of {len(cases):,} cases" for name, n in counts.items()}
    if is_unlisted and not is_pointing:
        shares = {key: "some or all cases" for key in KINDS if _suite_limits(study, key)}
    own = [f"{name}, on {share}" for name, share in shares.items() if name not in KINDS and name not in _CONES]
    return {
        "spacecraft": _listed(_spacecraft(each) for run in study.runs for each in run.info["settings"]["spacecraft"]),
        "limits": "; ".join(_limits(study, problems, shares)) or "none but the actuators' own",
        "cones": _cones(problems, shares),
    } | ({"other constraints": "; ".join(own)} if own else {})


def _listed(items: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(items))
    more = f"; and {len(distinct) - _MOST_LISTED:,} more" if len(distinct) > _MOST_LISTED else ""
    return "; ".join(distinct[:_MOST_LISTED]) + more


def _range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{value:.4g}" for value in (ordered[0], ordered[-1])))


def _spacecraft(data: dict[str, Any]) -> str:
    moments = ", ".join(f"{moment:.4g}" for moment in np.linalg.eigvalsh(data["inertia"])[::-1])
    actuators = f"body torques of {_range(data['max_torque'])} N m"
    if wheels := len(data["max_momentum"]):
        actuators = f"{wheels} wheels of {_range(data['max_torque'])} N m and {_range(data['max_momentum'])} N m s"
    return f"{data['name']}, with principal inertias of {moments} kg m² and {actuators}"


def _suite_limits(study: Study, key: str) -> list[float]:
    return [each[key] for run in study.runs for each in run.info["settings"]["slew_limits"] if each.get(key)]


def _limits(study: Study, problems: list[Problem], shares: dict[str, str]) -> Iterator[str]:
    for key, kind in KINDS.items():
        if key in shares:
            values = [value for problem in problems if (value := problem.limit(kind))] or _suite_limits(study, key)
            size = f" {_range(value * kind.per_si for value in values)} {kind.unit}" if values else ""
            yield f"{kind.quantity}{size}, on {shares[key]}"


def _cones(problems: list[Problem], shares: dict[str, str]) -> str:
    text = "; ".join(f"{kind} cones on {shares[key]}" for key, kind in _CONES.items() if key in shares)
    cones = list(dict.fromkeys(cone for problem in problems for cone in problem.constraints_of(Cone)))
    if len(cones) > _MOST_LISTED:
        return f"{text}; their half angles are {_range(cone.half_angle_deg for cone in cones)} deg"
    return f"{text}: {_listed(f'a {cone}' for cone in cones)}" if cones else text or "none"
