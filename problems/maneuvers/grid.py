"""The 8,800-slew grid: 100 equidistributed axes by 88 signed angles."""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array

AXES = 100
SAMPLE_SIZE = 200
_MAGNITUDES_DEG = (*range(1, 11), *range(15, 181, 5))
ANGLES_DEG = (*(-angle for angle in reversed(_MAGNITUDES_DEG)), *_MAGNITUDES_DEG)


class GridPoint(NamedTuple):
    """One case of the grid. Its name, such as `a017+060`, gives the axis's number and the signed angle."""

    name: str
    axis: tuple[float, float, float]
    angle_deg: float


def grid_axes() -> Array:
    """Unit axes on a Fibonacci spiral, rounded so that they are the same numbers on every platform."""
    index = np.arange(AXES)
    z = 1 - (2 * index + 1) / AXES
    longitude = index * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - z**2)
    return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), z]).round(10) + 0.0


def grid() -> list[GridPoint]:
    """Every case, axis by axis."""
    return [
        GridPoint(f"a{number:03d}{angle:+04d}", (x, y, z), float(angle))
        for number, (x, y, z) in enumerate(grid_axes().tolist())
        for angle in ANGLES_DEG
    ]


def sample(size: int = SAMPLE_SIZE) -> list[GridPoint]:
    """Fixed cases, stratified: the axes are taken evenly, and the angles by a stride that visits them all."""
    points, angles = grid(), len(ANGLES_DEG)
    stride = 37  # shares no factor with the number of angles
    return [points[case * AXES // size * angles + case * stride % angles] for case in range(size)]
