"""What one model serves, and where each of its numbers sits."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from math import ceil, log2, sqrt
from typing import Any, NamedTuple

import numpy as np

import slewbench as sb

LIMITS = ("max_rate", "max_power", "max_energy", "max_torque_rate")
_ANY_LIMIT = 0.1
"""A value that is plausible for each of them, and so draws no note."""
_KEYS = {type(sb.Limits(**{key: _ANY_LIMIT}).constraints[0]): key for key in LIMITS}
_STEP_ANGLE = 0.27
"""Radians of turn in one RK4 step at the guess's top rate. A whole turn then drifts by under the referee's 1e-3 deg."""
_STEP_BEND = 0.04
"""The most that the rate's change over a step, times that step, may be (rad). It binds on the long intervals of a
slew under a low rate limit."""
_LEAST_STEPS, _LEAST_STEPS_WATCHED = 24, 48
"""Over the slew, as the axis of a turn moves whatever its angle. A cone needs more, and so does a rate limit under
gyroscopic coupling: polynomials stand in for them on each step."""
_MOST_SUBSTEPS = 16
"""More would take minutes to build."""
DEFAULT_TOLERANCES = sb.Tolerances()
_SPENT = "terminal_attitude_deg", "terminal_rate_deg_s", "limit", "operating_limit", "cone_deg"
"""The tolerances that the rows' residuals and RK4's error use up."""


class Node(NamedTuple):
    """The parts of a node's row. A part that the shape does not need is empty.

    Attributes:
        free: the total angular momentum in body axes.
        point: the wheels' control point, r + h u / 2 with the interval h that follows. Its bounds hold r at all times.
        energy: used so far.
    """

    attitude: Any
    free: Any
    point: Any
    torque: Any
    duration: Any
    energy: Any


def limits_of(problem: sb.Slew) -> dict[str, float]:
    """The tightest limit of each kind, from the problem and its spacecraft."""
    limits: list[Any] = [item for item in problem.all_constraints if type(item) in _KEYS]
    return {item.key: item.value for item in sorted(limits, key=lambda item: -item.value)}


def cones_of(problem: sb.Slew) -> list[sb.KeepOut | sb.KeepIn]:
    """The cones, in the problem's order."""
    return [item for item in problem.all_constraints if isinstance(item, sb.KeepOut | sb.KeepIn)]


def free_momentum(spacecraft: sb.Spacecraft, rates: np.ndarray, momenta: np.ndarray) -> np.ndarray:
    """The total angular momentum in body axes, of one state or of rows of them."""
    return rates @ spacecraft.inertia + momenta @ spacecraft.wheel_axes


@dataclass(frozen=True)
class Shape:
    """Slews of one shape differ only in the numbers of their model.

    Attributes:
        coupled: whether the total momentum is a state. With wheels it stays zero if it starts so.
        substeps: RK4 steps in an interval.
        slack: the least ratio of a tolerance that is asked for to its default.
    """

    spacecraft: sb.Spacecraft
    nodes: int
    coupled: bool
    limits: frozenset[str]
    cones: int
    least_energy: bool
    substeps: int
    slack: float

    @classmethod
    def of(cls, problem: sb.Slew, guess: sb.Trajectory, tolerances: sb.Tolerances = DEFAULT_TOLERANCES) -> "Shape":
        """The smallest shape that follows a flight like the guess."""
        spacecraft, limits, cones = problem.spacecraft, frozenset(limits_of(problem)), len(cones_of(problem))
        coupled = not spacecraft.wheels or free_momentum(spacecraft, problem.start_rate, problem.start_momentum).any()
        watched = cones or (coupled and "max_rate" in limits)
        assert guess.rates is not None
        top_rate = np.linalg.norm(guess.rates, axis=1).max()
        acceleration = (np.abs(spacecraft.inverse_inertia @ spacecraft.torque_map) @ spacecraft.max_torque).mean()
        change = min(top_rate, acceleration * guess.duration / (problem.nodes - 1))
        sweep, bend = top_rate * guess.duration, change * guess.duration
        least = _LEAST_STEPS_WATCHED if watched else _LEAST_STEPS
        steps = max(sweep / _STEP_ANGLE, sqrt(bend * (problem.nodes - 1) / _STEP_BEND), least)
        slack = min(getattr(tolerances, name) / getattr(DEFAULT_TOLERANCES, name) for name in _SPENT)
        steps /= slack**0.25  # RK4 is of the fourth order
        substeps = min(2 ** max(ceil(log2(steps / (problem.nodes - 1))), 0), _MOST_SUBSTEPS)
        least_energy = problem.duration is not None
        return cls(spacecraft, problem.nodes, bool(coupled), limits, cones, least_energy, substeps, slack)

    @property
    def counts_energy(self) -> bool:
        """Whether the energy is a state."""
        return self.least_energy or "max_energy" in self.limits

    @property
    def electrical(self) -> bool:
        """Whether the wheels' power is needed."""
        return self.counts_energy or "max_power" in self.limits

    @cached_property
    def columns(self) -> Node:
        """The slice of a node's row that each part takes."""
        spacecraft = self.spacecraft
        widths = Node(4, 3 * self.coupled, spacecraft.wheels, spacecraft.actuators, 1, int(self.counts_energy))
        return Node._make(slice(end - width, end) for width, end in zip(widths, accumulate(widths), strict=True))

    @property
    def width(self) -> int:
        """The length of a node's row."""
        return self.columns.energy.stop
