"""The loop of sequential convex programming. It takes any subproblem, and any rule to judge its steps."""

from collections.abc import Callable
from enum import Enum, auto
from math import inf
from typing import Generic, NamedTuple, Protocol, TypeVar

from slewbench.solvers.protocol import Iteration, Status

Point = TypeVar("Point")
FLYABLE = 3.0
"""The defect up to which a point is still well within the referee's tolerances."""


class SubproblemError(Exception):
    """The convex solver broke down."""


class Step(NamedTuple):
    """What one convex subproblem did.

    Attributes:
        virtual_control, trust_region: the penalties J_vc and J_tr.
        predicted, achieved: the fall in the merit function, by the convex model and in truth, over the objective.
        defect: how far the new point is from what the model said of it, as a multiple of what is negligible.
        feasible: whether it does without virtual control.
        known: whether it has come to an optimum that an earlier descent found.
    """

    objective: float
    virtual_control: float
    trust_region: float
    predicted: float = 0.0
    achieved: float = 0.0
    defect: float = inf
    feasible: bool = True
    known: bool = False


Subproblem = Callable[[Point, float], tuple[Point, Step]]
"""The step from a point under a rule's `trust`. It raises `SubproblemError` if it cannot be had."""


class Decision(Enum):
    """What a rule makes of a step. All but `REJECT` take it."""

    REJECT = auto()
    ACCEPT = auto()
    CONVERGED = auto()
    ABANDON = auto()
    """The descent is going well, but to a point that is not wanted."""


class Rule(Protocol):
    trust: float
    """The weight of the trust region or, for a subproblem that takes one, its radius."""

    def judge(self, step: Step) -> Decision:
        """Decide on a step. It may change `trust`."""

    def retry(self) -> bool:
        """Whether to go on after a breakdown. It may change `trust`."""


class Outcome(NamedTuple, Generic[Point]):
    """Where a descent ended, and the objective there. The status is None if it was abandoned, and so claims nothing.

    A point is `flyable` if the descent was cut short, but it meets the constraints all the same.
    """

    status: Status | None
    point: Point
    objective: float
    history: tuple[Iteration, ...]
    message: str = ""
    flyable: bool = False


def iterate(subproblem: Subproblem[Point], point: Point, rule: Rule, max_iterations: int) -> Outcome[Point]:
    """Solve the subproblem about `point`, again and again. A descent that is cut short gives its best flyable point."""
    history: list[Iteration] = []
    objective, flyable, least = inf, point, inf
    breakdown = ""
    for number in range(1, max_iterations + 1):
        trust = rule.trust
        try:
            candidate, step = subproblem(point, trust)
        except SubproblemError as error:
            if rule.retry():
                continue
            breakdown = f"iteration {number}: {error}"
            break
        decision = rule.judge(step)
        accepted = decision is not Decision.REJECT
        history.append(Iteration(step.objective, step.virtual_control, step.trust_region, trust, accepted))
        if accepted:
            point, objective = candidate, step.objective
        if decision is Decision.CONVERGED:
            return Outcome(Status.SOLVED if step.feasible else Status.INFEASIBLE, point, objective, tuple(history))
        if decision is Decision.ABANDON:
            return Outcome(None, point, objective + step.virtual_control, tuple(history))
        if step.feasible and step.defect <= FLYABLE and step.objective < least:
            flyable, least = candidate, step.objective
    status, message = Status.ITERATION_LIMIT, f"not converged after {max_iterations} iterations"
    if breakdown:
        status, message = Status.ACCEPTABLE if least < inf else Status.FAILED, breakdown
    if least == inf:
        return Outcome(status, point, objective, tuple(history), message)
    return Outcome(
        status, flyable, least, tuple(history), f"{message}; this is the best iterate that can be flown", True
    )
