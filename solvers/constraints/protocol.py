"""What a transcription is, and what the two back ends offer it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.limits import Limit
from slewbench.problems.conditions.terminal import TerminalCondition
from slewbench.solvers.conic.blocks import Blocks, Term, Unknowns
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.tape import Tape

SAMPLE_PARTS = 4
"""A constraint on the states is imposed through this many equal steps of each interval."""
AIM = 0.1
"""The share of its tolerance within which a flight is taken to be just on a constraint."""


class UntranscribableError(Exception):
    """A method cannot impose a constraint or a terminal condition. The message names it."""

    def __init__(self, condition: Constraint | TerminalCondition, cause: Exception) -> None:
        kind = "constraint" if isinstance(condition, Constraint) else "terminal condition"
        reason = str(cause).strip().partition("\n")[0] or type(cause).__name__
        super().__init__(f"the {kind} {condition} cannot be imposed, because {reason}")


@dataclass(frozen=True, eq=False)
class Relaxation(Task):
    """A task with some or all of its problem's constraints `imposed`. The search holds its answer to them all."""

    imposed: tuple[Transcription, ...] = ()

    @property
    def is_unconstrained(self) -> bool:
        """Whether it is a least-time slew that only the actuators hold back."""
        return self.problem.objective.free_duration and not (self.imposed or self.problem.terminal.earliest)

    @cached_property
    def tape(self) -> Tape:
        """The terminal condition's residual. It raises `UntranscribableError` if that is not plain arithmetic."""
        try:
            return Tape.of(self.problem.terminal.residuals, self.spacecraft.wheels)
        except Exception as error:  # a user's residual may raise anything
            raise UntranscribableError(self.problem.terminal, error) from None


class Space(Protocol):
    """The unknowns of `ptr`'s subproblem, as columns. They are steps from the plan that it is linearised about."""

    task: Relaxation
    guess: Plan
    cost: Cost
    unknowns: Unknowns
    points: np.ndarray
    duration: np.ndarray
    local: np.ndarray
    """Those of each interval, in the order of `Samples`."""

    def stages(self, points: np.ndarray) -> Array:
        """Stages for unknowns that are eliminated just before the control points of these numbers."""

    def rate_terms(self, nodes: np.ndarray, plan: Plan) -> list[Term]:
        """The derivatives of the body rate at some nodes."""

    def virtual(self) -> tuple[np.ndarray, Blocks]:
        """A 1 x 1 column of virtual control, for a row of unit size, and the row that keeps it positive."""


class About(Protocol):
    """The plan that a subproblem is linearised about."""

    plan: Plan

    @property
    def samples(self) -> Samples: ...

    def multipliers(self, number: int) -> Array | None:
        """Those of this piece's varying blocks of that number, from the step that led here, if one did."""


class Piece(NamedTuple):
    """Rows of `ptr`'s subproblem. `linear` ones are stated once, about still wheels and a free duration of 0."""

    linear: Sequence[Blocks]
    varying: Callable[[About], Sequence[Blocks]] = lambda _: ()


class Symbols(Protocol):
    """`nlp`'s model, as it is being built."""

    task: Relaxation
    points: np.ndarray
    torque: np.ndarray
    variables: dict[str, np.ndarray]
    duration: Any

    def variable(self, name: str, *shape: int) -> Any: ...

    def constrain(self, name: str, relations: list[Any]) -> None: ...

    def shared(self, expressions: list[Any]) -> list[Any]: ...

    def state(self, interval: int, share: float) -> Sequence[Any]:
        """The attitude relative to the start, then g if it is a state."""

    def rate(self, interval: int, share: float) -> Sequence[Any]: ...

    def instant(self, interval: int, share: float) -> Instant: ...


class Values(NamedTuple):
    """Numbers for one block of `nlp`'s variables, each broadcast to its shape."""

    start: ArrayLike
    unit: ArrayLike
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf

    @classmethod
    def pinned(cls, value: ArrayLike) -> Values:
        """A variable that stands for data, so that one model serves many cases."""
        return cls(value, 1.0, value, value)


class Case(NamedTuple):
    """The numbers that make `nlp`'s model into one case, by the names of its blocks."""

    variables: dict[str, Values]
    constraint_units: dict[str, ArrayLike]
    objective_unit: float


class Transcription(ABC):
    """One constraint, as it is imposed on a plan: so that it holds between the nodes too, or very nearly."""

    @property
    @abstractmethod
    def constraint(self) -> Constraint: ...

    @property
    def shape(self) -> Hashable:
        """What two transcriptions must have in common to share `nlp`'s model."""
        return type(self)

    def needs_samples(self, task: Task) -> bool:
        """Whether it reads the states between the nodes."""
        return False

    def surely_binds(self, task: Task) -> bool:
        """Whether solving without it first would be a waste."""
        return False

    def tolerance(self, task: Task) -> float:
        """The constraint's, under the task's tolerances, or under the default ones if they are stricter."""
        return min(self.constraint.tolerance, self.constraint.tolerance_under(task.tolerances))

    @abstractmethod
    def excess(self, flown: Samples) -> float:
        """How far a flight breaks the true constraint, in its tolerances; negative if it has room."""

    @abstractmethod
    def calibrated(self, flown: Samples) -> Transcription:
        """What to impose next, so that the true constraint is just met. It is this one if this one serves."""

    @abstractmethod
    def convex(self, space: Space) -> Piece:
        """Its rows in `ptr`'s subproblem."""

    @abstractmethod
    def symbolic(self, model: Symbols) -> None:
        """Add it to `nlp`'s model."""

    @abstractmethod
    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        """Add its numbers to one of `nlp`'s cases, starting any epigraph variables `clearance` units clear."""


@dataclass(frozen=True)
class LimitTranscription(Transcription):
    """A limit, imposed as `bound` on something of the control points that is close to its quantity."""

    limit: Limit
    bound: float

    @property
    def constraint(self) -> Constraint:
        return self.limit

    @abstractmethod
    def peak(self, flown: Samples) -> float:
        """The true quantity."""

    def excess(self, flown: Samples) -> float:
        return (self.peak(flown) / self.limit.value - 1) / self.tolerance(flown.task)

    def calibrated(self, flown: Samples) -> Transcription:
        if self.excess(flown) <= AIM:
            return self
        return replace(self, bound=self.bound * self.limit.value / self.peak(flown))
