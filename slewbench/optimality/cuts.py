"""The times at which a cell must end, lest a perturbation gain by what a constraint cannot see inside it."""

import numpy as np

from slewbench.optimality.cells import Cells
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.margins import margin_table
from slewbench.problems.maneuvers.slew import Slew

_SAMPLES = 300
"""Over the flight, each about 0.01 rad from the last. A parabola through three then places a touch."""
_NEAR, _MOST_TOUCHES = 0.02, 8
"""A dip of a margin under the first may come to bind. More than the second lie on an active arc."""
_AT_REST = 1e-4
"""Of the greatest momentum. A wheel that stays under it draws 1e-8 of the energy, whichever way it turns."""

Samples = tuple[Array, Array, Array]
"""Evenly spaced times, with the states and torques at them."""


def even_samples(slew: Slew, cells: Cells) -> Samples:
    """The flight of the cells' torque."""
    times = np.linspace(0, cells.duration, _SAMPLES)
    flight = cells.flown(slew, times)
    rows = np.searchsorted(flight.times, times)
    return times, flight.states[rows], flight.torques[rows]


def touches(samples: Samples, constraint: Constraint) -> list[float]:
    """Where a margin dips near zero. A perturbation could cut the corner there between two edges."""
    (times, states, torques), found = samples, []
    for margins in margin_table(constraint, states, torques, times):
        inner, falls, rises = margins[1:-1], -np.diff(margins)[:-1], np.diff(margins)[1:]
        dips = np.flatnonzero((falls > 0) & (rises >= 0) & (inner < _NEAR))
        dips = dips[np.argsort(inner[dips])[:_MOST_TOUCHES]]
        vertices = (falls - rises)[dips] / (falls + rises)[dips] / 2
        found += (times[dips + 1] + vertices * times[1]).tolist()
    return found


def reversals(slew: Slew, cells: Cells) -> Array:
    """Where a wheel passes through rest. In a cell that spans that, braking would cancel what speeding up draws."""
    impulses = cells.mean * cells.widths
    after = slew.start_momentum + np.cumsum(impulses, axis=0)
    before = after - impulses
    cell, wheel = np.nonzero((before * after < 0) & (np.abs(impulses) > _AT_REST * np.abs(after).max()))
    return cells.edges[cell] - before[cell, wheel] / cells.mean[cell, wheel]
