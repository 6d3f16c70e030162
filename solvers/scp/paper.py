"""`ptr-paper`: the penalized trust region method as the paper prints it."""

from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import count, positive
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.problems.trajectory import Trajectory
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.protocol import Phases, Solution
from slewbench.solvers.scp.loop import FixedWeight, iterate
from slewbench.solvers.scp.paper_subproblem import SOLVERS, Nominal, Subproblem, shape_of
from slewbench.solvers.starts.pointing_guess import through_targets
from slewbench.solvers.starts.search import guesses, settled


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
        if not settled(problem) and not (self._built and self._built[0].shape == shape_of(problem)):
            self._built[:] = [Subproblem(problem, self.w_vc, self.w_tr, self.solver, _slerp(problem))]

    def solve(self, problem: Problem) -> Solution:
        """Iterate from the SLERP guess until J_vc and J_tr are both small."""
        if plain := settled(problem):
            return plain
        self.prepare(problem)
        phases, slew = Phases(), isinstance(problem, Slew)
        with phases.timing("guess"):
            guess = _slerp(problem)
        rule = FixedWeight(self.w_tr, self.eps_vc or (1e-5 if slew else 1e-3), self.eps_tr or (1e-5 if slew else 1e-4))
        advance = partial(self._built[0].advance, problem, phases)
        status, found, history, message = iterate(advance, guess, rule, self.max_iterations)
        attitudes = quaternion.multiply(problem.start_attitude, found.states[:, :4])
        times = np.linspace(0, found.duration, problem.nodes) if isinstance(problem, Slew) else problem.node_times
        trajectory = Trajectory(times, found.torques, attitudes, found.states[:, 4:7], found.states[:, 7:])
        return Solution(
            status, trajectory, message=message, iterations=len(history), guess="SLERP", phases=phases, history=history
        )


def _slerp(problem: Problem) -> Nominal:
    """SLERP attitudes, and zero rate, momentum and torque. The paper gives no first duration: it is the eigenaxis's."""
    if isinstance(problem, Slew):
        attitudes = quaternion.from_rotation_vector(np.linspace(0, 1, problem.nodes)[:, None] * problem.rotation)
        duration = next(plan.duration for name, plan in guesses(Task.of(problem)) if name.startswith("arch"))
    else:
        attitudes, duration = through_targets(problem), problem.duration
    spacecraft, nodes = problem.spacecraft, len(attitudes)
    states = np.hstack([attitudes, np.zeros((nodes, 3 + spacecraft.wheels))])
    return Nominal(duration, states, np.zeros((nodes, spacecraft.actuators)))
