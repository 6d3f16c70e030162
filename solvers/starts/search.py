"""The search that `nlp` and `ptr` share: the same starts, each taken to a local optimum, and the best kept.

A slew is first solved without the constraints that may not bind, which is far quicker. If that answer keeps them, it
stands. Otherwise they are all imposed, and the best answer is calibrated until its flight just meets them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf, isfinite, nan
from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems.conditions.limits import Limits
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.catalogue import relaxations
from slewbench.solvers.constraints.protocol import AIM, Relaxation, UntranscribableError
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.kernels import collector_paused
from slewbench.solvers.protocol import CONVERGED, Iteration, Phases, Solution, Status
from slewbench.solvers.starts import audit
from slewbench.solvers.starts.closed_form import held_to_closed_form
from slewbench.solvers.starts.coarse_mesh import carried, coarser
from slewbench.solvers.starts.families import Family, Start, first_start
from slewbench.solvers.starts.trivial import trivial_answer

_CALIBRATIONS = 8
_FEW_TARGETS = 20
"""With so few, one leg's local optimum tells on the whole cost, and a second start is cheap. More even out."""
_FAR_BEHIND = 1.15
"""A route is dropped if its trial starts end this many times the best so far, as its local optima differ by less."""
_SAME_OPTIMUM = 1e-4
"""The share within which two objectives are taken for one optimum's. An abandoned start's is no more exact."""
_FAILURES = Status.ITERATION_LIMIT, Status.INFEASIBLE, Status.FAILED, None
"""In the order in which they are reported: a problem is not called infeasible while a start was still getting on."""
_FIRMER = 1e-4
"""The share by which any other answer must beat a `solved` one."""


class Attempt(NamedTuple):
    """Where one start led. The status is None if the start was given up, as it could not beat the best so far."""

    status: Status | None
    plan: Plan
    objective: float
    iterations: int
    guess: str
    message: str = ""
    history: tuple[Iteration, ...] = ()
    flyable: bool = False

    @property
    def is_answer(self) -> bool:
        """Whether it converged, or was cut short at a point that meets what was imposed."""
        return self.status in CONVERGED or self.flyable


Source = Callable[[Relaxation], Sequence[Family]]
Solver = Callable[[Relaxation], Callable[[Start, float], Attempt]]
"""Gives the local solver of a task, which may give up on a start that cannot beat the objective given."""


def search(
    problem: Problem, tolerances: Tolerances, solver: Solver, phases: Phases, source: Source, *, relax: bool = True
) -> Solution:
    """The best answer from the starts of `source`. Without `relax`, every constraint is imposed at once."""
    if plain := trivial_answer(problem):
        return plain
    work = Search(solver, phases, source)
    try:
        tasks = relaxations(Relaxation.of(problem, tolerances))
        best = work.best_of(tasks if relax else tasks[-1:])
    except UntranscribableError as error:
        return Solution(Status.DECLINED, message=str(error))
    assert best.status is not None
    began, trajectory = perf_counter(), tasks[0].trajectory(best.plan) if _is_finite(best.plan) else None
    phases.transcription += perf_counter() - began
    solution = Solution(
        best.status,
        trajectory,
        message=best.message,
        iterations=work.iterations,
        guess=best.guess,
        phases=phases,
        history=best.history,
    )
    return held_to_closed_form(problem, solution)


def rehearse(solver: Solver, limits: Limits) -> None:
    """Compile or load a local solver's kernels, by a descent of a tiny slew on which these limits are imposed."""
    task = relaxations(Relaxation.of(Slew.about((1, 2, 3), angle_deg=10, nodes=4, limits=limits)))[-1]
    with collector_paused():
        solver(task)(first_start(task), inf)


def _and_also(source: Source, start: Start, task: Relaxation) -> list[Family]:
    return [*source(task), Family(iter([start]), 1)]


def _is_finite(plan: Plan) -> bool:
    return 0 < plan.duration < inf and isfinite(sum(np.vdot(part, part) for part in plan[1:]))


def _rank(attempt: Attempt) -> tuple[int, float]:
    if attempt.is_answer:
        return 0, attempt.objective * (1 if attempt.status is Status.SOLVED else 1 + _FIRMER)
    return 1 + _FAILURES.index(attempt.status), 0.0


