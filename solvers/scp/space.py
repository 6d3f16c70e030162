"""The unknowns of the staged subproblem: steps in attitude, free momentum, control points and duration."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import BORDER, FIXED, Blocks, Unknowns, not_negative
from slewbench.solvers.coordinates.goals import Cost
from slewbench.solvers.coordinates.task import Plan, Task

# An interval's last control point, then its equations, then the state that it ends in: a Kalman filter's order, in which
# no pivot is a difference of large numbers.
_POINT, DYNAMICS, _STATE = -2.0, 0.25, -0.5
_JUST_BEFORE = 0.1
_DURATION_STIFFNESS = 0.1
"""Against the whole path's. The duration enters almost linearly, so it needs little holding back."""


class StagedSpace:
    """Columns, scaled by the size of one guess. Without `states`, the attitudes and g are left to follow the flight."""

    def __init__(self, task: Task, guess: Plan, cost: Cost, *, states: bool) -> None:
        self.task, self.guess, self.cost, self.unknowns = task, guess, cost, Unknowns()
        units, nodes = cost.units, task.mesh.nodes
        bend = min(units.angle, 1.0)  # the kinematics bend in proportion to the angle

        def after_start(rows: int, width: int, unit: Array | float, stage: float, wanted: bool = True) -> np.ndarray:
            columns = np.full((rows, width), FIXED)
            if wanted:
                stages = np.arange(1, rows)[:, None] + stage
                columns[1:] = self.unknowns.take((rows - 1, width), unit, stages, stiffness=bend)
            return columns

        self.turns = after_start(nodes, 3, units.angle, _STATE, states)
        self.free = after_start(nodes, 3, units.momentum, _STATE, states and task.coupled)
        self.points = after_start(nodes + 1, task.spacecraft.actuators, units.point, _POINT)
        self.duration = np.full((1, 1), FIXED)
        if task.problem.objective.free_duration:
            stiffness = _DURATION_STIFFNESS * nodes * bend
            self.duration = self.unknowns.take((1, 1), guess.duration, price=cost.time, stiffness=stiffness)
        self.steps = self.unknowns.count
        """The columns from here on are slack variables, and are no steps but values."""
        self.states = np.hstack([self.turns, self.free])[:, : task.states]
        points = task.mesh.local(self.points).reshape(nodes - 1, -1)
        self.local = np.hstack([self.states[:-1], points, self.duration.repeat(nodes - 1, axis=0)])
        self.virtual_columns: list[np.ndarray] = []

    def stages(self, points: np.ndarray) -> Array:
        return points + _POINT - _JUST_BEFORE

    def virtual(self, size: int = 1) -> tuple[np.ndarray, Blocks]:
        unit = self.cost.units.cost / self.cost.penalty  # what is worth as much as one unit of anything else
        columns = self.unknowns.take((1, size), unit, BORDER, price=self.cost.penalty)
        self.virtual_columns.append(columns)
        return columns, not_negative(columns, unit)
