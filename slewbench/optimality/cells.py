"""A few cells that resolve a flight of any number of rows, and its torque on them."""

from dataclasses import dataclass

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import MaxTorqueRate
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.referee.flight import Flight, fly

_EVEN_CELLS = 36
"""Spread evenly over time, for what is smooth."""
_EVEN_CELLS_FOR_RAMPS = 80
"""In their place under a torque-rate limit. There the slope switches, which the torque's variation does not show."""
_SWITCH_CELLS = 56
"""Spread evenly over the torque's variation: about six a switch, which then costs 1/36 of what it costs the flight."""
_END_GROWTH, _END_CELLS_PER_SPIN_UP = 1.6, 4
"""Cells grow by this ratio from each end, starting at this part of the time that full torque takes to reach top speed.
A slow flight's first rows can be far longer than that."""
_NARROWEST = 1e-6
"""Of the flight. A switch misplaced by this much costs about its square."""


@dataclass(frozen=True, eq=False)
class Cells:
    """A torque that is linear in each cell, and may jump between them.

    Attributes:
        edges: s from the start.
        mean, rise: N m, cells x actuators: the torque at the middle, and its change from edge to edge.
    """

    edges: Array
    mean: Array
    rise: Array

    @classmethod
    def fitted(cls, trajectory: Trajectory, edges: Array) -> "Cells":
        """The least-squares fit. It keeps each cell's impulse and first moment, so it flies all but the same path."""
        times, torques = trajectory.times - trajectory.times[0], trajectory.torques
        cuts = np.union1d(times, edges)
        row = np.searchsorted(times, cuts[:-1], side="right") - 1
        cell = np.searchsorted(edges, cuts[:-1], side="right") - 1
        spans, widths = np.diff(cuts)[:, None], np.diff(edges)[:, None]
        row_spans, changes = np.diff(times)[row, None], np.diff(torques, axis=0)[row]
        values = torques[row] + changes * (((cuts[:-1] - times[row])[:, None] + spans / 2) / row_spans)
        offsets = (cuts[:-1] - edges[cell])[:, None] + (spans - widths[cell]) / 2
        moments = spans * (values * offsets + changes * (spans / row_spans) * spans / 12)
        firsts = np.searchsorted(cuts, edges[:-1])
        mean = np.add.reduceat(values * spans, firsts) / widths
        return cls(edges, mean, 12 * np.add.reduceat(moments, firsts) / widths**2)

    @property
    def duration(self) -> float:
        """Seconds."""
        return float(self.edges[-1])

    @property
    def widths(self) -> Array:
        """Seconds, as a column."""
        return np.diff(self.edges)[:, None]

    @property
    def middles(self) -> Array:
        """Seconds from the start."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def trajectory(self) -> Trajectory:
        """Two rows a cell."""
        torques = np.stack([self.mean - self.rise / 2, self.mean + self.rise / 2], axis=1)
        return Trajectory(np.repeat(self.edges, 2)[1:-1], torques.reshape(-1, self.mean.shape[1]))

    def flown(self, slew: Slew, times: Array) -> Flight:
        """The referee's flight, with rows at these times too."""
        return fly(slew.spacecraft, slew.start_state, self.trajectory, times)

    def cut(self, times: Array) -> "Cells":
        """The same torque, with edges at these times too."""
        return Cells.fitted(self.trajectory, _merged(np.append(self.edges, times), self.duration))

    def spin_up(self, slew: Slew) -> float:
        """The seconds that full torque would take to give any actuator's greatest impulse, or the starting rate."""
        spacecraft = slew.spacecraft
        start = np.linalg.pinv(spacecraft.torque_map) @ spacecraft.inertia @ slew.start_rate
        impulses = np.vstack([start, np.cumsum(self.mean * self.widths, axis=0)])
        return max(float(np.abs(impulses / spacecraft.max_torque).max()), _NARROWEST * self.duration)


def resolved(slew: Slew, trajectory: Trajectory) -> Cells:
    """Cells that are fine where the torque changes and at the ends, since a better flight switches near there."""
    times, duration = trajectory.times - trajectory.times[0], trajectory.duration
    changes = np.abs(np.diff(trajectory.torques, axis=0) / slew.spacecraft.max_torque).max(axis=1)
    variation = np.append(0, np.cumsum(changes))
    even = _EVEN_CELLS if slew.limit(MaxTorqueRate) is None else _EVEN_CELLS_FOR_RAMPS
    progress = even * times / duration + _SWITCH_CELLS * variation / (variation[-1] or 1)
    edges = _merged(np.interp(np.arange(1, progress[-1]), progress, times), duration)
    first = Cells.fitted(trajectory, edges).spin_up(slew) / _END_CELLS_PER_SPIN_UP
    last = _END_GROWTH * duration / even
    graded = np.exp(np.arange(np.log(first), np.log(last), np.log(_END_GROWTH)))
    return Cells.fitted(trajectory, _merged(np.concatenate([edges, graded, duration - graded]), duration))


def _merged(times: Array, duration: float) -> Array:
    """Edges from 0 to the duration, at those of the times that are not too close together."""
    least = _NARROWEST * duration
    inner = np.sort(times[(times > least) & (times < duration - least)])
    return np.concatenate([[0], inner[np.diff(inner, prepend=0) > least], [duration]])
