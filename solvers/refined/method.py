"""`refined`: `ptr`'s answer, taken to the continuous-time optimum."""

from dataclasses import dataclass
from math import inf
from typing import ClassVar

from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.eigenaxis import Eigenaxis
from slewbench.solvers.protocol import CONVERGED, Phases, Solution, Status
from slewbench.solvers.ptr.method import Ptr
from slewbench.solvers.refined.local_optima import coarse_answers
from slewbench.solvers.refined.rounds import FEWER_ROWS, Rounds
from slewbench.solvers.starts.closed_form import objective_of

_UNSETTLED = "the refinement stopped short, so this may be above the continuous-time optimum"


@dataclass(frozen=True)
class Refined:
    """Add nodes where `ptr`'s torques bend, then put a pair of nodes at each switch.

    Attributes:
        starts, seed: as for `ptr`, which finds the local optima that are refined.
    """

    name: ClassVar[str] = "refined"
    starts: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        self._ptr()  # which checks the settings

    def _ptr(self) -> Ptr:
        return Ptr(starts=self.starts, seed=self.seed)

    def prepare(self, problem: Problem) -> None:
        """Load the compiled code that this kind of slew needs."""
        if isinstance(problem, Slew):
            self._ptr().prepare(problem)

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """The best of the refined answer, `ptr`'s and the closed form."""
        if not isinstance(problem, Slew):
            reason = "refined is for single slews: a schedule's nodes are tied to the times of its targets"
            return Solution(Status.DECLINED, message=reason)
        phases = Phases()
        found, objective = self._refined(problem, tolerances, phases)
        with phases.timing("guess"):
            turn = Eigenaxis().solve(problem, tolerances).trajectory
        if turn is not None and objective_of(problem, turn) < objective:
            guess = "eigenaxis's trajectory"
            return Solution(Status.SOLVED, turn, iterations=found.iterations, guess=guess, phases=phases)
        return found

    def _refined(self, slew: Slew, tolerances: Tolerances, phases: Phases) -> tuple[Solution, float]:
        """A solution and its objective, which is infinite if it is no answer."""
        coarse, optima = coarse_answers(slew, tolerances, self._ptr(), phases)
        if not optima:
            path = coarse.trajectory if coarse.status in CONVERGED else None
            return coarse, inf if path is None else objective_of(slew, path)
        rounds = Rounds(slew, tolerances, phases)
        best, settled = rounds.best(optima)
        if best is optima[0] or best.objective > optima[0].objective * (1 + FEWER_ROWS):
            best, guess, history = optima[0], f"ptr's trajectory, from {coarse.guess}", coarse.history
        else:
            guess, history = best.attempt.guess, coarse.history + best.attempt.history
        status, message = best.attempt.status, best.attempt.message
        if status is not Status.SOLVED or not settled:  # the answer can be flown, but may not be the optimum
            status, message = Status.ACCEPTABLE, message or _UNSETTLED
        with phases.timing("transcription"):
            trajectory = best.task.trajectory(best.attempt.plan)
        iterations = coarse.iterations + rounds.iterations
        solution = Solution(
            status, trajectory, message=message, iterations=iterations, guess=guess, phases=phases, history=history
        )
        return solution, best.objective
