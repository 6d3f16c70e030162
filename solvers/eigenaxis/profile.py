"""The angle of a rest-to-rest turn against time: speed up, coast, and brake in mirror image.

With a coasting rate v, a peak acceleration a and a jerk j, the acceleration is a trapezoid whose sides last a / j.
Speeding up takes v / a + a / j, and the whole turn angle / v longer. Without a torque-rate limit, j is infinite.
"""

from __future__ import annotations

from math import asin, inf, sin, sqrt
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array

_ROUNDING = 1e-12
"""The share of a duration that is no time at all."""
_RATES_TRIED = 257
"""Where power and jerk both bind. The duration is flat about its least, so this finds it to about 1e-4."""


class Profile(NamedTuple):
    """Rows between which the acceleration is linear: s, rad, rad/s and rad/s^2. A repeated time is a jump."""

    times: Array
    angles: Array
    rates: Array
    accelerations: Array


class Reach(NamedTuple):
    """Bounds on a turn, any but the first of which may be infinite.

    Attributes:
        acceleration, rate, jerk: rad/s^2, rad/s and rad/s^3.
        power: on the product of acceleration and rate, rad^2/s^3.
    """

    acceleration: float
    rate: float
    jerk: float
    power: float

    def fastest_rate(self, angle: float) -> float:
        """The coasting rate of the shortest turn."""
        top, knee = min(self.rate, self._rate_without_coast(angle)), self._knee()
        if top <= knee:
            return top
        if self.jerk == inf:  # the duration is angle / v + v^2 / power
            return min(top, max(knee, (angle * self.power / 2) ** (1 / 3)))
        rates = [knee, *np.geomspace(knee, top, _RATES_TRIED)[1:].tolist()]
        fitting = (rate for rate in rates if rate == knee or rate * self._speeding_up(rate) <= angle)
        return min(fitting, key=lambda rate: self.duration(angle, rate))

    def slowest_rate(self, angle: float, duration: float) -> float | None:
        """The least coasting rate that makes the turn in `duration`, if any does."""
        slow, fast = angle / duration, self.fastest_rate(angle)
        if self.duration(angle, fast) > duration * (1 + _ROUNDING):
            return None
        if (knee := self._knee()) < fast and self.duration(angle, knee) <= duration:
            fast = knee  # just past it, the duration can rise before it falls again
        while slow < (middle := (slow + fast) / 2) < fast:
            slow, fast = (slow, middle) if self.duration(angle, middle) <= duration else (middle, fast)
        return fast

    def duration(self, angle: float, rate: float) -> float:
        """Seconds for the turn that coasts at `rate`."""
        return angle / rate + self._speeding_up(rate)

    def profile(self, angle: float, rate: float) -> Profile:
        """The turn that coasts at `rate`."""
        peak, ramp, duration = self._peak_acceleration(rate), self._speeding_up(rate), self.duration(angle, rate)
        side, turned = peak / self.jerk, rate * ramp / 2
        side_rate, side_angle = peak * side / 2, peak * side**2 / 6
        rows = [(0.0, 0.0, 0.0, 0.0)] if side else []
        rows.append((side, side_angle, side_rate, peak))
        if ramp - 2 * side > _ROUNDING * ramp:
            rows.append((ramp - side, turned - rate * side + side_angle, rate - side_rate, peak))
        if duration - 2 * ramp > _ROUNDING * duration:
            rows.append((ramp, turned, rate, 0.0))
        else:
            duration = 2 * ramp  # so that the two halves meet exactly
        rows += [(duration - time, angle - done, speed, -push) for time, done, speed, push in reversed(rows)]
        times, angles, rates, accelerations = np.array(rows).T
        return Profile(np.maximum.accumulate(times), angles, rates, accelerations + 0.0)

    def _speeding_up(self, rate: float) -> float:
        peak = self._peak_acceleration(rate)
        return rate / peak + peak / self.jerk

    def _peak_acceleration(self, rate: float) -> float:
        if rate <= self._knee():
            return min(self.acceleration, sqrt(rate * self.jerk))
        if self.jerk == inf:
            return self.power / rate
        # Power peaks as the acceleration begins to fall: the least root of a (v - a^2 / 2j) = power.
        crest = sqrt(2 * rate * self.jerk / 3)
        return 2 * crest * sin(asin(min(1.5 * self.power / (rate * crest), 1.0)) / 3)

    def _rate_without_coast(self, angle: float) -> float:
        side = self.acceleration / self.jerk
        if angle < 2 * self.acceleration * side**2:  # the acceleration never reaches its bound
            return (angle**2 * self.jerk / 4) ** (1 / 3)
        return 2 * angle / (side + sqrt(side**2 + 4 * angle / self.acceleration))

    def _knee(self) -> float:
        """The coasting rate past which the power bound lowers the acceleration."""
        rate = self.power / self.acceleration + self.acceleration**2 / (2 * self.jerk)
        if 3 * self.acceleration**2 <= 2 * rate * self.jerk:
            return rate
        return 1.5 * (self.power**2 / self.jerk) ** (1 / 3)  # power peaks while the acceleration falls
