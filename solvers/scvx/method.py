"""`scvx`: successive convexification, after Mao, Szmuk and Acikmese, with the rule of Malyuta and others' tutorial."""

from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

from slewbench.problems.conditions.limits import NO_LIMITS
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.protocol import Phases, Solution
from slewbench.solvers.scp.loop import iterate
from slewbench.solvers.scvx.rule import RadiusRule
from slewbench.solvers.scvx.settings import Settings
from slewbench.solvers.scvx.subproblem import ScvxSubproblem
from slewbench.solvers.starts.families import Start, families
from slewbench.solvers.starts.search import Attempt, rehearse, search


@dataclass(frozen=True)
class Scvx(Settings):
    """SCvx: a hard trust region in the infinity norm, an exact penalty, and a ratio test on the penalised cost."""

    name: ClassVar[str] = "scvx"

    def prepare(self, problem: Problem) -> None:
        """Load the compiled code that it needs."""
        _load()

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """Solve from each start, and give the best."""
        phases = Phases()
        return search(
            problem, tolerances, partial(_Descents, self, phases), phases, partial(families, starts=self.starts)
        )


class _Descents:
    """Takes the starts of one task to their local optima."""

    def __init__(self, settings: Scvx, phases: Phases, task: Relaxation) -> None:
        self._settings, self._phases, self._task = settings, phases, task
        self._steps: ScvxSubproblem | None = None

    def __call__(self, start: Start, incumbent: float) -> Attempt:
        settings = self._settings
        with self._phases.timing("transcription"):
            self._steps = self._steps or ScvxSubproblem(self._task, start.plan, self._phases, settings.penalty_weight)
            first = self._steps.start(start.plan, settings.radius)
        rule = RadiusRule(settings, settings.radius, incumbent)
        found = iterate(self._steps.advance, first, rule, settings.max_iterations)
        iterations = len(found.history)
        return Attempt(
            found.status,
            found.point.plan,
            found.objective,
            iterations,
            start.name,
            found.message,
            found.history,
            found.flyable,
        )


@cache
def _load() -> None:
    rehearse(partial(_Descents, Scvx(), Phases()), NO_LIMITS)
