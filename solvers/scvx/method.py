"""`scvx`: successive convexification, after Mao, Szmuk and Acikmese, with the rule of Malyuta and others' tutorial."""

from dataclasses import dataclass
from functools import cache, partial
from typing import ClassVar

from slewbench.problems import quaternion
from slewbench.problems.checks import count, positive
from slewbench.problems.conditions.limits import Limits
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.kernels import collector_paused
from slewbench.solvers.protocol import Phases, Solution
from slewbench.solvers.scp.loop import iterate
from slewbench.solvers.scvx.rule import RadiusRule
from slewbench.solvers.scvx.subproblem import ScvxSubproblem
from slewbench.solvers.starts.families import MAX_STARTS, Start, families
from slewbench.solvers.starts.search import Attempt, search


@dataclass(frozen=True)
class Scvx:
    """SCvx: a hard trust region in the infinity norm, an exact penalty, and a ratio test on the penalised cost.

    Attributes:
        max_iterations: for each start.
        rho0, rho1, rho2: ratios of the true fall to the predicted one. Below the first a step is rejected, below
            the second the radius is divided by `shrink`, and from the third on it is multiplied by `grow`.
        radius, min_radius, max_radius: the first, the least and the greatest, in scaled variables.
        penalty_weight: the price of a unit of virtual control, over the most that the objective has in such a unit.
        tolerance, step_tolerance: stop at a point with negligible defects, if the step to it promised under this
            share of the penalised cost, or was no longer than this.
        starts: the most guesses to try; 0 lets the problem decide.
    """

    name: ClassVar[str] = "scvx"
    max_iterations: int = 200
    rho0: float = 0.0
    rho1: float = 0.1
    rho2: float = 0.7
    shrink: float = 2.0
    grow: float = 2.0
    radius: float = 1.0
    min_radius: float = 1e-6
    max_radius: float = 10.0
    penalty_weight: float = 3.0
    tolerance: float = 1e-5
    step_tolerance: float = 1e-5
    starts: int = 0

    def __post_init__(self) -> None:
        count("max_iterations", self.max_iterations, 1, 100_000)
        count("starts", self.starts, 0, MAX_STARTS)
        for name in ("shrink", "grow", "min_radius", "max_radius", "penalty_weight", "tolerance", "step_tolerance"):
            positive(name, getattr(self, name))
        if not 0 <= self.rho0 <= self.rho1 <= self.rho2 < 1:
            raise InputError(f"0 <= rho0 <= rho1 <= rho2 < 1 must hold, not {self.rho0}, {self.rho1}, {self.rho2}")
        if not (self.shrink > 1 and self.grow >= 1):
            raise InputError(f"shrink must be above 1 and grow at least 1, not {self.shrink} and {self.grow}")
        if not self.min_radius <= self.radius <= self.max_radius:
            limits = f"min_radius, {self.min_radius}, and max_radius, {self.max_radius}"
            raise InputError(f"radius must be between {limits}, not {self.radius}")

    def prepare(self, problem: Problem) -> None:
        """Load the compiled code that this kind of problem needs."""
        _warm_up(type(problem))

    def solve(self, problem: Problem) -> Solution:
        """Solve from each start, and give the best."""
        phases = Phases()
        return search(problem, partial(_Descents, self, phases), phases, partial(families, starts=self.starts))


class _Descents:
    """Takes the starts of one task to their local optima."""

    def __init__(self, settings: Scvx, phases: Phases, task: Task) -> None:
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
            found.status, found.point.plan, found.objective, iterations, found.message, found.history, found.flyable
        )


@cache
@collector_paused()
def _warm_up(kind: type) -> None:
    """Solve a tiny problem that calls the same kernels."""
    if issubclass(kind, Pointing):
        Scvx().solve(Pointing(Schedule([1.0], [quaternion.IDENTITY])))
    else:
        Scvx(starts=1).solve(Slew.about((1, 2, 3), angle_deg=10, nodes=4, limits=Limits(max_rate=0.01)))
