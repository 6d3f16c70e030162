"""What a constraint is: frozen data with a margin, which the methods and the referee all evaluate."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from slewbench.problems.checks import count, positive
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.errors import InputError

MAX_CONSTRAINTS = 100


class Constraint:
    """Something that must hold at all times. Subclass it as a frozen dataclass, and write `margin`.

    Attributes:
        tolerance: how far below zero the referee lets the margin fall.
    """

    tolerance: float = 1e-3

    def margin(self, now: Instant) -> Any:
        """A value, or a list of values, that is zero or more where the constraint holds.

        Write it with + - * / and ** alone, and scale it so that a change of 1 is a large one.
        """
        raise NotImplementedError("it has no margin")

    def margins(self, now: Instant) -> list[Any]:
        """The margin as a list, whichever way it was written."""
        found = self.margin(now)
        return list(found) if isinstance(found, list | tuple) else [found]

    def tolerance_under(self, tolerances: Tolerances) -> float:
        """How far below zero the margin may fall under a set of tolerances. A constraint of your own keeps its own."""
        return self.tolerance

    def placed(self, problem: Any) -> Constraint:
        """What it is in a problem. One that needs the problem's orbit or date gives a constraint that has them."""
        return self

    def check(self, problem: Any) -> None:
        """Raise `InputError` if it means nothing for this problem, or if its ends cannot keep it."""

    def __str__(self) -> str:
        return repr(self) if type(self).__repr__ is not object.__repr__ else type(self).__name__


@dataclass(frozen=True)
class Undefined(Constraint):
    """A constraint known by name alone. No method takes it, and the referee passes no flight under it."""

    name: str

    def margin(self, now: Instant) -> Any:
        raise NotImplementedError("its definition is not loaded")

    def __str__(self) -> str:
        return self.name


def checked_constraints(given: Iterable[Constraint] | Constraint) -> tuple[Constraint, ...]:
    """A caller's constraints as a tuple."""
    found = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    count("the number of constraints", len(found), 0, MAX_CONSTRAINTS)
    checked = []
    for item in found:
        if not isinstance(item, Constraint):
            raise InputError(f"a constraint must be an instance of a Constraint class, not {item!r:.60}")
        positive(f"the tolerance of {type(item).__name__}", item.tolerance)
        checked.append(item)
    return tuple(checked)
