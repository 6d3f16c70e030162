"""Operating limits: constraints that each bound one quantity of a flight."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from math import degrees, radians
from numbers import Real
from typing import Any, ClassVar

from slewbench.problems.checks import instance, positive
from slewbench.problems.conditions.constraints import Constraint, Undefined
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.notes import is_called_by_user, note

_FASTEST_SLEW_DEG_S = 20
"""Twice the rate of the most agile imagers. A `max_rate` above it was most likely meant in deg/s."""
FASTEST_BODY_DEG_S = 600
"""No spacecraft can turn faster: a 1U CubeSat with strong wheels reaches 400."""


@dataclass(frozen=True)
class Limit(Constraint):
    """A quantity stays at or under `value`, which is in SI units."""

    value: float

    tolerance = DEFAULT_TOLERANCES.operating_limit
    key: ClassVar[str]
    """Its field in `Limits`."""
    quantity: ClassVar[str]
    unit: ClassVar[str]
    """The unit that people read it in, of which `per_si` make one SI unit."""
    per_si: ClassVar[float] = 1.0
    electrical: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", positive(f"the value of {type(self).__name__}", self.value))

    def tolerance_under(self, tolerances: Tolerances) -> float:
        return tolerances.operating_limit

    def check(self, problem: Any) -> None:
        self.check_spacecraft(problem.spacecraft)

    def check_spacecraft(self, spacecraft: Any) -> None:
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
_SI_UNITS = {key: kind.unit for key, kind in KINDS.items()} | {MaxRate.key: "rad/s"}


@dataclass(frozen=True, kw_only=True, init=False)
class Limits:
    """Limits that hold at all times; None is no limit.

    Give the rate as `max_rate_deg_s` or as `max_rate`, which is in rad/s. A `max_rate` of over 20 deg/s raises an
    `InputNote`, as it is most likely in the wrong unit.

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

    def __init__(
        self,
        *,
        max_rate: float | None = None,
        max_rate_deg_s: float | None = None,
        max_power: float | None = None,
        max_energy: float | None = None,
        max_torque_rate: float | None = None,
    ) -> None:
        if max_rate_deg_s is not None:
            if max_rate is not None:
                raise InputError("give max_rate or max_rate_deg_s, not both; with `replace`, add max_rate=None")
            max_rate = _rate_from_degrees(max_rate_deg_s)
        elif isinstance(max_rate, Real) and is_called_by_user():  # a stored one was questioned when it was first given
            _question_radians(max_rate)
        given = max_rate, max_power, max_energy, max_torque_rate
        for name, value in zip(KINDS, given, strict=True):
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __post_init__(self) -> None:
        """A subclass that is a dataclass has an `__init__` of its own, which calls this."""
        for item in fields(self):
            if (value := getattr(self, item.name)) is not None:
                object.__setattr__(self, item.name, positive(item.name, value, _SI_UNITS.get(item.name, "")))

    @property
    def max_rate_deg_s(self) -> float | None:
        """The limit on the body rate, in deg/s."""
        return None if self.max_rate is None else degrees(self.max_rate)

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

    def check(self, spacecraft: Any) -> None:
        """Raise `InputError` if these limits mean nothing on this spacecraft."""
        for constraint in self.constraints:
            if isinstance(constraint, Limit):
                constraint.check_spacecraft(spacecraft)


def _rate_from_degrees(value: float) -> float:
    if (rate := positive("max_rate_deg_s", value, "deg/s")) > FASTEST_BODY_DEG_S:
        note(f"a rate limit of {rate:g} deg/s is more than any spacecraft reaches; check its unit")
    return radians(rate)


def _question_radians(value: float) -> None:
    if degrees(rate := positive("max_rate", value)) > _FASTEST_SLEW_DEG_S:
        note(
            f"max_rate is in rad/s, so {rate:g} is {degrees(rate):.4g} deg/s, which is faster than satellites slew; "
            f"write max_rate_deg_s={rate:g} if you meant degrees, or max_rate_deg_s={degrees(rate):.6g} if not"
        )


NO_LIMITS = Limits()


def checked_limits(limits: Limits) -> Limits:
    """A caller's limits, provided that they are `Limits`."""
    return instance("limits", limits, Limits)
