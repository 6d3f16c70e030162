"""The summaries of solutions, verdicts and results."""

from math import isfinite

from slewbench.display.problems import task_of
from slewbench.display.summaries import Fact, Summary, counted, listed, summarise
from slewbench.problems.maneuvers.objectives import POINTING_COST, Objective
from slewbench.referee.verdict import Verdict
from slewbench.solvers.protocol import Solution
from slewbench.solving import Result


def label_of(objective: Objective) -> str:
    """What is minimised, in words that need no context."""
    return "pointing cost" if objective == POINTING_COST else objective.label


def _figure(value: float, unit: str, digits: int = 4) -> str:
    """Nothing for an unknown one."""
    return f"{value:.{digits}g} {unit}".rstrip() if isfinite(value) else ""


def _judged(verified: bool) -> str:
    return "verified" if verified else "NOT verified"


def _flown(verdict: Verdict, label: str, unit: str) -> list[Fact]:
    facts = {
        label: "",  # it comes first, and may be the energy itself
        "energy": _figure(verdict.energy_j, "J"),
        "peak rate": _figure(verdict.peak_rate_deg_s, "deg/s"),
        "peak power": _figure(verdict.peak_power_w, "W"),
        "way round": "long" if verdict.way == "long" else "",
    }
    facts[label] = _figure(verdict.objective, unit, digits=6)
    if errors := verdict.errors:
        worst, mean = errors.attitude_error_max_deg, errors.attitude_error_mean_deg
        facts["pointing error"] = f"{worst:.3g} deg at worst, {mean:.3g} deg on average"
    return [*facts.items(), *listed("fails", verdict.failures)]


@summarise.register
def _verdict(verdict: Verdict) -> Summary:
    facts = _flown(verdict, "objective", "")
    if verdict.verified:
        nearest = max(verdict.checks, key=lambda check: check.violation)
        facts.append(("worst check", f"{nearest.name}, at {nearest.violation:.2g} of its tolerance"))
    held = f"{len(verdict.checks) - len(verdict.failures)} of {counted(len(verdict.checks), 'check')} passed"
    return Summary(f"Verdict: {_judged(verdict.verified)}, {held}", facts)


@summarise.register
def _solution(solution: Solution) -> Summary:
    trajectory = solution.trajectory
    facts = [
        ("trajectory", f"{counted(len(trajectory), 'row')} over {trajectory.duration:.6g} s" if trajectory else "none"),
        ("iterations", str(solution.iterations or "")),
        ("guess", str(solution.guess)),
        ("message", str(solution.message)),
    ]
    return Summary(f"Solution: {solution.status}, as the method claims", facts)


@summarise.register
def _result(result: Result) -> Summary:
    problem, solution = result.problem, result.solution
    took = _figure(result.time_total_s, "s", digits=3)
    if took and solution.iterations:
        took += f", {counted(solution.iterations, 'iteration')}"
    facts = [
        ("problem", task_of(problem)),
        ("spacecraft", problem.spacecraft.name),
        *listed("under", problem.all_constraints),
        *(_flown(result.verdict, label_of(problem.objective), problem.objective.unit) if result.verdict else ()),
        ("solve time", took),
        ("message", str(solution.message)),
        ("warning", result.warning),
    ]
    return Summary(f"Result of {result.method}: {result.status}, {_judged(result.verified)}", facts)
