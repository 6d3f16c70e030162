"""What a problem minimises."""

from typing import NamedTuple


class Objective(NamedTuple):
    """What is minimised, as people read it, and whether a method may choose the duration."""

    label: str
    unit: str
    free_duration: bool


LEAST_TIME = Objective("slew time", "s", free_duration=True)
LEAST_ENERGY = Objective("energy", "J", free_duration=False)
POINTING_COST = Objective("objective", "", free_duration=False)
