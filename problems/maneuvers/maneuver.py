"""What every problem has: a spacecraft, a start, a terminal condition, an objective and a list of constraints."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array, finite, frozen
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import KINDS, Limit, Limits
from slewbench.problems.conditions.terminal import Condition, TerminalCondition
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.objectives import Objective
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft

Kind = TypeVar("Kind", bound=Constraint)


class Maneuver(ABC):
    """The base of `Slew` and `Pointing`."""

    spacecraft: Spacecraft
    limits: Limits
    constraints: tuple[Constraint, ...]

    @property
    @abstractmethod
    def objective(self) -> Objective:
        """What is minimised."""

    @property
    @abstractmethod
    def terminal(self) -> TerminalCondition:
        """What must hold at the end."""

    @cached_property
    def all_constraints(self) -> tuple[Constraint, ...]:
        """The spacecraft's limits, `limits` and `constraints`. Of two limits of one kind, the tighter stands."""
        given = (*self.spacecraft.limits.constraints, *self.limits.constraints, *self.constraints)
        tightest: dict[type, Limit] = {}
        others = []
        for item in given:
            # By the exact type: two of a subclass may bound different things, such as two axes.
            if not isinstance(item, Limit) or type(item) not in KINDS.values():
                others.append(item)
            elif item.value < tightest.setdefault(type(item), item).value:
                tightest[type(item)] = item
        return *tightest.values(), *others

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """`all_constraints`, and the terminal condition of a slew that was given one as `end`."""
        return self.all_constraints

    def labelled(self, trajectory: Trajectory) -> Trajectory:
        """An answer, with the problem's date and frame if it has any."""
        return trajectory

    def constraints_of(self, kind: type[Kind]) -> list[Kind]:
        """Those of `all_constraints` that are of one kind."""
        return [item for item in self.all_constraints if isinstance(item, kind)]

    def limit(self, kind: type[Limit]) -> float | None:
        """The value in force of one kind of limit, in SI units. A subclass is another kind."""
        return next((item.value for item in self.constraints_of(kind) if type(item) is kind), None)


def stored_momentum(spacecraft: Spacecraft, values: ArrayLike | None) -> Array:
    """The wheels' momenta at the start (N m s, default zero), checked against their limits."""
    if values is None:
        return frozen(np.zeros(spacecraft.wheels))
    momentum = finite("start_momentum (one per wheel)", values, (spacecraft.wheels,), "N m s")
    if (over := np.abs(momentum) > spacecraft.max_momentum).any():
        wheel = int(over.argmax())
        raise InputError(
            f"start_momentum of wheel {wheel + 1} is {momentum[wheel]:g} N m s, "
            f"past its limit of {spacecraft.max_momentum[wheel]:g}"
        )
    return momentum
