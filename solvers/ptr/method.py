"""`ptr`'s settings, and its entry: the shared search over starts, with a `Descent` from each."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from typing import ClassVar

import numpy as np

from slewbench.problems.checks import count, positive
from slewbench.problems.conditions.limits import NO_LIMITS, Limits
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.catalogue import relaxations
from slewbench.solvers.constraints.protocol import Relaxation, UntranscribableError
from slewbench.solvers.coordinates.flight import resampled
from slewbench.solvers.protocol import Phases, Solution, Status
from slewbench.solvers.ptr.condensed import Condensed
from slewbench.solvers.ptr.descent import Descent, Settings
from slewbench.solvers.ptr.rule import Tuning
from slewbench.solvers.starts.families import MAX_STARTS, Family, Start, families
from slewbench.solvers.starts.search import rehearse, search

_LEAST_WEIGHT, _CONSTRAINED_LEAST_WEIGHT = 1e-4, 1e-6
"""A schedule's long legs move by many of the units that its short ones set."""
_CONSTRAINED_TOLERANCES = 10
"""With constraints or targets the last digits come only linearly, and the mesh's own error is far larger."""
_CONSTRAINED_SETTLING = 1e-2
"""Constraints hold a descent on its route, and routes differ by per cents; a plain slew's optima differ by far less."""
_CONSTRAINED_PATIENCE = 12
"""Steps. Nearly every descent that converges briskly takes fewer."""
_BY_BALLS, _BY_CONES = Limits(max_rate=0.01), Limits(max_power=0.1)
"""Limits under which a slew takes the condensed subproblem with the rate's balls, and the sparse subproblem."""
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
    _last: list[tuple[Slew, Trajectory]] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        count("max_iterations", self.max_iterations, 1, 100_000)
        count("starts", self.starts, 0, MAX_STARTS)
        count("seed", self.seed, 0, 2**63)
        positive("tolerance", self.tolerance)
        positive("trust_weight", self.trust_weight)

    @cached_property
    def settings(self) -> Settings:
        """Those of each descent."""
        weight, looser = self.trust_weight, _CONSTRAINED_TOLERANCES * self.tolerance
        constrained = Tuning(weight, _CONSTRAINED_LEAST_WEIGHT, looser, _CONSTRAINED_SETTLING, _CONSTRAINED_PATIENCE)
        return Settings(self.max_iterations, Tuning(weight, _LEAST_WEIGHT, self.tolerance), constrained)

    def prepare(self, problem: Problem) -> None:
        """Load the compiled code that this kind of problem needs."""
        with suppress(UntranscribableError):  # `solve` declines it
            for task in relaxations(Relaxation.of(problem)):
                _load(_BY_CONES if not Condensed.serves(task) else _BY_BALLS if task.imposed else NO_LIMITS)

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """Solve from each start, and give the best."""
        phases, solution = Phases(), None
        solver = partial(Descent, self.settings, phases)
        if self._last and _are_neighbours(problem, self._last[0][0]):
            solution = search(problem, tolerances, solver, phases, partial(_from_neighbour, *self._last[0]))
        if solution is None or solution.status is not Status.SOLVED:
            solution = search(
                problem, tolerances, solver, phases, partial(families, starts=self.starts, seed=self.seed)
            )
        if self.warm_start and solution.status is Status.SOLVED and solution.trajectory and _is_plain(problem):
            assert isinstance(problem, Slew)
            self._last[:] = [(problem, solution.trajectory)]
        return solution


@cache
def _load(limits: Limits) -> None:
    rehearse(partial(Descent, Ptr().settings, Phases()), limits)


def _is_plain(problem: Problem) -> bool:
    return isinstance(problem, Slew) and not (problem.duration or problem.all_constraints or problem.end)


def _are_neighbours(slew: Problem, last: Slew) -> bool:
    if not (isinstance(slew, Slew) and _is_plain(slew) and (last.spacecraft, last.way) == (slew.spacecraft, slew.way)):
        return False
    return bool(np.linalg.norm(slew.rotation - last.rotation) < _NEIGHBOUR * np.linalg.norm(slew.rotation))


def _from_neighbour(last: Slew, answer: Trajectory, task: Relaxation) -> list[Family]:
    """A neighbour's torques, for as much longer as a bang-bang turn would take."""
    assert isinstance(task.problem, Slew)
    growth = float(np.sqrt(np.linalg.norm(task.problem.rotation) / np.linalg.norm(last.rotation)))
    plan = resampled(task, growth * answer.duration, growth * answer.times, answer.torques)
    return [Family(iter([Start("warm start", plan)]), 1)]
