"""Operating limits: constraints that each bound one quantity of a flight."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from math import degrees
from typing import TYPE_CHECKING, Any, ClassVar

from slewbench.problems.checks import positive
from slewbench.problems.constraints import Constraint, Instant, Undefined
from slewbench.problems.errors import InputError

if TYPE_CHECKING:
    from slewbench.problems.pointing import Problem
    from slewbench.problems.spacecraft import Spacecraft

LIMIT_TOLERANCE = 1e-3
"""The share by which an operating limit may be passed."""


@dataclass(frozen=True)
class Limit(Constraint):
    """A quantity stays at or under `value`, which is in SI units."""

    value: float

    tolerance = LIMIT_TOLERANCE
    key: ClassVar[str]
    """Its field in `Limits`."""
    quantity: ClassVar[str]
    unit: ClassVar[str]
    """The unit that people read it in, of which `per_si` make one SI unit."""
    per_si: ClassVar[float] = 1.0
    electrical: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", positive(f"the value of {type(self).__name__}", self.value))

    def check(self, problem: Problem) -> None:
        self.check_spacecraft(problem.spacecraft)

    def check_spacecraft(self, spacecraft: Spacecraft) -> None:
        """Raise `InputError` if the limit means nothing on this spacecraft."""
        if self.electrical and spacecraft.rotor_inertia is None:
            raise InputError(
                f"a power or energy limit needs wheels with a rotor_inertia, which {spacecraft.name!r} lacks"
            )

    def __str__(self) -> str:
        return f"{self.key} of {self.value * self.per_si:.6g} {self.unit}"


class MaxRate(Limit):
    """The 2-norm of the body rate."""

    key, quantity, unit, per_si = "max_rate", "body rate", "deg/s", degrees(1)

    def margin(self, now: Instant) -> Any:
        return (1 - sum(part * part for part in now.rate) / self.value**2) / 2


class MaxPower(Limit):
    """The sum over wheels of |torque x wheel speed|."""

    key, quantity, unit, electrical = "max_power", "power", "W", True


class MaxEnergy(Limit):
    """The integral of the power."""

    key, quantity, unit, electrical = "max_energy", "energy", "J", True


class MaxTorqueRate(Limit):
    """The slope of each actuator's torque, which therefore starts and ends at zero and never jumps."""

    key, quantity, unit = "max_torque_rate", "torque rate", "N m/s"


KINDS = {kind.key: kind for kind in (MaxRate, MaxPower, MaxEnergy, MaxTorqueRate)}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Limits that hold at all times; None is no limit.

    Attributes:
        max_rate: the 2-norm of the body rate, rad/s.
        max_power: the sum over wheels of |torque x wheel speed|, W. Braking counts as drawing.
        max_energy: the integral of that power, J.
        max_torque_rate: the slope of each actuator's torque, N m/s. The torque then starts and ends at zero.
    """

    max_rate: float | None = None
    max_power: float | None = None
    max_energy: float | None = None
    max_torque_rate: float | None = None

    def __post_init__(self) -> None:
        for item in fields(self):
            if (value := getattr(self, item.name)) is not None:
                object.__setattr__(self, item.name, positive(item.name, value))

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """One for each limit that is set. A subclass's own field is `Undefined`, so that it is never ignored."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        return tuple(
            KINDS[key](value) if key in KINDS else Undefined(key) for key, value in values.items() if value is not None
        )

    @property
    def electrical(self) -> bool:
        """Whether power or energy is limited."""
        return self.max_power is not None or self.max_energy is not None

    def check(self, spacecraft: Spacecraft) -> None:
        """Raise `InputError` if these limits mean nothing on this spacecraft."""
        for constraint in self.constraints:
            if isinstance(constraint, Limit):
                constraint.check_spacecraft(spacecraft)


NO_LIMITS = Limits()


def checked_limits(limits: Limits) -> Limits:
    """A caller's limits, provided that they are `Limits`."""
    if not isinstance(limits, Limits):
        raise InputError(f"limits must be a Limits, not {limits!r:.60}")
    return limits
