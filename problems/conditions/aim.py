"""The end of a slew that needs only a boresight on a direction."""

from dataclasses import dataclass
from functools import cached_property
from math import asin, hypot
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, Direction, unit_vector
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.terminal import EndState, Miss, TerminalCondition, attitude_miss, rate_miss
from slewbench.problems.conditions.tolerances import Tolerances

_ROLLS = np.radians(np.arange(0, 360, 4))
"""From the end of the shortest arc. Cones on other boresights may leave only a narrow range of them."""


@dataclass(frozen=True, init=False)
class Aim(TerminalCondition):
    """End at rest with a body `boresight` on an inertial `direction`, at whichever roll about it is best.

    Each is three numbers of any length.
    """

    boresight: Direction
    direction: Direction

    def __init__(self, boresight: Any, direction: Any) -> None:
        object.__setattr__(self, "boresight", unit_vector("the boresight to aim", boresight))
        object.__setattr__(self, "direction", unit_vector("the direction to aim at", direction))

    @cached_property
    def _basis(self) -> Array:
        """Four orthonormal quaternions. The attitudes that are on target are the blends of the first two."""
        across = quaternion.perpendicular(boresight := np.array(self.boresight))
        half_turns = np.pad([boresight, across, np.cross(boresight, across)], ((0, 0), (0, 1)))
        on_target = quaternion.shortest_arc(boresight, self.direction)
        return np.vstack([on_target, quaternion.multiply(on_target, half_turns)])

    def residual(self, end: Instant) -> list[Any]:
        """Two rows whose norm is the sine of half the miss, so that the opposite way is no root; and the rate."""
        x, y, z, w = end.attitude
        return [a * x + b * y + c * z + d * w for a, b, c, d in self._basis[2:].tolist()] + list(end.rate)

    def misses(self, end: Instant, tolerances: Tolerances) -> list[Miss]:
        sine = hypot(*self.residual(end)[:2])
        return [attitude_miss(2 * asin(min(sine, 1.0)), tolerances), rate_miss(hypot(*end.rate), tolerances)]

    def likely_ends(self, start: Instant, time: float) -> list[EndState]:
        along, beside = self._basis[:2] @ start.attitude
        halves, rest = np.arctan2(beside, along) + _ROLLS / 2, np.zeros(3)
        return [EndState(end, rest) for end in np.column_stack([np.cos(halves), np.sin(halves)]) @ self._basis[:2]]

    def __str__(self) -> str:
        boresight, toward = (",".join(f"{part:.4g}" for part in vector) for vector in (self.boresight, self.direction))
        return f"the boresight ({boresight}) on ({toward}), with any roll"
