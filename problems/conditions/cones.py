"""Cones on the sky that a direction fixed in the body must keep out of, or within."""

from __future__ import annotations

from math import acos, cos, degrees, radians, sin
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems import checks
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.quantities import ANY_UNIT
from slewbench.problems.records import draft, record, subrecord

CONE_TOLERANCE_DEG = DEFAULT_TOLERANCES.cone_deg
_END_ALLOWANCE_DEG = CONE_TOLERANCE_DEG / 10
"""How far over the edge an end may be, so that one placed on the edge survives rounding."""
Direction = tuple[float, float, float]


@record
class Cone(Constraint):
    """What `KeepOut` and `KeepIn` share.

    Attributes:
        boresight: a unit vector in body axes. Any length may be given.
        direction: the cone's axis, a unit vector in inertial axes. Any length may be given.
        half_angle_deg: from the axis to the edge, between 0 and 180.
        name: for messages and plots, such as "Sun".
    """

    boresight: Direction
    direction: Direction
    half_angle_deg: float
    name: str

    side: ClassVar[int]
    """1 if the boresight must be beyond the half angle, and -1 if within it."""
    kind: ClassVar[str]

    def __init__(self, boresight: ArrayLike, direction: ArrayLike, half_angle_deg: float, name: str = "") -> None:
        this = draft(self)
        this.boresight = _unit(f"the boresight of a {self.kind} cone", boresight)
        this.direction = _unit(f"the direction of a {self.kind} cone", direction)
        this.half_angle_deg = checks.positive(f"the half angle of a {self.kind} cone", half_angle_deg, "deg")
        this.name = str(name)
        if self.half_angle_deg >= 180:
            raise InputError(f"the half angle of a {self.kind} cone must be under 180 deg, not {self.half_angle_deg:g}")

    def margin(self, now: Instant) -> Any:
        """A difference of cosines, which is zero or more where the boresight is on the right side of the edge."""
        cosine = sum(seen * axis for seen, axis in zip(now.inertial(self.boresight), self.direction, strict=True))
        return self.side * (cos(radians(self.half_angle_deg)) - cosine)

    @property
    def tolerance(self) -> float:  # type: ignore[override]
        """The default tolerance on the angle, as a margin."""
        return sin(radians(self.half_angle_deg)) * radians(CONE_TOLERANCE_DEG)

    def tolerance_under(self, tolerances: Tolerances) -> float:
        return self.tolerance * tolerances.cone_deg / CONE_TOLERANCE_DEG

    def angle_deg(self, margin: float) -> float:
        """The angle from the cone's axis to the boresight, where the margin has this value."""
        return degrees(acos(min(max(cos(radians(self.half_angle_deg)) - self.side * margin, -1.0), 1.0)))

    def depth_deg(self, margin: float) -> float:
        """How far the boresight is on the wrong side of the edge, where the margin has this value."""
        return self.side * (self.half_angle_deg - self.angle_deg(margin))

    def check(self, problem: Any) -> None:
        """Raise `InputError` if the problem starts or ends on the wrong side of the edge."""
        for end, attitude in (("start", problem.start_attitude), ("end", problem.end_attitude)):
            if attitude is None:
                continue
            margin = Cone.margin(self, Instant(attitude.tolist(), (), (), ()))
            if self.depth_deg(margin) > _END_ALLOWANCE_DEG:
                raise InputError(
                    f"the {end} attitude is {'inside' if self.side > 0 else 'outside'} the {self}: "
                    f"the boresight is {self.angle_deg(margin):.6g} deg from its axis"
                )

    def __str__(self) -> str:
        boresight, axis = (",".join(f"{part:.4g}" for part in vector) for vector in (self.boresight, self.direction))
        name = f" {self.name!r}" if self.name else ""
        return f"{self.kind} cone{name} of {self.half_angle_deg:g} deg about ({axis}) for the boresight ({boresight})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.side, self.boresight, self.direction, self.half_angle_deg))


@subrecord
class KeepOut(Cone):
    """A body `boresight` stays at least `half_angle_deg` from an inertial `direction`.

    Each vector is three numbers of any length. `name`, such as "Sun", is for messages and plots.
    """

    side, kind = 1, "keep-out"


@subrecord
class KeepIn(Cone):
    """A body `boresight` stays within `half_angle_deg` of an inertial `direction`.

    Each vector is three numbers of any length. `name`, such as "ground station", is for messages and plots.
    """

    side, kind = -1, "keep-in"


def _unit(name: str, values: ArrayLike) -> Direction:
    given = checks.finite(name, values, (3,), ANY_UNIT)
    # A unit vector passes bit for bit, so that a stored cone reads back as itself.
    is_unit = np.abs(given).max() <= 1 and abs(given @ given - 1) < 1e-15
    x, y, z = (given if is_unit else checks.direction(name, given)).tolist()
    return x + 0.0, y + 0.0, z + 0.0
