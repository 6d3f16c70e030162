"""What a method is, and what it returns."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from time import perf_counter
from typing import NamedTuple, Protocol, runtime_checkable

from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.services import displayed


class Status(StrEnum):
    """How a solve ended. It is the method's claim, never the referee's verdict."""

    SOLVED = "solved"
    """The method met its own stopping test."""
    ACCEPTABLE = "acceptable"
    """It stopped on a looser test, such as IPOPT's "acceptable level"."""
    ITERATION_LIMIT = "iteration_limit"
    """It ran out of iterations."""
    INFEASIBLE = "infeasible"
    """It found no way to meet the constraints. For a local method that is evidence, not proof."""
    DECLINED = "declined"
    """The problem is of a kind that the method does not solve."""
    FAILED = "failed"
    """It broke down numerically."""
    ERROR = "error"
    """It raised an exception."""
    TIMEOUT = "timeout"
    """It ran out of time."""
    CRASHED = "crashed"
    """It took its process down."""


CONVERGED = Status.SOLVED, Status.ACCEPTABLE
"""The statuses that claim an optimum, the firmer first."""


@dataclass
class Phases:
    """Seconds that one solve spent in each phase, as the method measured them."""

    guess: float = 0.0
    transcription: float = 0.0
    solver: float = 0.0

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Add the time spent in the `with` block to a phase."""
        start = perf_counter()
        try:
            yield
        finally:
            setattr(self, phase, getattr(self, phase) + (perf_counter() - start))


class Iteration(NamedTuple):
    """One PTR iteration: the objective alone, and the penalties J_vc and J_tr."""

    objective: float
    virtual_control: float
    trust_region: float
    trust_weight: float
    accepted: bool


@displayed
@dataclass(frozen=True)
class Solution:
    """A method's answer and its account of it.

    Attributes:
        status: how the solve ended, as the method claims.
        trajectory: the last iterate even if unconverged, or None if there is none.
        message: why, when the status is not `solved`.
        iterations: over all starts.
        guess: the initial guess that led to this answer.
        phases: the seconds spent in each phase.
        history: the iterations of the start that led to this answer.
        uncounted_s: seconds that slewbench itself spent in `solve` on the method's behalf, as in writing and reading
            a program's JSON. They are left out of its time.
    """

    status: Status
    trajectory: Trajectory | None = None
    message: str = field(default="", kw_only=True)
    iterations: int = field(default=0, kw_only=True)
    guess: str = field(default="", kw_only=True)
    phases: Phases = field(default_factory=Phases, kw_only=True)
    history: tuple[Iteration, ...] = field(default=(), kw_only=True)
    uncounted_s: float = field(default=0.0, kw_only=True, compare=False)


@runtime_checkable
class Method(Protocol):
    """Anything with a name and `solve`.

    A method may also have `prepare(problem)`, for one-off work that serves every problem of the same shape
    (imports, compilation, model building). It is called before each solve and timed apart, as set-up.
    If `solve` or `prepare` has a parameter named `tolerances`, it is given the `Tolerances` that the referee will use.
    A method that is a dataclass has its fields recorded as its settings.
    A string `solves` says, in the list of `slewbench methods`, which problems it takes.
    """

    @property
    def name(self) -> str:
        """The label in tables."""

    def solve(self, problem: Problem) -> Solution:
        """Solve the problem. The answer must not depend on what was solved before."""
