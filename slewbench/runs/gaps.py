"""Best-known objectives, and the gaps to them. None of these is a proof of global optimality."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from slewbench.formats.stored.records import plain
from slewbench.problems.conditions.limits import MaxRate
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.runs.jobs import Polish
from slewbench.solvers.protocol import CONVERGED
from slewbench.solving import solve

Row = dict[str, Any]
RESTARTS = 20
REFINED = "refined"
POLISH_OF = "polish of "
"""How the `best_source` of a polish begins. The method's label follows."""


def restart_method(restarts: int = RESTARTS, seed: int = 1) -> str:
    """The method that solves a slew again from random guesses."""
    return f"ptr@starts={restarts}@seed={seed}"


def restart_in(source: str) -> str | None:
    """The method behind a run's `best_source`, if that is a restart."""
    found = re.fullmatch(r"restarts \((.+)\)", source)
    return found[1] if found else None


def has_answer(row: Row) -> bool:
    """Whether a row's objective means anything: it is verified, or at least claimed as converged."""
    return row["objective"] is not None and (row["verified"] or row["status"] in CONVERGED)


def _gap(objective: float, reference: float) -> float | None:
    return objective / reference - 1 if reference else None if objective else 0.0


def _best(sources: Mapping[str, Row]) -> tuple[float | None, str]:
    """The lowest verified objective, and its source."""
    return min(((row["objective"], name) for name, row in sources.items() if row["verified"]), default=(None, ""))


def gap_to(row: Row, reference: float | None) -> float | None:
    """The share by which a row's objective exceeds a reference, if there are both."""
    return _gap(row["objective"], reference) if has_answer(row) and reference is not None else None


def add_gaps(rows: Sequence[Row], polished: Mapping[str, Row], others: Mapping[str, Row]) -> None:
    """Give the rows of one case their gaps. `polished` is by method, and `others` by the source's name."""
    sources = (
        {row["method"]: row for row in rows} | dict(others) | {POLISH_OF + name: row for name, row in polished.items()}
    )
    best, source = _best(sources)
    same_mesh_best, _ = _best({name: row for name, row in sources.items() if row["on_mesh"]})
    for row in rows:
        polish = polished.get(row["method"])
        local = polish and polish["verified"] and polish["status"] in CONVERGED
        row["best_known"], row["best_source"] = best, source
        row["gap"] = gap_to(row, best)
        row["local_gap"] = gap_to(row, polish["objective"] if polish and local else None)
        row["same_mesh_best"], row["same_mesh_gap"] = same_mesh_best, gap_to(row, same_mesh_best)


def is_refined(label: str) -> bool:
    """Whether a method is `refined`, with any settings. It is never polished: that would put it back on the mesh."""
    return label.partition("@")[0] == REFINED


def _references(problem: Problem, thorough: bool) -> dict[str, str]:
    """The methods that a lone answer is measured against, by the name of each as a source."""
    if not isinstance(problem, Slew):
        return {"ptr": "ptr"}
    # Under any constraint but a rate limit, or for least energy, `refined` can take seconds.
    is_quick = problem.duration is None and all(type(item) is MaxRate for item in problem.conditions)
    names = ["ptr", "eigenaxis", *[REFINED] * (thorough or is_quick)]
    return {name: name for name in names} | ({"restarts": restart_method()} if thorough else {})


class Compared(NamedTuple):
    """A lone answer's row with its gaps, and the objective of each verified answer that it was measured against."""

    row: Row
    others: dict[str, float]


def with_gaps(
    row: Row, problem: Problem, trajectory: Trajectory | None, tolerances: Tolerances, thorough: bool
) -> Compared:
    """A lone answer's row, measured against the quick methods and, if `thorough`, against restarts and its polish."""
    row = plain(row)
    methods = {source: method for source, method in _references(problem, thorough).items() if source != row["method"]}
    others = {source: plain(solve(problem, method, tolerances=tolerances).row()) for source, method in methods.items()}
    polished = {}
    if thorough and trajectory is not None and not is_refined(row["method"]):
        polished[row["method"]] = plain(solve(problem, Polish(trajectory), tolerances=tolerances).row())
    add_gaps([row], polished, others)
    return Compared(row, {source: other["objective"] for source, other in others.items() if other["verified"]})
