"""What every problem has: a spacecraft, a start, a terminal condition, an objective and a list of constraints."""

from abc import ABC, abstractmethod
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array, finite, frozen
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import KINDS, Limit, Limits
from slewbench.problems.conditions.terminal import Condition, TerminalCondition
from slewbench.problems.earth import dates, frames
from slewbench.problems.earth.orbit import Orbit
from slewbench.problems.earth.sky import Sky
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.objectives import Objective
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft

Kind = TypeVar("Kind", bound=Constraint)
_LONGEST_SLEW_S = 3600.0
"""Beside any wait for its end. A space telescope's half turn takes about half of this."""
_LATE_S = 600.0
"""A slew that misses its chance must be followed past it, to show that."""


class Maneuver(ABC):
    """The base of `Slew` and `Pointing`."""

    spacecraft: Spacecraft
    limits: Limits
    constraints: tuple[Constraint, ...]
    duration: float | None
    orbit: Orbit | None

    @property
    @abstractmethod
    def sky(self) -> Sky:
        """The orbit, the date and the frame, as far as they are known."""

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
        """The spacecraft's limits and cones, `limits` and `constraints`. Of two like limits, the tighter stands."""
        spacecraft = self.spacecraft
        given = (*spacecraft.limits.constraints, *self.limits.constraints, *spacecraft.cones, *self.constraints)
        tightest: dict[type, Limit] = {}
        others = []
        for item in given:
            # By the exact type: two of a subclass may bound different things, such as two axes.
            if not isinstance(item, Limit) or type(item) not in KINDS.values():
                others.append(item.placed(self))
            elif item.value < tightest.setdefault(type(item), item).value:
                tightest[type(item)] = item
        return *tightest.values(), *others

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """`all_constraints`, and the terminal condition of a slew that was given one as `end`."""
        return self.all_constraints

    @property
    def span(self) -> float:
        """The seconds from the start within which it is taken to end."""
        return self.duration or min(self.terminal.earliest + _LONGEST_SLEW_S, self.terminal.latest + _LATE_S)

    @property
    def dating(self) -> tuple[datetime | None, str | None]:
        """The date of time 0, and the inertial frame of the attitudes. Each may be unknown."""
        return self.sky.epoch, self.sky.frame

    def labelled(self, trajectory: Trajectory) -> Trajectory:
        """An answer in the problem's frame. Without a date of its own, its first row is at the problem's time 0."""
        start, frame = self.dating
        epoch, frame, attitudes = trajectory.epoch, frame or trajectory.frame, trajectory.attitudes
        if epoch is None and start is not None:
            epoch = dates.epoch_at(dates.after(start, -float(trajectory.times[0])))
        if (epoch, frame) == (trajectory.epoch, trajectory.frame):
            return trajectory
        if attitudes is not None and trajectory.frame and frame:
            attitudes = frames.converted(attitudes, trajectory.frame, frame, epoch, trajectory.times)
        return replace(trajectory, attitudes=attitudes, epoch=epoch, frame=frame)

    def lateness(self, trajectory: Trajectory) -> float:
        """Seconds from the problem's time 0 to a trajectory's first row. It is 0 unless both are dated."""
        if trajectory.epoch is None or (start := self.dating[0]) is None:
            return 0.0
        return dates.seconds_from(start, dates.after(trajectory.epoch, float(trajectory.times[0])))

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