class Search:
    """Descents from the starts of `source`, and a count of their iterations."""

    def __init__(self, solver: Solver, phases: Phases, source: Source) -> None:
        self._solver, self._phases, self._source = solver, phases, source
        self.iterations = 0

    def best_of(self, tasks: Sequence[Relaxation]) -> Attempt:
        """The answer of the first task that serves."""
        full, source = tasks[-1], self._source
        for task in tasks:
            best = self._best_start(task, source)
            if best.is_answer and task.imposed:
                best = self._calibrated(task, best)
            left_out = [item for item in full.imposed if item not in task.imposed]
            if left_out and best.is_answer and audit.keeps(audit.flight(task, best.plan), left_out, AIM):
                break
            if best.is_answer and isinstance(task.problem, Pointing) and len(task.problem.schedule) <= _FEW_TARGETS:
                source = partial(_and_also, self._source, Start("without the constraints", best.plan))
        if best.status is not Status.INFEASIBLE or not _is_finite(best.plan):
            return best
        flown = audit.flight(full, best.plan)
        if audit.meets_all(full, flown):
            return best._replace(status=Status.ACCEPTABLE, message="its constraints are met, but with no room to spare")
        return best._replace(message=". ".join(filter(None, [audit.why_infeasible(full, flown), best.message])))

    def _by_coarser_mesh(self, task: Relaxation, start: Start) -> Start:
        """The start, taken most of the way on fewer nodes if the task has many to spare."""
        if start.near or (coarse := coarser(task)) is None:
            return start
        rough = start._replace(plan=carried(task, start.plan, coarse))
        attempt = self._descend(self._solver(coarse), coarse, rough, inf)
        return (
            Start(start.name, carried(coarse, attempt.plan, task), near=True, is_coarse_optimum=True)
            if attempt.is_answer
            else start
        )

    def _descend(
        self, descend: Callable[[Start, float], Attempt], task: Relaxation, start: Start, incumbent: float
    ) -> Attempt:
        attempt = descend(start, incumbent)
        self.iterations += attempt.iterations
        if attempt.is_answer and not audit.goes_as_asked(task, attempt.plan):
            attempt = attempt._replace(
                status=Status.FAILED, flyable=False, message="it ended up going the other way round"
            )
        return attempt

    def _best_start(self, task: Relaxation, source: Source) -> Attempt:
        began, descend = perf_counter(), self._solver(task)
        best, incumbent = None, inf
        for family in source(task):
            wanted, behind = family.enough, 0
            for number, start in enumerate(islice(family.starts, 2 * family.enough + family.further), 1):
                self._phases.guess += perf_counter() - began
                attempt = self._descend(descend, task, self._by_coarser_mesh(task, start), incumbent)
                began = perf_counter()
                reached = attempt.objective if attempt.status is None or attempt.is_answer else nan
                behind += reached > _FAR_BEHIND * incumbent
                if number == behind == family.trials:
                    break
                if number > 1 and not abs(reached - incumbent) < _SAME_OPTIMUM * incumbent:
                    wanted = family.enough + family.further
                if best is None or (attempt.status is not None and _rank(attempt) < _rank(best)):
                    best = attempt
                    incumbent = best.objective if best.is_answer else inf
                if incumbent < inf and number >= wanted:
                    break
        assert best is not None
        return best

    def _calibrated(self, task: Relaxation, attempt: Attempt) -> Attempt:
        """Solve until what is imposed matches the true constraints. Failing that, give the best plan that kept them."""
        safe, first = None, attempt
        for _ in range(_CALIBRATIONS):
            flown = audit.flight(task, attempt.plan)
            imposed = tuple(item.calibrated(flown) for item in task.imposed)
            if imposed == task.imposed:
                return attempt._replace(history=first.history)
            if audit.keeps(flown, task.imposed) and (safe is None or attempt.objective < safe.objective):
                safe = attempt
            task = replace(task, imposed=imposed)
            attempt = self._descend(self._solver(task), task, Start(attempt.guess, attempt.plan, near=True), inf)
            if not attempt.is_answer:
                return safe or attempt
        return safe or attempt._replace(status=Status.ITERATION_LIMIT, message="the flight still breaks a constraint")
