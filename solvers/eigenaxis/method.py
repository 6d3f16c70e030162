"""The closed-form single-axis slew: accelerate, coast if a wheel saturates or a limit binds, and brake."""

from dataclasses import dataclass
from math import inf, pi, sqrt
from typing import ClassVar

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew, axis_angle
from slewbench.solvers.eigenaxis.allocation import allocate
from slewbench.solvers.eigenaxis.profile import Profile, Reach
from slewbench.solvers.eigenaxis.turn import Turn
from slewbench.solvers.protocol import Phases, Solution, Status

_PRINCIPAL = 1e-9
"""The sine of the angle between an axis and its momentum, under which the axis is principal."""
_SHARPEST = 1e-8
"""The least share of a slew in which a limited torque may rise. Rounding of the times would spoil a steeper slope."""
_IN_THE_PROFILE = MaxRate, MaxPower, MaxEnergy, MaxTorqueRate
"""The profile keeps these by construction. Every other constraint is checked along the path."""


class _Declined(Exception):
    """Why there is no closed form, as a predicate of it."""


@dataclass(frozen=True)
class Eigenaxis:
    """Turn about the fixed axis between the two attitudes, with the actuators in fixed proportion."""

    name: ClassVar[str] = "eigenaxis"

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """The exact slew, the long way round only if that is asked for, or the reason that there is none."""
        if not isinstance(problem, Slew):
            return Solution(Status.DECLINED, message="the eigenaxis closed form is for single slews, not schedules")
        phases = Phases()
        try:
            with phases.timing("solver"):
                trajectory = _turn(problem, tolerances, long_way=problem.way == "long").trajectory()
        except _Declined as reason:
            hint = (
                "; way=long would be clear" if problem.way != "long" and _long_way_is_clear(problem, tolerances) else ""
            )
            return Solution(Status.DECLINED, message=f"the eigenaxis closed form {reason}{hint}")
        return Solution(Status.SOLVED, trajectory, guess="none", phases=phases)


def _long_way_is_clear(slew: Slew, tolerances: Tolerances) -> bool:
    try:
        _turn(slew, tolerances, long_way=True)
    except _Declined:
        return False
    return True


def _turn(slew: Slew, tolerances: Tolerances, *, long_way: bool) -> Turn:
    """The turn that keeps every constraint. It raises `_Declined` if there is none."""
    if slew.end is not None:
        raise _Declined(f"needs an attitude to end at, and not {slew.end}")
    if slew.has_moving_end:
        raise _Declined("is from rest to rest")
    if slew.start_momentum.any():
        raise _Declined("needs the wheels at rest at the start")
    axis, angle = axis_angle(slew)
    if long_way:
        axis, angle = -axis, 2 * pi - angle
    if angle and not slew.spacecraft.wheels:
        momentum = slew.spacecraft.inertia @ axis
        if np.linalg.norm(np.cross(axis, momentum)) > _PRINCIPAL * np.linalg.norm(momentum):
            raise _Declined("needs a principal axis when the torques are external")
    share = allocate(slew.spacecraft, axis)
    turn = Turn(slew, axis, share, _profile(slew, share, angle))
    for constraint in slew.all_constraints:
        try:
            if type(constraint) not in _IN_THE_PROFILE and (breach := turn.breach(constraint, tolerances)):
                raise _Declined(breach)
        except MarginError as error:
            raise _Declined(f"cannot check {constraint}, because {error}") from error
    return turn


def _profile(slew: Slew, share: Array, angle: float) -> Profile:
    if not angle:
        times = np.array([0.0] if slew.duration is None else [0.0, slew.duration])
        return Profile(times, 0 * times, 0 * times, 0 * times)
    reach = _reach(slew, share, angle)
    if slew.duration is None:
        return reach.profile(angle, reach.fastest_rate(angle))
    if (rate := reach.slowest_rate(angle, slew.duration)) is None:
        least = reach.duration(angle, reach.fastest_rate(angle))
        raise _Declined(f"needs {least:.6g} s, more than the duration of {slew.duration:g} s")
    return reach.profile(angle, rate)


def _reach(slew: Slew, share: Array, angle: float) -> Reach:
    """What the actuators and the limits allow, where `share` is the torques that give 1 rad/s^2."""
    spacecraft, sizes = slew.spacecraft, np.abs(share)
    acceleration = 1 / float((sizes / spacecraft.max_torque).max())
    rate, jerk, power = slew.limit(MaxRate) or inf, inf, inf
    if spacecraft.wheels:
        rate = min(rate, 1 / float((sizes / spacecraft.max_momentum).max()))
    if spacecraft.rotor_inertia is not None:
        # Power is load x acceleration x rate, and a slew uses load x (peak rate)^2 of energy.
        load = float((share**2 / spacecraft.rotor_inertia).sum())
        rate = min(rate, sqrt((slew.limit(MaxEnergy) or inf) / load))
        power = (slew.limit(MaxPower) or inf) / load
    if max_torque_rate := slew.limit(MaxTorqueRate):
        about = slew.duration or angle / rate + sqrt(angle / acceleration)
        jerk = min(max_torque_rate / float(sizes.max()), acceleration / (_SHARPEST * about))
    return Reach(acceleration, rate, jerk, power)
