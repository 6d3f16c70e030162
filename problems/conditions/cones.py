"""Cones on the sky that a direction fixed in the body must keep out of, or within."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import cos, radians, sin
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems import checks
from slewbench.problems.checks import Array, Direction
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.earth.polynomials import Piecewise
from slewbench.problems.earth.sky import BODIES, Sky
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.records import draft, record, subrecord

CONE_TOLERANCE_DEG = DEFAULT_TOLERANCES.cone_deg
_END_ALLOWANCE_DEG = CONE_TOLERANCE_DEG / 10
"""How far over the edge an end may be, so that one placed on the edge survives rounding."""
_END_TIMES = 361
"""At so many times, an end that is waiting for a cone to move off it is looked at."""


@record
class Cone(Constraint):
    """What `KeepOut` and `KeepIn` share.

    Attributes:
        boresight: a unit vector in body axes. Any length may be given.
        direction: the cone's axis, a unit vector in inertial axes. Any length may be given. Or else it is the name of
            something that moves: "sun", "moon", "nadir", "velocity" or "earth".
        half_angle_deg: from the axis to the edge, between 0 and 180. For "earth" it is from the limb to the edge.
        name: for messages and plots, such as "Sun".
    """

    boresight: Direction
    direction: Direction | Any  # not "| str", which would make each use of a fixed cone's a type error
    half_angle_deg: float
    name: str

    side: ClassVar[int]
    """1 if the boresight must be beyond the half angle, and -1 if within it."""
    kind: ClassVar[str]

    def __init__(self, boresight: ArrayLike, direction: ArrayLike | str, half_angle_deg: float, name: str = "") -> None:
        this, half_angle = draft(self), f"the half angle of a {self.kind} cone"
        this.boresight = checks.unit_vector(f"the boresight of a {self.kind} cone", boresight)
        if not isinstance(direction, str):
            this.direction = checks.unit_vector(f"the direction of a {self.kind} cone", direction)
        elif direction.strip().lower() in BODIES:
            this.direction = direction.strip().lower()
        else:
            raise InputError(unknown("direction", direction, BODIES) + ", or give three numbers")
        if self.body == "earth":
            this.half_angle_deg = float(checks.finite("the angle above the limb", half_angle_deg, (), "deg"))
        else:
            this.half_angle_deg = checks.positive(half_angle, half_angle_deg, "deg")
        this.name = str(name)
        if self.half_angle_deg >= 180:
            raise InputError(f"{half_angle} must be under 180 deg, not {self.half_angle_deg:g}")

    @property
    def body(self) -> str:
        """Its direction, if that is a name. It is empty for a cone that is fixed on the sky."""
        return self.direction if isinstance(self.direction, str) else ""

    @property
    def has_usual_margin(self) -> bool:
        """Whether `edge` says all that there is to know of it. A subclass with its own margin may mean anything."""
        return type(self).margin is Cone.margin

    def placed(self, problem: Any) -> Constraint:
        if not self.body:
            return self
        if type(self) not in (KeepOut, KeepIn, MovingCone):
            raise InputError(f"{type(self).__name__} needs three numbers for its direction, as it is a subclass")
        return MovingCone(self, problem.sky, problem.span)

    def edge(self, time: Any) -> Sequence[Any]:
        """The three components of the axis, and the cosine of the half angle."""
        if self.body:
            raise InputError(f"the {self} has no place until it is in a problem; use that problem's all_constraints")
        return *self.direction, cos(radians(self.half_angle_deg))

    def margin(self, now: Instant) -> Any:
        """A difference of cosines, which is zero or more where the boresight is on the right side of the edge."""
        *axis, at_edge = self.edge(now.time)
        cosine = sum(seen * part for seen, part in zip(now.inertial(self.boresight), axis, strict=True))
        return self.side * (at_edge - cosine)

    @property
    def tolerance(self) -> float:  # type: ignore[override]
        """The default tolerance on the angle, as a margin."""
        return (1.0 if self.body else sin(radians(self.half_angle_deg))) * radians(CONE_TOLERANCE_DEG)

    def tolerance_under(self, tolerances: Tolerances) -> float:
        return self.tolerance * tolerances.cone_deg / CONE_TOLERANCE_DEG

    def angle_deg(self, margin: Any, time: Any = 0.0) -> Any:
        """The angle from the cone's axis to the boresight, where the margin has this value."""
        return np.degrees(np.arccos(np.clip(self.edge(time)[3] - self.side * margin, -1.0, 1.0)))

    def depth_deg(self, margin: Any, time: Any = 0.0) -> Any:
        """How far the boresight is on the wrong side of the edge, where the margin has this value."""
        return self.side * (self.angle_deg(0.0, time) - self.angle_deg(margin, time))

    def check(self, problem: Any) -> None:
        """Raise `InputError` if the problem starts on the wrong side of the edge, or would end there at any time."""
        last = problem.duration or (np.linspace(0, problem.span, _END_TIMES) if self.body else 0.0)
        for end, attitude, times in (("start", problem.start_attitude, 0.0), ("end", problem.end_attitude, last)):
            if attitude is None or not self.has_usual_margin:
                continue
            margins = self.margin(Instant(attitude.tolist(), (), (), (), times))
            if np.min(self.depth_deg(margins, times)) > _END_ALLOWANCE_DEG:
                lasting = f", and stays on that side for {problem.span:g} s" * np.ndim(times)
                raise InputError(
                    f"the {end} attitude is {'inside' if self.side > 0 else 'outside'} the {self}: "
                    f"the boresight is {np.ravel(self.angle_deg(margins, times))[0]:.6g} deg from its axis{lasting}"
                )

    def __str__(self) -> str:
        about = BODIES[self.body] if self.body else _written(self.direction)
        name, where = f" {self.name!r}" if self.name else "", "above" if self.body == "earth" else "about"
        size = f"{self.half_angle_deg:g} deg {where} {about}"
        return f"{self.kind} cone{name} of {size} for the boresight {_written(self.boresight)}"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((self.side, self.boresight, self.direction, self.half_angle_deg))


