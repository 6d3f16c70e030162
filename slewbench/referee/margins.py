"""The least value of a constraint's margin over a flight, between the rows too.

The flight is sampled closely enough that a smooth margin has at most one dip between three sample points. Then each
dip that could be the deepest is flown again, ever more finely.
"""

from functools import cached_property

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.margins import MarginError, margin_table
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.referee.flight import Flight, fly

_SAMPLE_ANGLE = 0.01
"""Radians of turn, or of nutation, between sample points."""
_LEAST_SAMPLES = 8
"""Between two rows, where the torque is linear and the momenta are parabolas."""
_MAX_SAMPLES = 5_000_000
_MAX_DIPS = 500
"""The deepest are followed. More than this can tie only along a boundary arc, where they are all alike."""
_ZOOMS, _ZOOM_SAMPLES = 4, 17
"""Each zoom narrows the spacing eightfold, and so the error 64-fold."""
_SAME_TIME = 1e-13
"""The share of the flight within which two sample points differ by rounding alone."""


class MarginSearch:
    """One flight, ready for the margins of any number of constraints, which turn on the sky at up to `sweep` rad/s."""

    def __init__(self, spacecraft: Spacecraft, flight: Flight, sweep: float = 0.0) -> None:
        self._spacecraft, self._flight, self._sweep = spacecraft, flight, sweep

    def least(self, constraint: Constraint) -> tuple[float, float]:
        """The least margin, and its time. It raises `MarginError` if that cannot be found."""
        seen, least = self._sampled, (np.inf, 0.0)
        for zoom in range(_ZOOMS + 1):
            margins = margin_table(constraint, seen.states, seen.torques, seen.times).min(axis=0)
            least = min(least, (float(margins.min()), float(seen.times[margins.argmin()])))
            if zoom < _ZOOMS:
                seen = self._flown(_around_dips(seen.times, margins))
        return least

    @cached_property
    def _sampled(self) -> Flight:
        flight, spacecraft = self._flight, self._spacecraft
        momentum = flight.states[:, 4:7] @ spacecraft.inertia + flight.states[:, 7:] @ spacecraft.wheel_axes
        nutation = np.linalg.norm(momentum, axis=1).max() * np.linalg.norm(spacecraft.inverse_inertia, 2)
        spans = np.diff(flight.times)
        fastest = max(flight.peak_rate.value, nutation) + self._sweep
        samples = np.maximum(np.ceil(spans * fastest / _SAMPLE_ANGLE), _LEAST_SAMPLES)
        if samples.sum() > _MAX_SAMPLES:
            raise MarginError(f"the flight would need over {_MAX_SAMPLES:,} sample points")
        marks = np.append(0, np.cumsum(samples))
        return self._flown(np.interp(np.arange(marks[-1]), marks, flight.times))

    def _flown(self, times: Array) -> Flight:
        return fly(self._spacecraft, self._flight.states[0], self._flight.trajectory, times)


def _around_dips(times: Array, margins: Array) -> Array:
    """Finer times on both sides of each sample that is no higher than its neighbours and may hide the least."""
    blur = _SAME_TIME * times[-1]
    padded, gaps = np.pad(margins, 1, mode="reflect"), np.abs(np.diff(np.pad(times, 1, mode="reflect")))
    rise_before, rise_after = padded[:-2] - margins, padded[2:] - margins
    # A dip is convex, so it falls no faster on one side of a sample point than it rises on the other.
    # Beside a jump there is no other side to tell by.
    smooth = np.minimum(gaps[:-1], gaps[1:]) > blur
    ratios = np.divide(gaps[1:], gaps[:-1], out=np.ones_like(times), where=smooth)
    floors = np.where(smooth, margins - np.maximum(rise_before * ratios, rise_after / ratios), -np.inf)
    dips = np.flatnonzero((rise_before >= 0) & (rise_after >= 0) & (floors <= margins.min()))
    dips = dips[np.argsort(margins[dips])[:_MAX_DIPS]]
    earlier = times[(np.searchsorted(times, times[dips] - blur, side="left") - 1).clip(min=0)]
    later = times[np.searchsorted(times, times[dips] + blur, side="right").clip(max=len(times) - 1)]
    return np.linspace(earlier, later, _ZOOM_SAMPLES).ravel()
