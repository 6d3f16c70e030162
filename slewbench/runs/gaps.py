"""Best-known objectives, and the gaps to them. Neither gap is a proof of global optimality."""

from collections.abc import Mapping, Sequence
from typing import Any

from slewbench.formats.records import plain
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.problems.trajectory import Trajectory
from slewbench.referee.verdict import Tolerances
from slewbench.runs.jobs import Polish
from slewbench.solvers.protocol import CONVERGED
from slewbench.solving import solve

Row = dict[str, Any]
RESTARTS = 20


def restart_method(restarts: int = RESTARTS, seed: int = 1) -> str:
    """The method that solves a slew again from random guesses."""
    return f"ptr@starts={restarts}@seed={seed}"


def has_answer(row: Row) -> bool:
    """Whether a row's objective means anything: it is verified, or at least claimed as converged."""
    return row["objective"] is not None and (row["verified"] or row["status"] in CONVERGED)


def _gap(objective: float, reference: float) -> float | None:
    return objective / reference - 1 if reference else None if objective else 0.0


def add_gaps(rows: Sequence[Row], polished: Mapping[str, Row], others: Mapping[str, Row]) -> None:
    """Give the rows of one case their gaps. `polished` is by method, and `others` by the source's name."""
    sources = (
        {row["method"]: row for row in rows}
        | dict(others)
        | {f"polish of {name}": row for name, row in polished.items()}
    )
    best = min(((row["objective"], name) for name, row in sources.items() if row["verified"]), default=(None, ""))
    for row in rows:
        polish = polished.get(row["method"])
        local = polish and polish["verified"] and polish["status"] in CONVERGED
        row["best_known"], row["best_source"] = best
        row["gap"] = _gap(row["objective"], best[0]) if has_answer(row) and best[0] is not None else None
        row["local_gap"] = _gap(row["objective"], polish["objective"]) if polish and local and has_answer(row) else None


def with_gaps(row: Row, problem: Problem, trajectory: Trajectory | None, tolerances: Tolerances, thorough: bool) -> Row:
    """A lone answer's row, measured against the quick methods and, if `thorough`, against restarts and its polish."""
    row, slew = plain(row), isinstance(problem, Slew)
    rivals = {name: name for name in (("ptr", "eigenaxis") if slew else ("ptr",)) if name != row["method"]}
    rivals |= {"restarts": restart_method()} if thorough and slew else {}
    others = {source: plain(solve(problem, method, tolerances=tolerances).row()) for source, method in rivals.items()}
    polished = {}
    if thorough and trajectory is not None:
        polished[row["method"]] = plain(solve(problem, Polish(trajectory), tolerances=tolerances).row())
    add_gaps([row], polished, others)
    return row
