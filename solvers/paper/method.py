"""`ptr-paper`: the penalized trust region method as the paper prints it."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from threading import RLock
from typing import ClassVar

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import count, positive
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.conditions.terminal import FixedEnd
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.objectives import LEAST_ENERGY
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.paper.guess import slerp
from slewbench.solvers.paper.subproblem import SOLVERS, Nominal, Subproblem, shape_of
from slewbench.solvers.protocol import Phases, Solution, Status
from slewbench.solvers.scp.loop import Decision, Step, iterate
from slewbench.solvers.starts.closed_form import held_to_closed_form
from slewbench.solvers.starts.trivial import trivial_answer

_ONE_AT_A_TIME = RLock()
"""The subproblem holds the case that it is solving."""


@dataclass
class FixedWeight:
    """The paper's rule: accept every step, and stop when both penalties are small."""

    trust: float
    eps_vc: float
    eps_tr: float

    def judge(self, step: Step) -> Decision:
        small = step.virtual_control <= self.eps_vc and step.trust_region <= self.eps_tr
        return Decision.CONVERGED if small else Decision.ACCEPT

    def retry(self) -> bool:
        return False


@dataclass(frozen=True)
class PaperPtr:
    """The paper's algorithm. The defaults are its settings, under its names.

    Attributes:
        solver: "ecos" or "clarabel".
        eps_vc, eps_tr: by default 1e-5 and 1e-5 for slews, 1e-3 and 1e-4 for pointing.
    """

    name: ClassVar[str] = "ptr-paper"
    solver: str = "ecos"
    max_iterations: int = 20
    w_vc: float = 1e5
    w_tr: float = 0.1
    eps_vc: float | None = None
    eps_tr: float | None = None
    _built: list[Subproblem] = field(default_factory=list, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            raise InputError(unknown("convex solver", self.solver, SOLVERS))
        count("max_iterations", self.max_iterations, 1, 100_000)
        for name in ("w_vc", "w_tr", "eps_vc", "eps_tr"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name))

    def prepare(self, problem: Problem) -> None:
        """Build and compile the subproblem of this shape, unless it is the last one's."""
        if not (_declined(problem) or trivial_answer(problem)):
            with _ONE_AT_A_TIME, suppress(MarginError):  # `solve` declines it
                self._subproblem(problem, slerp(problem))

    def _subproblem(self, problem: Problem, guess: Nominal) -> Subproblem:
        if not self._built or self._built[0].shape != shape_of(problem, guess):
            self._built[:] = [Subproblem(problem, self.w_vc, self.w_tr, self.solver, guess)]
        return self._built[0]

    def solve(self, problem: Problem) -> Solution:
        """Iterate from the SLERP guess until J_vc and J_tr are both small."""
        with _ONE_AT_A_TIME:
            return (
                _declined(problem) or trivial_answer(problem) or held_to_closed_form(problem, self._iterated(problem))
            )

    def _iterated(self, problem: Problem) -> Solution:
        phases, slew = Phases(), isinstance(problem, Slew)
        with phases.timing("guess"):
            guess = slerp(problem)
        try:
            subproblem = self._subproblem(problem, guess)
        except MarginError as error:
            return Solution(Status.DECLINED, message=str(error))
        rule = FixedWeight(self.w_tr, self.eps_vc or (1e-5 if slew else 1e-3), self.eps_tr or (1e-5 if slew else 1e-4))
        advance = partial(subproblem.advance, problem, phases)
        status, found, _, history, message, _ = iterate(advance, guess, rule, self.max_iterations)
        assert status is not None  # the rule abandons nothing
        attitudes = quaternion.multiply(problem.start_attitude, found.states[:, :4])
        times = np.linspace(0, found.duration, problem.nodes) if isinstance(problem, Slew) else problem.node_times
        trajectory = Trajectory(times, found.torques, attitudes, found.states[:, 4:7], found.states[:, 7:])
        return Solution(
            status, trajectory, message=message, iterations=len(history), guess="SLERP", phases=phases, history=history
        )


def _declined(problem: Problem) -> Solution | None:
    if problem.objective is LEAST_ENERGY:
        return Solution(Status.DECLINED, message="the paper's method has no least energy in a given duration")
    if not isinstance(problem.terminal, FixedEnd):
        return Solution(
            Status.DECLINED, message=f"the paper's method ends at a given attitude, and not on {problem.terminal}"
        )
    return None
