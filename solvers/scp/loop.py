"""The PTR loop, and the two rules that steer it: the paper's fixed weight, and an adaptive one."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Generic, NamedTuple, Protocol, TypeVar

from slewbench.solvers.protocol import Iteration, Status

Point = TypeVar("Point")


class SubproblemError(Exception):
    """The convex solver broke down."""


class Step(NamedTuple):
    """What one convex subproblem did.

    Attributes:
        virtual_control, trust_region: the penalties J_vc and J_tr.
        predicted, achieved: the fall in the merit function, by the convex model and in truth, over the objective.
        defect: how far the new point is from what the model said of it, as a multiple of what is negligible.
    """

    objective: float
    virtual_control: float
    trust_region: float
    predicted: float = 0.0
    achieved: float = 0.0
    defect: float = 0.0


class Rule(Protocol):
    weight: float

    def judge(self, step: Step) -> tuple[bool, bool]:
        """Whether to accept the step, and whether to stop there. It may change `weight`."""

    def retry(self) -> bool:
        """Whether to go on after a breakdown."""


@dataclass
class FixedWeight:
    """Accept every step, and stop when both penalties are small."""

    weight: float
    eps_vc: float
    eps_tr: float

    def judge(self, step: Step) -> tuple[bool, bool]:
        return True, step.virtual_control <= self.eps_vc and step.trust_region <= self.eps_tr

    def retry(self) -> bool:
        return False


@dataclass
class RatioTest:
    """Loosen the trust region while the model predicts well, and tighten it when it does not.

    It stops when no more is to be gained and the point is what the model said, or when the start is plainly
    settling no lower than `incumbent`.
    """

    weight: float
    tolerance: float
    incumbent: float = inf
    least_weight: float = 1e-4
    steps: int = 0
    breakdowns: int = 0

    def judge(self, step: Step) -> tuple[bool, bool]:
        self.steps += 1
        if self.steps == 1:
            return True, False  # the guess is not a flight, so it has no merit to compare with
        gain = abs(step.predicted)
        if gain < 100 * self.tolerance and step.objective * (1 - 4 * gain) > self.incumbent * (1 - 10 * self.tolerance):
            return True, True
        if gain < self.tolerance:
            self.weight *= 10  # only the defect is left, and it falls with the square of the step
            return True, step.defect <= 1
        ratio = step.achieved / step.predicted if step.predicted > 0 else 0.5
        if not ratio > 0.3:
            self.weight *= 2 if ratio > 0 else 5
        elif ratio > 0.75:
            self.weight = max(self.weight / 4, self.least_weight)
        return ratio > 0, False

    def retry(self) -> bool:
        self.breakdowns += 1
        self.weight *= 5
        return self.breakdowns <= 5


class Outcome(NamedTuple, Generic[Point]):
    status: Status
    point: Point
    history: tuple[Iteration, ...]
    message: str = ""


def iterate(
    advance: Callable[[Point, float], tuple[Point, Step]], point: Point, rule: Rule, max_iterations: int
) -> Outcome[Point]:
    """Solve the subproblem about `point` with the rule's trust weight, again and again."""
    history: list[Iteration] = []
    for number in range(1, max_iterations + 1):
        weight = rule.weight
        try:
            candidate, step = advance(point, weight)
        except SubproblemError as error:
            if rule.retry():
                continue
            return Outcome(Status.FAILED, point, tuple(history), f"iteration {number}: {error}")
        accepted, done = rule.judge(step)
        history.append(Iteration(step.objective, step.virtual_control, step.trust_region, weight, accepted))
        if accepted:
            point = candidate
        if done:
            return Outcome(Status.SOLVED, point, tuple(history))
    return Outcome(Status.ITERATION_LIMIT, point, tuple(history), f"not converged after {max_iterations} iterations")
