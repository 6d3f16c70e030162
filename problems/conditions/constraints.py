"""What a constraint is: frozen data with a margin, which the methods and the referee all evaluate."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from slewbench.problems.checks import count, positive
from slewbench.problems.errors import InputError

if TYPE_CHECKING:
    from slewbench.problems.maneuvers.pointing import Problem

MAX_CONSTRAINTS = 100


class Instant(NamedTuple):
    """The spacecraft at one time, component by component.

    A component may be a number, an array over many times, or a solver's symbol.

    Attributes:
        attitude: x, y, z and the scalar of the quaternion from body to inertial axes.
        rate: rad/s about the body's x, y and z.
        momenta: N m s, one a wheel.
        torque: N m, one an actuator.
    """

    attitude: Sequence[Any]
    rate: Sequence[Any]
    momenta: Sequence[Any]
    torque: Sequence[Any]

    def inertial(self, vector: Sequence[Any]) -> list[Any]:
        """A vector given in body axes, in inertial axes."""
        x, y, z, w = self.attitude
        a, b, c = vector
        return [
            a * (1 - 2 * (y * y + z * z)) + 2 * b * (x * y - z * w) + 2 * c * (x * z + y * w),
            b * (1 - 2 * (x * x + z * z)) + 2 * c * (y * z - x * w) + 2 * a * (x * y + z * w),
            c * (1 - 2 * (x * x + y * y)) + 2 * a * (x * z - y * w) + 2 * b * (y * z + x * w),
        ]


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

    def check(self, problem: Problem) -> None:
        """Raise `InputError` if the constraint means nothing for this problem, or its ends cannot keep it."""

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
