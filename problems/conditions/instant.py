"""The spacecraft at one time: what a margin and a terminal residual are functions of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from slewbench.problems.checks import Array


class _Parts(NamedTuple):
    attitude: Sequence[Any]
    rate: Sequence[Any]
    momenta: Sequence[Any]
    torque: Sequence[Any]


class Instant(_Parts):
    """The spacecraft at one time, component by component. It unpacks into its first four attributes.

    A component, like the time, may be a number, an array over many times, or a solver's symbol.

    Attributes:
        attitude: x, y, z and the scalar of the quaternion from body to inertial axes.
        rate: rad/s about the body's x, y and z.
        momenta: N m s, one a wheel.
        torque: N m, one an actuator.
        time: s from the start.
    """

    time: Any = 0.0

    def __new__(
        cls,
        attitude: Sequence[Any] | Array,
        rate: Sequence[Any] | Array,
        momenta: Sequence[Any] | Array,
        torque: Sequence[Any] | Array,
        time: Any = 0.0,
    ) -> Instant:
        now = tuple.__new__(cls, (attitude, rate, momenta, torque))
        vars(now)["time"] = time
        return now

    def _replace(self, **changes: Any) -> Instant:
        return Instant(**{**self._asdict(), "time": self.time, **changes})

    def inertial(self, vector: Sequence[Any]) -> list[Any]:
        """A vector given in body axes, in inertial axes."""
        x, y, z, w = self.attitude
        a, b, c = vector
        return [
            a * (1 - 2 * (y * y + z * z)) + 2 * b * (x * y - z * w) + 2 * c * (x * z + y * w),
            b * (1 - 2 * (x * x + z * z)) + 2 * c * (y * z - x * w) + 2 * a * (x * y + z * w),
            c * (1 - 2 * (x * x + y * y)) + 2 * a * (x * z - y * w) + 2 * b * (y * z + x * w),
        ]

    def error_from(self, attitude: Sequence[Any]) -> list[Any]:
        """The quaternion of the turn from `attitude` to this one, in body axes."""
        (x, y, z, w), (a, b, c, d) = self.attitude, attitude
        return [
            d * x - a * w - b * z + c * y,
            d * y - b * w - c * x + a * z,
            d * z - c * w - a * y + b * x,
            d * w + a * x + b * y + c * z,
        ]


PARTS = (*Instant._fields, "time")
"""All that a margin can read."""
