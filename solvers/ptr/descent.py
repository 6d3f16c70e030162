"""The one descent of `ptr` and `refined`: the shared loop and the ratio test, on the subproblem that suits the task."""

from time import perf_counter
from typing import Any, NamedTuple

from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.protocol import Phases, Status
from slewbench.solvers.ptr.condensed import Condensed
from slewbench.solvers.ptr.rule import RatioTest, Tuning
from slewbench.solvers.ptr.sparse import Sparse
from slewbench.solvers.scp.loop import iterate
from slewbench.solvers.starts.families import Start
from slewbench.solvers.starts.search import Attempt


class Settings(NamedTuple):
    """How to steer a least-time slew on which nothing is imposed, and any other task."""

    max_iterations: int
    unconstrained: Tuning
    constrained: Tuning


class Descent:
    """Takes the starts of one task to their local optima. They share a subproblem, scaled by the first."""

    def __init__(self, settings: Settings, phases: Phases, task: Relaxation) -> None:
        self._max_iterations, self._phases, self._task = settings.max_iterations, phases, task
        self._tuning = settings.unconstrained if task.is_unconstrained else settings.constrained
        self._kind: type[Condensed | Sparse] = Condensed if Condensed.serves(task) else Sparse
        self._subproblem: Any = None

    def __call__(self, start: Start, incumbent: float) -> Attempt:
        """It gives up a start that is not going to beat the objective `incumbent`."""
        attempt = self._descend(start, incumbent, self._kind)
        if attempt.status is Status.FAILED and isinstance(self._subproblem, Condensed):
            # The rate's ball has no virtual control there, and the QP no second solver to fall back on.
            again = self._descend(start, incumbent, Sparse)
            return again._replace(iterations=attempt.iterations + again.iterations)
        return attempt

    def _descend(self, start: Start, incumbent: float, kind: type[Condensed | Sparse]) -> Attempt:
        began = perf_counter()
        if not isinstance(self._subproblem, kind):
            self._subproblem = kind(self._task, start.plan, self._phases, self._tuning.tolerance)
        subproblem: Any = self._subproblem
        first = subproblem.start(start.plan, near=start.near)
        self._phases.transcription += perf_counter() - began
        # Any crawl along a valley has been done on the coarser mesh, where a step costs little.
        rule = RatioTest(self._tuning._replace(patience=1) if start.is_coarse_optimum else self._tuning, incumbent)
        status, point, objective, history, message, flyable = iterate(
            subproblem.advance, first, rule, self._max_iterations
        )
        if status is Status.SOLVED and objective < incumbent and kind is Condensed:
            subproblem.remember(point)
        plan = subproblem.plan(point) if status else start.plan
        return Attempt(status, plan, objective, len(history), start.name, message, history, flyable)
