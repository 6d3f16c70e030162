"""Trajectories and PTR histories as pandas tables."""

from collections.abc import Sequence
from typing import get_type_hints

import pandas as pd

from slewbench.formats.tables.writing import trajectory_table
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.protocol import Iteration


def trajectory_frame(trajectory: Trajectory) -> pd.DataFrame:
    """The columns of the trajectory's CSV file. Time is no index, as a jump repeats it."""
    headings, values = trajectory_table(trajectory)
    table = pd.DataFrame(values, columns=headings)
    table.attrs = {"epoch": trajectory.epoch and trajectory.epoch.isoformat(), "frame": trajectory.frame}
    return table


def history_frame(history: Sequence[Iteration]) -> pd.DataFrame:
    """A row for each iteration, counted from 1. An empty history has the same columns and types."""
    index = pd.RangeIndex(1, len(history) + 1, name="iteration")
    return pd.DataFrame(list(history), columns=Iteration._fields, index=index).astype(get_type_hints(Iteration))
