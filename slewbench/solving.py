"""Solve one problem with one method: time it, then have the referee judge it."""

from dataclasses import asdict, dataclass, replace
from functools import cache
from math import degrees, nan
from time import perf_counter
from typing import Any

from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew, axis_angle
from slewbench.problems.trajectory import Trajectory
from slewbench.referee.judge import DEFAULT_TOLERANCES, verify
from slewbench.referee.verdict import Tolerances, Verdict
from slewbench.solvers.protocol import Method, Solution, Status
from slewbench.solvers.registry import get_method


@dataclass(frozen=True, eq=False)
class Result:
    """A method's `solution` and the referee's `verdict` on it, which is None without a trajectory."""

    problem: Problem
    method: str
    solution: Solution
    verdict: Verdict | None
    time_setup_s: float = nan
    time_total_s: float = nan

    @property
    def status(self) -> Status:
        """The method's claim."""
        return self.solution.status

    @property
    def verified(self) -> bool:
        """The referee's verdict, whatever the method claims."""
        return self.verdict is not None and self.verdict.verified

    @property
    def objective(self) -> float:
        """Seconds for a slew, the cost for pointing, as flown; NaN without a trajectory."""
        return self.verdict.objective if self.verdict else nan

    @property
    def energy_j(self) -> float:
        """The energy used in flight."""
        return self.verdict.energy_j if self.verdict else nan

    @property
    def trajectory(self) -> Trajectory | None:
        """The method's torques and states."""
        return self.solution.trajectory

    @property
    def message(self) -> str:
        """What the method had to say, then each check that failed."""
        failures = self.verdict.failures if self.verdict else ()
        return ". ".join(part for part in (self.solution.message, *map(str, failures)) if part)

    def row(self) -> dict[str, Any]:
        """The figures as one flat record, under the column names of `results.csv`. NaN is "unknown"."""
        verdict, phases = self.verdict, self.solution.phases
        row: dict[str, Any] = {
            "method": self.method,
            "status": self.status.value,
            "verified": self.verified,
            "objective": self.objective,
            "violation": verdict.violation if verdict else nan,
            "energy_j": self.energy_j,
            "peak_power_w": verdict.peak_power_w if verdict else nan,
            "peak_rate_deg_s": verdict.peak_rate_deg_s if verdict else nan,
            "iterations": self.solution.iterations,
            "time_total_s": self.time_total_s,
            "time_solver_s": phases.solver,
            "time_transcription_s": phases.transcription,
            "time_guess_s": phases.guess,
            "time_setup_s": self.time_setup_s,
            "guess": self.solution.guess,
            "message": self.message,
        }
        if isinstance(self.problem, Slew):
            axis, angle = axis_angle(self.problem)
            row |= dict(zip(("axis_x", "axis_y", "axis_z"), axis.tolist(), strict=True), angle_deg=degrees(angle))
        elif verdict and verdict.errors:
            row |= asdict(verdict.errors)
        return row


_shared_method = cache(get_method)  # so that a method named by a string keeps its model between calls


def solve(problem: Problem, method: Method | str = "ptr", *, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Result:
    """Solve and referee. A method that fails or raises gives a result that says so, never an exception."""
    began = perf_counter()
    solver = _shared_method(method) if isinstance(method, str) else method
    started = finished = None
    try:
        if prepare := getattr(solver, "prepare", None):
            prepare(problem)
        started = perf_counter()
        solution = solver.solve(problem)
        finished = perf_counter()
        if not isinstance(solution, Solution):
            raise TypeError(f"solve() returned {type(solution).__name__}, not a Solution")
        solution = replace(solution, status=Status(solution.status))
        if solution.trajectory is None and solution.status is Status.SOLVED:
            raise ValueError("the method claimed a solution but gave no trajectory")
        verdict = None if solution.trajectory is None else verify(problem, solution.trajectory, tolerances=tolerances)
    except (Exception, SystemExit) as error:  # a stranger's method may raise anything
        finished = finished or perf_counter()
        started = started or finished
        solution, verdict = Solution(Status.ERROR, message=f"{type(error).__name__}: {error}"), None
    return Result(problem, solver.name, solution, verdict, started - began, finished - started)
