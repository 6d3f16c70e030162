"""Solve one problem with one method: time it, then have the referee judge it."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import asdict, dataclass, replace
from functools import cache, cached_property, partial
from inspect import ismethod, signature
from math import ceil, degrees, isfinite, nan
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from slewbench.features import Offer, refusal
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances, checked_tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import MAX_NODES, Pointing, Problem, checked_problem
from slewbench.problems.maneuvers.slew import Slew, axis_angle
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.services import displayed, service
from slewbench.referee.flight import Flight, fly
from slewbench.referee.grading import failures_text, strictest_met
from slewbench.referee.judge import verify
from slewbench.referee.verdict import Verdict
from slewbench.solvers.protocol import CONVERGED, Method, Solution, Status
from slewbench.solvers.registry import checked_method, get_method

if TYPE_CHECKING:
    import pandas as pd

MISS_DEG = 1.0
"""A target that is missed by more than this is out of a typical imager's field of view."""
_ON_A_NODE = 1e-3
"""The share of an interval within which a row is on a node. It allows for times that a file has rounded."""


def is_on_mesh(problem: Problem, trajectory: Trajectory | None) -> bool:
    """Whether the trajectory's rows are the problem's nodes. One that takes no time is on every mesh."""
    if trajectory is None:
        return False
    if not trajectory.duration:
        return True
    if isinstance(problem, Pointing):
        nodes = problem.node_times
    else:
        nodes = np.arange(problem.nodes, dtype=np.float64) * (trajectory.duration / (problem.nodes - 1))
    times, mean_interval = trajectory.times - trajectory.times[0], (nodes[-1] - nodes[0]) / (len(nodes) - 1)
    return len(times) == len(nodes) and bool(np.abs(times - nodes).max() <= _ON_A_NODE * mean_interval)


@displayed
@dataclass(frozen=True, eq=False)
class Result:
    """A method's `solution` and the referee's `verdict` on it, which is None without a trajectory.

    Attributes:
        problem: what was solved.
        method: the method's name.
        time_setup_s: the seconds of one-off work, such as compiling.
        time_total_s: the seconds that the solve itself took, without set-up or refereeing.
    """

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
        """What `problem.objective` names, as flown: seconds, joules or the pointing cost. NaN without a trajectory."""
        return self.verdict.objective if self.verdict else nan

    @property
    def energy_j(self) -> float:
        """The joules that the wheels used in flight. NaN without a trajectory or a `rotor_inertia`."""
        return self.verdict.energy_j if self.verdict else nan

    @property
    def trajectory(self) -> Trajectory | None:
        """The method's torques and states."""
        return self.solution.trajectory

    @property
    def history(self) -> pd.DataFrame:
        """A row for each PTR iteration of the start that won; no rows for a method that keeps no history.

        The columns are `objective`, the penalties `virtual_control` and `trust_region`, `trust_weight` and `accepted`.
        """
        return service("history_frame")(self.solution.history)

    def to_dataframe(self) -> pd.DataFrame:
        """The trajectory, as `Trajectory.to_dataframe` gives it. Without one it raises `InputError`."""
        if self.trajectory is None:
            raise no_trajectory(self.method, self.status, self.message)
        return self.trajectory.to_dataframe()

    @property
    def message(self) -> str:
        """What the method had to say, then each check that failed."""
        failures = self.verdict.failures if self.verdict else ()
        return ". ".join(part for part in (self.solution.message, *map(str, failures)) if part)

    @cached_property
    def _flight(self) -> Flight | None:
        problem = self.problem
        if self.trajectory is None or self.verdict is None or not isfinite(self.verdict.objective):
            return None
        targets = problem.schedule.times if isinstance(problem, Pointing) else None
        return fly(problem.spacecraft, problem.start_state, self.trajectory, targets)

    @property
    def warning(self) -> str:
        """What "verified" leaves unsaid: that a schedule misses a target by over a degree. Empty otherwise."""
        if not (isinstance(self.problem, Pointing) and self.verified and (flight := self._flight)):
            return ""
        schedule = self.problem.schedule
        rows = np.searchsorted(flight.times, schedule.times).clip(max=len(flight.times) - 1)
        misses = np.degrees(quaternion.angle_between(schedule.attitudes, flight.states[rows, :4]))
        numbers, worst = schedule.target_numbers, int(misses.argmax())
        missed = len(np.unique(numbers[misses > MISS_DEG]))
        if not missed:
            return ""
        return (
            f"it misses {missed} of {numbers[-1]} targets by over {MISS_DEG:g} deg; "
            f"the worst is target {numbers[worst]}, at {schedule.times[worst]:g} s, by {misses[worst]:.3g} deg"
        )

    def _turn(self, slew: Slew) -> tuple[Array, float]:
        """The axis and the angle that were asked for or, under a terminal condition, those that were flown."""
        if slew.end is None:
            return axis_angle(slew)
        return axis_angle(slew, self._flight.states[-1, :4]) if self._flight else (np.full(3, nan), nan)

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
            "on_mesh": is_on_mesh(self.problem, self.trajectory),
            "tolerances_met": strictest_met(verdict),
            "failures": failures_text(verdict),
            "start_iterations": len(self.solution.history) or nan,
        }
        if isinstance(self.problem, Slew):
            axis, angle = self._turn(self.problem)
            row |= dict(zip(("axis_x", "axis_y", "axis_z"), axis.tolist(), strict=True), angle_deg=degrees(angle))
            row["way"] = verdict.way if verdict else ""
            if self.problem.duration is not None:
                row["duration_s"] = self.problem.duration
        elif verdict and verdict.errors:
            row |= asdict(verdict.errors) | {"warning": self.warning}
        return row


