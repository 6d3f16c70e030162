"""`ptr`: the tuned penalized trust region method."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from math import inf
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import count, positive
from slewbench.problems.conditions.limits import NO_LIMITS, Limits
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.margin import UntranscribableError
from slewbench.solvers.constraints.rate import RateLimit
from slewbench.solvers.coordinates.cost import cost_of
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.kernels import collector_paused
from slewbench.solvers.protocol import Phases, Solution, Status
from slewbench.solvers.ptr.rule import RatioTest
from slewbench.solvers.scp.at_rest import Best, best_at_rest
from slewbench.solvers.scp.loop import Outcome, iterate
from slewbench.solvers.scp.plain import NO_OPTIMUM, RateBound, descend_plain
from slewbench.solvers.starts.families import MAX_STARTS, Family, Start, families, first_start
from slewbench.solvers.starts.search import Attempt, relaxations, search

if TYPE_CHECKING:
    from slewbench.solvers.ptr.sparse import Staged

_STAGED_TOLERANCES = 10
"""With constraints or targets the last digits come only linearly, and the mesh's own error is far larger."""
_STAGED_LEAST_WEIGHT = 1e-6
"""A schedule's long legs move by many of the units that its short ones set."""
_STAGED_PATIENCE = 12
"""Steps. Nearly every descent that converges briskly takes fewer."""
_STAGED_SETTLING = 1e-2
"""Constraints hold a descent on its route, and routes differ by per cents; a plain slew's optima differ by far less."""
_IDLE, _BY_BALL, IN_STAGES = Limits(max_rate=0.1), Limits(max_rate=0.01), Limits(max_power=0.1)
"""For the slew of `warm_up`: a limit that is only checked; one that binds; and one that needs the cone programme.
The last has no rate in it, as the ball's kernels take longer to compile than the cone programme's."""
_NEIGHBOUR = 0.6
"""How near the last rotation must be, as a share of this one, to give a warm start."""


@dataclass(frozen=True)
class Ptr:
    """PTR with a squared, adaptive trust region.

    Attributes:
        max_iterations: for each start.
        tolerance: stop when a step promises less than this share of the objective.
        trust_weight: the first one; a ratio test adapts it.
        starts: the most guesses to try; 0 lets the problem decide.
        seed: above 0, a slew's guesses are random, from this seed.
        warm_start: start a slew from the last one's answer alone, if that is a neighbour. Answers then depend
            on the order of the cases.
    """

    name: ClassVar[str] = "ptr"
    max_iterations: int = 100
    tolerance: float = 1e-6
    trust_weight: float = 0.03
    starts: int = 0
    seed: int = 0
    warm_start: bool = False
    _last: list[tuple[Slew, Plan]] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        count("max_iterations", self.max_iterations, 1, 100_000)
        count("starts", self.starts, 0, MAX_STARTS)
        count("seed", self.seed, 0, 2**63)
        positive("tolerance", self.tolerance)
        positive("trust_weight", self.trust_weight)

    def prepare(self, problem: Problem) -> None:
        """Load the compiled code that this kind of problem needs."""
        with suppress(UntranscribableError):  # `solve` declines it
            for task in relaxations(problem):
                warm_up(type(problem), _calling_the_same_kernels(task), task.coupled)

    def solve(self, problem: Problem) -> Solution:
        """Solve from each start, and give the best."""
        phases, short_cut = Phases(), None
        if not (self.seed or self.warm_start):
            if problem.all_constraints:
                short_cut = partial(self._attempt_at_rest, problem, phases)
            elif best := self._best_at_rest(problem, phases):
                return best.solution(phases)
        solver = partial(Descents, self, phases)
        if self.warm_start and (guess := self._neighbour(problem)):
            solution = search(problem, solver, phases, lambda task: [Family(_renewed(task, guess), 1)])
            if solution.status is Status.SOLVED:
                return solution
        return search(
            problem, solver, phases, partial(families, starts=self.starts, seed=self.seed), short_cut=short_cut
        )

    def _best_at_rest(self, problem: Problem, phases: Phases) -> Best | None:
        return best_at_rest(problem, self.trust_weight, self.tolerance, self.max_iterations, self.starts, phases)

    def _attempt_at_rest(self, problem: Problem, phases: Phases) -> Attempt | None:
        best = self._best_at_rest(problem, phases)
        return best.attempt() if best else None

    def _neighbour(self, slew: Problem) -> Plan | None:
        """The last answer, scaled to this slew as a bang-bang turn would be."""
        if not (self._last and isinstance(slew, Slew) and _is_plain(slew)):
            return None
        last, plan = self._last[0]
        angle, last_angle = np.linalg.norm(slew.rotation), np.linalg.norm(last.rotation)
        alike = last.spacecraft == slew.spacecraft and last.nodes == slew.nodes and not plan.points[0].any()
        if not (alike and np.linalg.norm(slew.rotation - last.rotation) < _NEIGHBOUR * angle):
            return None
        growth = float(np.sqrt(angle / last_angle))
        return plan._replace(duration=plan.duration * growth, points=plan.points * growth)


