"""Polynomials in time, as rows: one for each Bernstein polynomial B on each interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slewbench.problems.checks import Array

STENCIL = 3
"""The control points that a row depends on: the one before its own, its own and the one after."""


class Stencils(NamedTuple):
    """Each row's control point, and its weights (rows x `STENCIL`) on the control points around that.

    A weight is zero outside the row's interval. Take the time s from 0 to 1 on an interval, and the degree d.

    Attributes:
        slope: gives the derivative, raised back to degree d.
        own: gives the polynomial itself. Both are multiplied by the interval's length over the mean length, so
            that the integral of a sum of them is its mean over the rows.
        plain, clocked: row m gets (d - m) s times its own link, less m (1 - s) times the link before. These cancel
            in the sum over rows, as (d - m) s B_m = (m + 1) (1 - s) B_(m+1). They are split between 1 and the row's
            clock, which is s shifted and scaled to have mean 0 and mean square 1 under the weight B_m.
    """

    points: NDArray[np.intp]
    slope: Array
    own: Array
    plain: Array
    clocked: Array


def stencils(knots: Array, degree: int) -> Stencils:
    """The rows of the intervals between `knots`, which rise from 0 to 1."""
    intervals = len(knots) - 1
    interval, place = np.divmod(np.arange(intervals * (degree + 1)), degree + 1)
    rest, zero = degree - place, np.zeros(len(place))
    mean = (place + 1) / (degree + 2)  # B_m is a beta distribution
    deviation = np.sqrt(mean * (1 - mean) / (degree + 3))
    return Stencils(
        points=interval * degree + place,
        slope=intervals * np.column_stack([-place, place - rest, rest]),
        own=intervals * np.column_stack([zero, np.diff(knots)[interval], zero]),
        plain=np.column_stack([-place * (1 - mean), rest * mean, zero]),
        clocked=np.column_stack([place * deviation, rest * deviation, zero]),
    )
