"""The search that `nlp` and `ptr` share: the same starts, each taken to a local optimum, and the best kept.

A slew is first solved without the constraints that may not bind, which is far quicker. If that answer keeps them, it
stands. Otherwise they are all imposed, and the best answer is calibrated until its flight just meets them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf
from time import perf_counter
from typing import NamedTuple

from slewbench.problems.checks import all_finite
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.catalogue import transcriptions
from slewbench.solvers.constraints.margin import UntranscribableError
from slewbench.solvers.constraints.protocol import AIM
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import CONVERGED, Iteration, Phases, Solution, Status
from slewbench.solvers.starts import audit
from slewbench.solvers.starts.families import Family, Start
from slewbench.solvers.starts.trivial import settled

_CALIBRATIONS = 8
_FEW_TARGETS = 20
"""With so few, one leg's local optimum tells on the whole cost, and a second start is cheap. More even out."""
_FAR_ABOVE = 1.15
"""A family's scouts that end this many times the best so far leave no hope: its local optima differ by less."""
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
    message: str = ""
    history: tuple[Iteration, ...] = ()
    flyable: bool = False
    guess: str = ""
    trajectory: Trajectory | None = None
    """The plan's, if a short cut has made it already."""

    @property
    def is_answer(self) -> bool:
        """Whether it converged, or was cut short at a point that meets what was imposed."""
        return self.status in CONVERGED or self.flyable


Source = Callable[[Task], Sequence[Family]]
Descent = Callable[[Start, float], Attempt]
"""A local solver for one task. It may give up on a start that cannot beat the objective given."""
ShortCut = Callable[[], Attempt | None]
"""A quicker way to the best start of the problem without its constraints, if there is one."""


def relaxations(problem: Problem) -> list[Task]:
    """The tasks to solve in turn, until an answer keeps every constraint. The last imposes them all."""
    task = Task.of(problem)
    if not problem.all_constraints:
        return [task]
    wanted = transcriptions(task)
    sure = tuple(item for item in wanted if item.surely_binds(task))
    return [replace(task, imposed=imposed) for imposed in (sure, wanted)[len(sure) == len(wanted) :]]


def search(
    problem: Problem,
    solver: Callable[[Task], Descent],
    phases: Phases,
    source: Source,
    *,
    relax: bool = True,
    short_cut: ShortCut | None = None,
) -> Solution:
    """The best answer from the starts of `source`. Without `relax`, every constraint is imposed at once."""
    if plain := settled(problem):
        return plain
    work = Search(solver, phases, source)
    try:
        tasks = relaxations(problem)
        best = work.best_of(tasks if relax else tasks[-1:], short_cut)
    except UntranscribableError as error:
        return Solution(Status.DECLINED, message=str(error))
    assert best.status is not None
    began, trajectory = perf_counter(), best.trajectory
    if trajectory is None and _is_finite(best.plan):
        trajectory = tasks[0].trajectory(best.plan)
    phases.transcription += perf_counter() - began
    return Solution(
        best.status,
        trajectory,
        message=best.message,
        iterations=work.iterations,
        guess=best.guess,
        phases=phases,
        history=best.history,
    )


def _and_also(source: Source, start: Start, task: Task) -> list[Family]:
    return [*source(task), Family(iter([start]), 1)]


def _is_finite(plan: Plan) -> bool:
    return 0 < plan.duration < inf and all(map(all_finite, plan[1:]))


def _rank(attempt: Attempt) -> tuple[int, float]:
    if attempt.is_answer:
        return 0, attempt.objective * (1 if attempt.status is Status.SOLVED else 1 + _FIRMER)
    return 1 + _FAILURES.index(attempt.status), 0.0


class Search:
    """Descents from the starts of `source`, and a count of their iterations."""

    def __init__(self, solver: Callable[[Task], Descent], phases: Phases, source: Source) -> None:
        self._solver, self._phases, self._source = solver, phases, source
        self.iterations = 0

    def best_of(self, tasks: Sequence[Task], short_cut: ShortCut | None = None) -> Attempt:
        """The answer of the first task that serves."""
        full, source = tasks[-1], self._source
        for task in tasks:
            if short_cut and not task.imposed and (found := short_cut()):
                best, self.iterations = found, self.iterations + found.iterations
            else:
                best = self._best_start(task, source)
            if best.is_answer and not all(item.is_exact(task) for item in task.imposed):
                best = self._calibrated(task, best)
            left_out = [item for item in full.imposed if item not in task.imposed]
            if left_out and best.is_answer and audit.keeps(audit.flight(task, best.plan), left_out, AIM):
                break
            if best.is_answer and isinstance(task.problem, Pointing) and len(task.problem.schedule) <= _FEW_TARGETS:
                source = partial(_and_also, self._source, Start("without the constraints", best.plan))
        if best.status is not Status.INFEASIBLE or not _is_finite(best.plan):
            return best
        flown = audit.flight(full, best.plan)
        if audit.meets_all(flown, full.imposed):
            return best._replace(status=Status.ACCEPTABLE, message="its constraints are met, but with no room to spare")
        return best._replace(message=". ".join(filter(None, [audit.why_infeasible(flown), best.message])))

    def _descend(self, descend: Descent, task: Task, start: Start, incumbent: float) -> Attempt:
        attempt = descend(start, incumbent)
        self.iterations += attempt.iterations
        if attempt.is_answer and not audit.goes_as_asked(task, attempt.plan):
            attempt = attempt._replace(
                status=Status.FAILED, flyable=False, message="it ended up going the other way round"
            )
        return attempt._replace(guess=start.name)

    def _best_start(self, task: Task, source: Source) -> Attempt:
        began, descend = perf_counter(), self._solver(task)
        best, incumbent = None, inf
        for family in source(task):
            if best and family.floor >= incumbent:
                continue
            least = inf
            for number, start in enumerate(islice(family.starts, 2 * family.enough), 1):
                self._phases.guess += perf_counter() - began
                attempt = self._descend(descend, task, start, incumbent)
                began = perf_counter()
                if best is None or (attempt.status is not None and _rank(attempt) < _rank(best)):
                    best = attempt
                    incumbent = best.objective if best.is_answer else inf
                if attempt.status is None or attempt.is_answer:
                    least = min(least, attempt.objective)
                if incumbent < inf and (
                    number >= family.enough or (number >= family.scouts and least > _FAR_ABOVE * incumbent)
                ):
                    break
        assert best is not None
        return best

    def _calibrated(self, task: Task, attempt: Attempt) -> Attempt:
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