class Descents:
    """Takes the starts of one task to their local optima."""

    def __init__(self, settings: Ptr, phases: Phases, task: Task) -> None:
        self._settings, self._phases, self._task = settings, phases, task
        self._staged: Staged | None = None
        self._limit: RateBound | None = None
        self._best: Outcome[Plan] | None = None

    def __call__(self, start: Start, incumbent: float) -> Attempt:
        settings, task = self._settings, self._task
        if _is_condensed(task):
            found = self._condensed(start, RatioTest(settings.trust_weight, settings.tolerance, incumbent), None)
            if settings.warm_start and found.status is Status.SOLVED and isinstance(task.problem, Slew):
                settings._last[:] = [(task.problem, found.point)]
        else:
            found = self._constrained(start, incumbent)
        status, plan, objective, history, message, flyable = found
        return Attempt(status, plan, objective, len(history), message, history, flyable)

    def _condensed(self, start: Start, rule: RatioTest, limit: RateBound | None) -> Outcome[Plan]:
        best, iterations = self._best, self._settings.max_iterations
        known = best.point.points if best and rule.incumbent < inf else NO_OPTIMUM
        found = descend_plain(self._task, start.plan, rule, iterations, self._phases, known=known, limit=limit)
        if found.status is Status.SOLVED and (best is None or found.objective < best.objective):
            self._best = found
        return found

    def _constrained(self, start: Start, incumbent: float) -> Outcome[Plan]:
        settings, task = self._settings, self._task
        rule = RatioTest(
            settings.trust_weight,
            _STAGED_TOLERANCES * settings.tolerance,
            incumbent,
            _STAGED_LEAST_WEIGHT,
            _STAGED_PATIENCE,
            _STAGED_SETTLING,
        )
        if not (bound := _rate_alone(task)):
            return self._in_stages(start, rule)
        if self._limit is None:
            fighting = np.ascontiguousarray(cost_of(task, start.plan).fighting)
            self._limit = bound, fighting, bound / geometry(task.spacecraft).acceleration
        found = self._condensed(start, rule, self._limit)
        if found.status in (Status.SOLVED, Status.ITERATION_LIMIT, None):
            return found
        return self._in_stages(start, rule)  # the cone programme has a second solver to fall back on

    def _in_stages(self, start: Start, rule: RatioTest) -> Outcome[Plan]:
        from slewbench.solvers.ptr.sparse import Staged

        with self._phases.timing("transcription"):
            steps = self._staged = self._staged or Staged(self._task, start.plan, self._phases, rule.tolerance)
            first = steps.start(start.plan, near=start.near)
        status, stage, *rest = iterate(steps.advance, first, rule, self._settings.max_iterations)
        return Outcome._make([status, steps.plan(stage) if status else start.plan, *rest])


def _renewed(task: Task, neighbour: Plan) -> Iterator[Start]:
    """A neighbour's torques, with this task's own ends."""
    cold = first_start(task).plan
    yield Start("warm start", cold._replace(duration=neighbour.duration, points=neighbour.points + task.start_point))


def _is_plain(problem: Problem) -> bool:
    return problem.objective.free_duration and not problem.all_constraints


def _is_condensed(task: Task) -> bool:
    return task.problem.objective.free_duration and not task.imposed


def _rate_alone(task: Task) -> float:
    """The bound on the rate, if that is all that is imposed on the fastest slew from rest to rest. Otherwise 0."""
    slew, (first, *others) = task.problem, task.imposed or (None,)
    simple = isinstance(slew, Slew) and slew.objective.free_duration and task.is_at_rest and not slew.has_moving_end
    return first.bound if simple and type(first) is RateLimit and not others else 0.0


def _calling_the_same_kernels(task: Task) -> Limits:
    """The limits of a tiny slew that is solved as this task is."""
    if _is_condensed(task):
        return _IDLE if task.problem.all_constraints else NO_LIMITS
    return _BY_BALL if _rate_alone(task) else IN_STAGES


@cache
@collector_paused()
def warm_up(kind: type, limits: Limits, coupled: bool) -> None:
    """Solve a tiny problem, to compile or load its kernels."""
    if issubclass(kind, Pointing):
        Ptr().solve(Pointing(Schedule([1.0], [quaternion.IDENTITY])))
    else:
        momentum = (0.01 * coupled, 0, 0, 0)
        Ptr(starts=1).solve(Slew.about((1, 2, 3), angle_deg=10, nodes=4, limits=limits, start_momentum=momentum))
