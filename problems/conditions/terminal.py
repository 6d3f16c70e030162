"""What a terminal condition is: frozen data with a residual, which the methods and the referee all evaluate."""

from dataclasses import dataclass
from math import asin, degrees, hypot, inf
from typing import Any, NamedTuple, Self

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, instance, positive
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.margins import MarginError, evaluate, instants, slopes
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.errors import InputError

_SEED_TURNS = quaternion.from_rotation_vector(
    np.pi / 2 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3), 2 * np.eye(3)])
)
"""From the start to the attitudes at which the search for likely ends begins: none, quarter turns and half turns."""
_OFF_SYMMETRY = quaternion.from_rotation_vector([0.011, 0.007, 0.003])
"""Added to each, as a residual may have no slope at a round angle."""
_NEWTON_STEPS, _LONGEST_STEP = 30, 0.5
"""Of that search. The step, in radians, is short enough to stay with the nearest end."""
_RANK = 1e-6
"""The share of the greatest slope under which a row only repeats others: far above the error of a difference."""
_SAME_END = np.radians(15)
"""Two ends this near each other lead a solver to one optimum."""


class EndState(NamedTuple):
    """An attitude (a quaternion, body to inertial) and a body rate (rad/s) at which a slew might end."""

    attitude: Array
    rate: Array


class Miss(NamedTuple):
    """How far a flight ends from some of a condition's rows, and how far it may, as people read them."""

    name: str
    value: float
    tolerance: float
    unit: str


class TerminalCondition:
    """Something that must hold at the end of a slew. Subclass it as a frozen dataclass, and write `residual`.

    Attributes:
        tolerance: how far from zero the referee lets each value of the residual be.
        earliest: s from the start. The slew may not end before then, as on a target that is not yet in view.
        latest: s from the start. After then the chance is gone, and `postponed` has the next.
    """

    tolerance: float = 1e-5
    earliest: float = 0.0
    latest: float = inf

    def residual(self, end: Instant) -> Any:
        """A value, or a list of values, that is zero where the condition holds.

        It may read the attitude, the rate, the momenta and the time; `end.torque` is empty. Write it with + - * /
        and ** alone, and so that it passes through zero with a slope: a square does not.
        """
        raise NotImplementedError("it has no residual")

    def residuals(self, end: Instant) -> list[Any]:
        """The residual as a list, whichever way it was written."""
        found = self.residual(end)
        return list(found) if isinstance(found, list | tuple) else [found]

    def misses(self, end: Instant, tolerances: Tolerances) -> list[Miss]:
        """What the referee checks. It raises `MarginError` if the residual cannot be evaluated."""
        worst = float(np.abs(evaluate(self.residuals, end)).max())
        if not np.isfinite(worst):
            raise MarginError("its residual is not finite")
        return [Miss(f"residual of {self}", worst, self.tolerance, "")]

    def likely_ends(self, start: Instant, time: float) -> list[EndState]:
        """States that meet the condition at `time`, for the guesses to aim at. They need not be exact.

        By default they are found by Gauss-Newton steps, from the start's attitude and from a few others.
        """
        attitudes = quaternion.multiply(quaternion.multiply(np.array(start.attitude), _SEED_TURNS), _OFF_SYMMETRY)
        states = np.hstack([attitudes, np.zeros((len(attitudes), 3 + len(start.momenta)))])
        units = {"attitude": np.ones(3), "rate": np.full(3, 1 / (time or 1)), "momenta": np.ones(len(start.momenta))}
        units = {part: unit for part, unit in units.items() if len(unit)}
        for _ in range(_NEWTON_STEPS):
            end = instants(states, states[:, :0], time)
            values = np.nan_to_num(evaluate(self.residuals, end))
            if np.abs(values).max() < self.tolerance:
                break
            by_part = [slopes(self.residuals, end, part, unit) * unit for part, unit in units.items()]
            jacobians = np.nan_to_num(np.concatenate(by_part, axis=2)).transpose(1, 0, 2)
            steps = -(np.linalg.pinv(jacobians, _RANK) @ values.T[..., None])[..., 0]
            steps /= np.maximum(np.linalg.norm(steps[:, :3], axis=1, keepdims=True) / _LONGEST_STEP, 1)
            states[:, :4] = quaternion.multiply(states[:, :4], quaternion.from_rotation_vector(steps[:, :3]))
            states[:, 4:] += (steps * np.concatenate(list(units.values())))[:, 3:]
        left = np.abs(values).max(axis=0)
        found: list[EndState] = []
        for state in states[left <= max(2 * left.min(), self.tolerance)]:
            if all(quaternion.angle_between(state[:4], other.attitude) > _SAME_END for other in found):
                found.append(EndState(state[:4], state[4:7]))
        return found

    def placed(self, problem: Any) -> Self:
        """What it is in a `Slew`. One that needs the slew's orbit or date gives a copy that has them."""
        return self

    def postponed(self) -> Self:
        """The condition for a slew that cannot end by `latest`. It raises `InputError` if there is no other chance."""
        raise InputError(f"{self} must be met by {self.latest:g} s")

    def check(self, problem: Any) -> None:
        """Raise `InputError` if the condition means nothing for this `Slew`."""

    def __str__(self) -> str:
        return repr(self) if type(self).__repr__ is not object.__repr__ else type(self).__name__


@dataclass(frozen=True, eq=False)
class FixedEnd(TerminalCondition):
    """A given body rate (rad/s) and, unless it is None, a given attitude."""

    attitude: Array | None
    rate: Array

    def residual(self, end: Instant) -> list[Any]:
        """The vector part of the attitude's error, then the rate's error. All four parts would be rank deficient."""
        turn = [] if self.attitude is None else end.error_from(self.attitude.tolist())[:3]
        return turn + [now - wanted for now, wanted in zip(end.rate, self.rate.tolist(), strict=True)]

    def misses(self, end: Instant, tolerances: Tolerances) -> list[Miss]:
        *turn, x, y, z = self.residual(end)
        angle = 2 * asin(min(hypot(*turn), 1.0))
        return [*[attitude_miss(angle, tolerances)] * bool(turn), rate_miss(hypot(x, y, z), tolerances)]

    def likely_ends(self, start: Instant, time: float) -> list[EndState]:
        return [EndState(np.array(start.attitude) if self.attitude is None else self.attitude, self.rate)]


@dataclass(frozen=True)
class UndefinedEnd(TerminalCondition):
    """A terminal condition known by name alone. No method takes it, and the referee passes no flight under it."""

    name: str

    def residual(self, end: Instant) -> Any:
        raise NotImplementedError("its definition is not loaded")

    def __str__(self) -> str:
        return self.name


Condition = Constraint | TerminalCondition
"""What a user can define by one class."""


def attitude_miss(angle: float, tolerances: Tolerances) -> Miss:
    """From radians."""
    return Miss("terminal attitude error", degrees(angle), tolerances.terminal_attitude_deg, "deg")


def rate_miss(rate: float, tolerances: Tolerances) -> Miss:
    """From rad/s."""
    return Miss("terminal rate error", degrees(rate), tolerances.terminal_rate_deg_s, "deg/s")


def checked_terminal(given: TerminalCondition) -> TerminalCondition:
    """A caller's terminal condition, provided that it is one."""
    instance("end", given, TerminalCondition)
    positive(f"the tolerance of {type(given).__name__}", given.tolerance)
    positive(f"the earliest time of {type(given).__name__}", given.earliest, or_zero=True)
    return given
