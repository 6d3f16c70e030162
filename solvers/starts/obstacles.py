"""Constraints that mark attitudes as out of bounds, and their margins along paths that are only drawn."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import Relaxation


def obstacles(task: Relaxation) -> list[Margin]:
    """The imposed constraints that a path must steer round."""
    return [item for item in task.imposed if isinstance(item, Margin) and item.is_obstacle]


def along_paths(task: Relaxation, paths: Array, times: Array) -> Instant:
    """At attitudes that are relative to the task's start."""
    rest = (np.zeros((size, 1)) for size in (3, task.spacecraft.wheels, task.spacecraft.actuators))
    return Instant._make([np.moveaxis(paths @ task.to_inertial, -1, 0), *rest])._replace(time=times)


def margins_at(task: Relaxation, now: Instant) -> Array:
    """margins x paths x points."""
    return np.nan_to_num(np.concatenate([obstacle.values(now) for obstacle in obstacles(task)]))