@subrecord
class KeepOut(Cone):
    """A body `boresight` stays at least `half_angle_deg` from an inertial `direction`.

    Each vector is three numbers of any length. The direction may instead be "sun", "moon", "nadir" or "velocity"; or
    "earth", with the angle above its limb. `name`, such as "star tracker", is for messages and plots.
    """

    side, kind = 1, "keep-out"


@subrecord
class KeepIn(Cone):
    """A body `boresight` stays within `half_angle_deg` of an inertial `direction`.

    The direction is three numbers of any length or a name, as for `KeepOut`. `name` is for messages and plots.
    """

    side, kind = -1, "keep-in"


class MovingCone(Cone):
    """A cone whose direction was `given` by name, under one problem's `sky`. `track` has its `edge` at any time."""

    given: Cone
    sky: Sky
    track: Piecewise

    def __init__(self, given: Cone, sky: Sky, span: float) -> None:
        sky.require(given.body, given)
        given = given.given if isinstance(given, MovingCone) else given
        vars(self).update(vars(given), side=given.side, kind=given.kind, given=given, sky=sky)
        vars(self)["track"] = Piecewise(self._edges, span)

    def _edges(self, times: Array) -> Array:
        angles = radians(self.half_angle_deg) + (self.sky.limb(times) if self.body == "earth" else 0 * times)
        if not (angles.min() > 0 and angles.max() < np.pi):
            raise InputError(f"the {self} is no cone on this orbit: its edge must be 0 to 180 deg from nadir")
        return np.column_stack([self.sky.direction(self.body, times), np.cos(angles)])

    def edge(self, time: Any) -> Sequence[Any]:
        return self.track.at(time)

    @cached_property
    def tolerance(self) -> float:  # type: ignore[override]
        return sin(radians(self.angle_deg(0.0))) * radians(CONE_TOLERANCE_DEG)


def _written(vector: Direction) -> str:
    return f"({','.join(f'{part:.4g}' for part in vector)})"
