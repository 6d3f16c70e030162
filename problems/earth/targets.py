"""A target on the ground."""

from typing import Any, NamedTuple, Self

from slewbench.problems.earth.dates import checked_epoch, is_date
from slewbench.problems.quantities import in_unit

HEIGHTS_M = -12_000, 100_000
"""From below the deepest trench to the edge of space. A height outside them is in another unit, or an orbit's."""


class _Place(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    time_s: float | None = None
    name: str = ""


class Target(_Place):
    """A place on the ground, and when to look at it (a date, or s from the orbit's epoch); None is soonest.

    Attributes:
        height_m: above the WGS 84 ellipsoid.
        dwell_s: how long to follow it; None is the planner's default.
    """

    # These two stand outside the tuple, so that a program which unpacks four values keeps working.
    height_m: float = 0.0
    dwell_s: float | None = None

    def __new__(
        cls,
        latitude_deg: float,
        longitude_deg: float,
        time_s: float | None = None,
        name: str = "",
        *,
        height_m: float = 0.0,
        dwell_s: float | None = None,
    ) -> Self:
        place = in_unit("latitude_deg", latitude_deg, "deg"), in_unit("longitude_deg", longitude_deg, "deg")
        time: Any = checked_epoch(time_s) if is_date(time_s) else in_unit("time_s", time_s, "s")
        target = super().__new__(cls, *place, time, name)
        target.height_m, target.dwell_s = in_unit("height_m", height_m, "m"), in_unit("dwell_s", dwell_s, "s")
        return target

    def _extras(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value != getattr(Target, name)}

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | self._extras()

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | changes)

    def __eq__(self, other: object) -> bool:
        extras = other._extras() if isinstance(other, Target) else {}
        return isinstance(other, tuple) and tuple(self) == tuple(other) and self._extras() == extras

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Place.__hash__

    def __repr__(self) -> str:
        return f"Target({', '.join(f'{name}={value!r}' for name, value in self._asdict().items())})"
