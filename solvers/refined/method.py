"""`refined`: `ptr`'s answer, taken to the continuous-time optimum."""

from dataclasses import dataclass, replace
from functools import cache
from math import inf
from typing import ClassVar

import numpy as np

from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.problems.trajectory import Trajectory
from slewbench.solvers.coordinates.compiled import collector_paused
from slewbench.solvers.coordinates.task import wheel_energy
from slewbench.solvers.eigenaxis import Eigenaxis
from slewbench.solvers.protocol import CONVERGED, Phases, Solution, Status
from slewbench.solvers.refined.rivals import coarse_answers
from slewbench.solvers.refined.rounds import Rounds
from slewbench.solvers.scp.tuned import Ptr

_UNREFINED = "no finer mesh gave an answer, so this is ptr's"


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
            _warm_up()

    def solve(self, problem: Problem) -> Solution:
        """The best of the refined answer, `ptr`'s and the closed form."""
        if not isinstance(problem, Slew):
            reason = "refined is for single slews: a schedule's nodes are tied to the times of its targets"
            return Solution(Status.DECLINED, message=reason)
        phases = Phases()
        found, objective = self._refined(problem, phases)
        with phases.timing("guess"):
            turn = Eigenaxis().solve(problem).trajectory
        if turn is not None and _objective(problem, turn) < objective:
            guess = "eigenaxis's trajectory"
            return Solution(Status.SOLVED, turn, iterations=found.iterations, guess=guess, phases=phases)
        return found

    def _refined(self, slew: Slew, phases: Phases) -> tuple[Solution, float]:
        """A solution and its objective, which is infinite if it is no answer."""
        coarse, rivals = coarse_answers(slew, self._ptr(), phases)
        if not rivals:
            answered = coarse.status in CONVERGED and coarse.trajectory is not None
            return coarse, _objective(slew, coarse.trajectory) if answered and coarse.trajectory else inf
        rounds = Rounds(slew, phases)
        best = rounds.best(rivals)
        iterations, to_beat = coarse.iterations + rounds.iterations, rivals[0].objective
        if best is None or best.objective > to_beat:
            coarse = replace(coarse, iterations=iterations, guess=f"ptr's trajectory, from {coarse.guess}")
            if best is None and coarse.status is Status.SOLVED:
                coarse = replace(coarse, status=Status.ACCEPTABLE, message=_UNREFINED)
            return coarse, to_beat
        task, attempt = best
        assert attempt.status is not None
        with phases.timing("transcription"):
            trajectory = task.trajectory(attempt.plan)
        solution = Solution(
            attempt.status,
            trajectory,
            message=attempt.message,
            iterations=iterations,
            guess=attempt.guess,
            phases=phases,
            history=coarse.history + attempt.history,
        )
        return solution, best.objective


def _objective(slew: Slew, path: Trajectory) -> float:
    if slew.objective.free_duration:
        return path.duration
    assert path.momenta is not None
    return wheel_energy(slew.spacecraft, np.diff(path.times), path.momenta, path.torques)


@cache
@collector_paused()
def _warm_up() -> None:
    Refined(starts=1).solve(Slew.about((1, 2, 3), angle_deg=10, nodes=4))
