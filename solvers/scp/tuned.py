"""`ptr`: the tuned penalized trust region method."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, ClassVar

import numpy as np

from slewbench.problems.checks import count, positive
from slewbench.problems.limits import NO_LIMITS, Limits
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import Phases, Solution, Status
from slewbench.solvers.scp.condensed import Condensed
from slewbench.solvers.scp.loop import RatioTest, iterate
from slewbench.solvers.starts.search import MAX_STARTS, Attempt, guesses, search

_AT_REST = 1e-8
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
        _warm_up(_is_plain(problem))

    def solve(self, problem: Problem) -> Solution:
        """Solve from each start, and give the best."""
        phases = Phases()
        descend = partial(self._descend, phases)
        if self.warm_start and (guess := self._neighbour(problem)):
            solution = search(problem, descend, phases, 1, lambda task: _renewed(task, guess))
            if solution.status is Status.SOLVED:
                return solution
        return search(problem, descend, phases, self.starts, partial(guesses, seed=self.seed))

    def _descend(self, phases: Phases, task: Task, guess: Plan, incumbent: float, firmness: float = 1.0) -> Attempt:
        steps: Any
        if isinstance(task.problem, Slew) and _is_plain(task.problem):
            with phases.timing("transcription"):
                steps = Condensed(task, task.problem, guess, phases)
            rule = RatioTest(self.trust_weight, self.tolerance, incumbent)
        else:
            from slewbench.solvers.scp.staged import Staged

            steps = Staged(task, guess, phases, firmness)
            # A schedule's energy is bilinear at thousands of points: long steps mislead, and the last digits crawl.
            stiff = 10 if task.limits.max_energy and not isinstance(task.problem, Slew) else 1
            rule = RatioTest(stiff * self.trust_weight, 10 * stiff * self.tolerance, least_weight=1e-6)
        status, point, history, message = iterate(steps.advance, steps.first, rule, self.max_iterations)
        if status is Status.SOLVED and not steps.feasible(point):
            status = Status.INFEASIBLE
            # Over a long leg to a target out of reach, not stopping at the end can be worth its usual price.
            if (
                firmness == 1
                and not isinstance(task.problem, Slew)
                and np.abs(task.rates(steps.plan(point))[-1]).max() > _AT_REST
            ):
                again = self._descend(phases, task, guess, incumbent, task.mesh.nodes)
                return again._replace(iterations=again.iterations + len(history))
        objective = next((step.objective for step in reversed(history) if step.accepted), np.inf)
        if status is Status.SOLVED and objective > incumbent * (1 - 10 * self.tolerance):
            return Attempt(Status.ITERATION_LIMIT, guess, objective, len(history))  # given up, as no better
        plan = steps.plan(point)
        if self.warm_start and status is Status.SOLVED and isinstance(task.problem, Slew):
            self._last[:] = [(task.problem, plan)]
        return Attempt(status, plan, objective, len(history), message, history)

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


def _renewed(task: Task, neighbour: Plan) -> Iterator[tuple[str, Plan]]:
    """A neighbour's torques, with this task's own ends."""
    cold = next(guesses(task))[1]
    yield "warm start", cold._replace(duration=neighbour.duration, points=neighbour.points + task.start_point)


def _is_plain(problem: Problem) -> bool:
    return isinstance(problem, Slew) and problem.limits == NO_LIMITS


@cache
def _warm_up(plain: bool) -> None:
    limits = NO_LIMITS if plain else Limits(max_rate=1.0)
    Ptr(starts=1).solve(Slew.about((1, 2, 3), angle_deg=10, nodes=4, limits=limits))
