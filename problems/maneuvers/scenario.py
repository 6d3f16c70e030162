"""A reconstruction of the paper's 165-target pass, whose own targets and times are unpublished."""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.earth.orbit import EARTH_RADIUS, CircularOrbit, view
from slewbench.problems.maneuvers.schedule import Schedule

DURATION_S = 600.0
ORBIT = CircularOrbit(altitude_km=710, inclination_deg=98.5, raan_deg=87.25, phase_deg=4.0)
"""A northbound pass over the Bay of Bengal, placed so that no target is more than 55 degrees off nadir."""
_SIDE, _SPACING_M, _ROWS_SWEPT, _DWELL_S = 11, 8e3, 3, 3


class Region(NamedTuple):
    """The centre of a square of grid points, and when its sweep begins; None if it is passed over."""

    name: str
    latitude_deg: float
    longitude_deg: float
    start_s: int | None
    first_row: int = 0

    def points(self) -> Array:
        """Latitude and longitude (deg), as rows from south to north of points from west to east."""
        offsets = np.degrees((np.arange(_SIDE) - _SIDE // 2) * _SPACING_M / EARTH_RADIUS)
        latitude = self.latitude_deg + offsets[:, None] + 0 * offsets
        return np.stack([latitude, self.longitude_deg + offsets / np.cos(np.radians(latitude))], axis=2)

    def sweep(self) -> Array:
        """The points observed, in order: adjacent rows, back and forth, from the south-east."""
        rows = self.points()[self.first_row : self.first_row + _ROWS_SWEPT]
        return np.concatenate([row[:: 1 if number % 2 else -1] for number, row in enumerate(rows)])


REGIONS = (
    Region("Chennai", 13.08, 80.27, 0),
    Region("Visakhapatnam", 17.69, 83.22, 114, 4),
    Region("Kolkata", 22.57, 88.36, 230, 4),
    Region("Dhaka", 23.81, 90.41, 341, 8),
    Region("Kathmandu", 27.72, 85.32, 455, 8),
    Region("Patna", 25.59, 85.14, None),
)


def targets() -> tuple[Array, Array, Array]:
    """The time (s), latitude and longitude (deg) of each observation."""
    sweeps = [(region.start_s, region.sweep()) for region in REGIONS if region.start_s is not None]
    times = np.concatenate([start + _DWELL_S * np.arange(len(points), dtype=float) for start, points in sweeps])
    latitude, longitude = np.concatenate([points for _, points in sweeps]).T
    return times, latitude, longitude


def paper_schedule(count: int | None = None) -> Schedule:
    """The 165 targets, or the first `count` of them, each at rest."""
    times, latitude, longitude = (values[:count] for values in targets())
    return Schedule(times, view(ORBIT, times, latitude, longitude).attitudes())
