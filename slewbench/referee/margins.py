"""The least value of a constraint's margin over a flight, between the rows too.

The flight is looked at closely enough that a smooth margin has at most one dip between three looks. Then each dip
that could be the deepest is flown again, ever more finely.
"""

from functools import cached_property, reduce

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.constraints import Constraint, Instant
from slewbench.problems.spacecraft import Spacecraft
from slewbench.referee.flight import Flight, fly

_LOOK_ANGLE = 0.01
"""Radians of turn, or of nutation, between looks."""
_LEAST_LOOKS = 8
"""Between two rows, where the torque is linear and the momenta are parabolas."""
_MAX_LOOKS = 5_000_000
_MAX_DIPS = 500
"""The deepest are followed. More than this can tie only along an edge that is ridden, where they are all alike."""
_ZOOMS, _ZOOM_LOOKS = 3, 17
"""Each zoom narrows the spacing eightfold, and so the error 64-fold."""


class MarginSearch:
    """One flight, ready for the margins of any number of constraints."""

    def __init__(self, spacecraft: Spacecraft, flight: Flight) -> None:
        self._spacecraft, self._flight = spacecraft, flight

    def least(self, constraint: Constraint) -> tuple[float, float]:
        """The least margin, and its time. It raises whatever the margin does, or `ValueError` if that is no number."""
        seen, least = self._looks, (np.inf, 0.0)
        for zoom in range(_ZOOMS + 1):
            margins = _margins(constraint, seen)
            least = min(least, (float(margins.min()), float(seen.times[margins.argmin()])))
            if zoom < _ZOOMS:
                seen = self._flown(_around_dips(seen.times, margins))
        return least

    @cached_property
    def _looks(self) -> Flight:
        flight, spacecraft = self._flight, self._spacecraft
        momentum = flight.states[:, 4:7] @ spacecraft.inertia + flight.states[:, 7:] @ spacecraft.wheel_axes
        nutation = np.linalg.norm(momentum, axis=1).max() * np.linalg.norm(spacecraft.inverse_inertia, 2)
        spans = np.diff(flight.times)
        looks = np.maximum(np.ceil(spans * max(flight.peak_rate.value, nutation) / _LOOK_ANGLE), _LEAST_LOOKS)
        if looks.sum() > _MAX_LOOKS:
            raise ValueError(f"the flight would need over {_MAX_LOOKS:,} looks")
        marks = np.append(0, np.cumsum(looks))
        return self._flown(np.interp(np.arange(marks[-1]), marks, flight.times))

    def _flown(self, times: Array) -> Flight:
        return fly(self._spacecraft, self._flight.states[0], self._flight.trajectory, times)


def _margins(constraint: Constraint, flight: Flight) -> Array:
    states = flight.states.T
    now = Instant(list(states[:4]), list(states[4:7]), list(states[7:]), list(flight.torques.T))
    with np.errstate(all="ignore"):
        parts = [np.broadcast_to(part, flight.times.shape) for part in constraint.margins(now)]
    if not parts or any(part.dtype.kind not in "fi" for part in parts):
        raise ValueError("its margin is not a number")
    least = reduce(np.minimum, parts)
    if not np.isfinite(least).all():
        raise ValueError(f"its margin is not finite at t = {flight.times[np.isfinite(least).argmin()]:.6g} s")
    return least


def _around_dips(times: Array, margins: Array) -> Array:
    """Finer times on both sides of each look that is no higher than its neighbours and may hide the least value."""
    padded = np.pad(margins, 1, mode="reflect")
    before, after = padded[:-2], padded[2:]
    floors = margins - (np.maximum(before, after) - margins)  # a dip is no deeper than its sides are high
    dips = np.flatnonzero((margins <= before) & (margins <= after) & (floors <= margins.min()))
    dips = dips[np.argsort(floors[dips])[:_MAX_DIPS]]
    earlier = times[(np.searchsorted(times, times[dips], side="left") - 1).clip(min=0)]
    later = times[np.searchsorted(times, times[dips], side="right").clip(max=len(times) - 1)]
    return np.linspace(earlier, later, _ZOOM_LOOKS).ravel()
