"""What a transcription is, and what the two back ends offer it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.limits import Limit
from slewbench.solvers.conic.blocks import Blocks, Unknowns
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task

LOOKS = 4
"""A constraint on the states is imposed through this many equal steps of each interval."""
AIM = 0.1
"""The share of its tolerance within which a flight is taken to be just on a constraint."""


class Space(Protocol):
    """The unknowns of `ptr`'s subproblem, as columns. They are steps from the plan that it is linearised about."""

    task: Task
    guess: Plan
    cost: Cost
    unknowns: Unknowns
    points: np.ndarray
    duration: np.ndarray
    local: np.ndarray
    """Those of each interval, in the order of `Samples`."""

    def stages(self, points: np.ndarray) -> Array:
        """Stages for unknowns that are eliminated just before the control points of these numbers."""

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

    task: Task
    points: np.ndarray
    torque: np.ndarray
    variables: dict[str, np.ndarray]
    duration: Any

    def variable(self, name: str, *shape: int) -> Any: ...

    def constrain(self, name: str, relations: list[Any]) -> None: ...

    def shared(self, expressions: list[Any]) -> list[Any]: ...

    def state(self, interval: int, share: float) -> Sequence[Any]:
        """The attitude relative to the start, then g if it is a state."""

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

    def reads_states(self, task: Task) -> bool:
        """Whether it needs more than the control points and the duration."""
        return False

    def is_exact(self, task: Task) -> bool:
        """Whether what is imposed implies the constraint, and needs no calibrating by a flight."""
        return False

    def surely_binds(self, task: Task) -> bool:
        """Whether solving without it first would be a waste."""
        return False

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
        return (self.peak(flown) / self.limit.value - 1) / self.limit.tolerance

    def calibrated(self, flown: Samples) -> Transcription:
        if self.excess(flown) <= AIM:
            return self
        return replace(self, bound=self.bound * self.limit.value / self.peak(flown))
