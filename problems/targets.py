"""A target on the ground."""

from typing import NamedTuple


class Target(NamedTuple):
    """A place on the ground, and when to look at it (s from the orbit's epoch); None is as soon as can be."""

    latitude_deg: float
    longitude_deg: float
    time_s: float | None = None
    name: str = ""