def no_trajectory(method: str, status: str, message: str) -> InputError:
    """The error for asking for the trajectory of a solve that gave none."""
    reason = f": {message}" if message else ""
    return InputError(f"there is no trajectory, as the status of {method} is {status}{reason}")


_shared_method = cache(get_method)  # so that a method named by a string keeps its model between calls


def solve(problem: Problem, method: Method | str = "ptr", *, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Result:
    """Solve and referee. A method that fails or raises gives a result that says so, never an exception.

    Args:
        problem: a `Slew` or a `Pointing`.
        method: a `Method`, or a name as `get_method` takes it, such as "nlp" or "ptr@starts=1".
        tolerances: what the referee allows. A method that asks for them is told.
    """
    checked_tolerances(tolerances)
    return refereed(attempt(checked_problem(problem), checked_method(method), tolerances), tolerances)


def _takes_tolerances(function: Callable[..., Any]) -> bool:
    try:
        return "tolerances" in signature(function).parameters
    except ValueError:  # a compiled function may have no signature
        return False


_class_takes_tolerances = cache(_takes_tolerances)


def _told(function: Callable[..., Any], tolerances: Tolerances) -> Callable[[Problem], Any]:
    """A method's `solve` or `prepare`, with the tolerances filled in if it has a parameter of that name."""
    takes = _class_takes_tolerances(function.__func__) if ismethod(function) else _takes_tolerances(function)
    return partial(function, tolerances=tolerances) if takes else function


def prepare(problem: Problem, method: Method, tolerances: Tolerances) -> None:
    """Have a method do its one-off work, if it has any."""
    if (function := getattr(method, "prepare", None)) and not refusal(problem, method):
        _told(function, tolerances)(problem)


def attempt(problem: Problem, method: Method | str, tolerances: Tolerances) -> Result:
    """The first half of `solve`: the method's answer and its times, with no verdict yet.

    A slew that ends too late, as on a target that has gone out of view, is posed again for its next chance.
    """
    result = _attempt(problem, method, tolerances)
    while isinstance(posed := result.problem, Slew) and result.trajectory and not posed.duration:
        if (taken := result.trajectory.duration) <= posed.terminal.latest or result.status not in CONVERGED:
            break
        try:
            later = _attempt(posed.postponed(), method, tolerances)
        except InputError as error:
            message = f"the slew takes {taken:.4g} s, but must end by {posed.terminal.latest:.4g} s; then {error}"
            result = replace(result, solution=replace(result.solution, status=Status.INFEASIBLE, message=message))
            break
        result = replace(
            later,
            time_setup_s=result.time_setup_s + later.time_setup_s,
            time_total_s=result.time_total_s + later.time_total_s,
        )
    return result if result.problem is problem else replace(result, problem=problem)


def _attempt(problem: Problem, method: Method | str, tolerances: Tolerances) -> Result:
    began = perf_counter()
    solver = _shared_method(method) if isinstance(method, str) else method
    started = finished = None
    try:
        if reason := refusal(problem, solver):
            return Result(problem, solver.name, Solution(Status.DECLINED, message=reason), None, 0.0, 0.0)
        offer = Offer(problem, solver)
        if prepare_it := getattr(solver, "prepare", None):
            _told(prepare_it, tolerances)(offer.problem)
        solve_it = _told(solver.solve, tolerances)
        started = perf_counter()
        solution = solve_it(offer.problem)
        finished = perf_counter()
        if not isinstance(solution, Solution):
            raise TypeError(f"solve() returned {type(solution).__name__}, not a Solution")
        status = Status(solution.status)
        trajectory = None if solution.trajectory is None else problem.labelled(solution.trajectory)
        if trajectory is None and status is Status.SOLVED:
            raise ValueError("the method claimed a solution but gave no trajectory")
        claimed = trajectory if offer.overlooked and status in CONVERGED else None
        if claimed and not verify(problem, claimed, tolerances=tolerances).verified:
            status, trajectory, solution = Status.DECLINED, None, replace(solution, message=offer.overlooked)
        phases, history = copy(solution.phases), copy(solution.history)  # the method's next solve may reuse them
        solution = replace(solution, status=status, trajectory=trajectory, phases=phases, history=history)
        if status is Status.INFEASIBLE and (advice := _advice_on_nodes(problem)):
            solution = replace(solution, message=". ".join(filter(None, [solution.message, advice])))
    except (Exception, SystemExit) as error:  # a stranger's method may raise anything
        finished = finished or perf_counter()
        started = started or finished
        solution = _raised(error)
    return Result(problem, solver.name, solution, None, started - began, finished - started - solution.uncounted_s)


def _advice_on_nodes(problem: Problem) -> str:
    """A dwell must be met exactly, so a mesh that is coarser than the default can put it out of reach."""
    if not isinstance(problem, Pointing) or problem.nodes is None or not problem.schedule.dwells.any():
        return ""
    if problem.nodes >= (usual := ceil(problem.duration) + 1):
        return ""
    return (
        f"{problem.nodes} nodes may be too few to turn between the dwells; "
        f"try more (--nodes), such as {min(usual, MAX_NODES)}"
    )


def refereed(result: Result, tolerances: Tolerances) -> Result:
    """The second half of `solve`: an attempt with the referee's verdict."""
    if result.trajectory is None:
        return result
    try:
        return replace(result, verdict=verify(result.problem, result.trajectory, tolerances=tolerances))
    except (Exception, SystemExit) as error:  # the answer may not fit the problem, or a user's constraint may raise
        return replace(result, solution=_raised(error))


def _raised(error: BaseException) -> Solution:
    return Solution(Status.ERROR, message=f"{type(error).__name__}: {error}")
