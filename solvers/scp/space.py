"""The unknowns of the sparse subproblem: steps in attitude, free momentum, control points and duration."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.quaternion import cross_matrices
from slewbench.solvers.conic.blocks import BORDER, FIXED, Blocks, Term, Unknowns, not_negative
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan

# A node's state, the first control point of the interval after it, then that interval's equations. So each equation has
# unknowns before it to give it a pivot, and each unknown is tied to as few later ones as can be.
_POINT, DYNAMICS, _STATE = 0.0, 0.25, -0.5
_JUST_BEFORE = 0.6
_FIRST_SHARE = 3e-3
"""The share of its full price at which a slew's virtual control starts. That is still more than it could usually save,
but not so much that a guess which cuts into a cone is torn out of shape to clear it in one step."""
_SWINGING = 1.1
"""Times as far as the rate alone needs, from which the control points no longer stand for it."""
_DURATION_STIFFNESS = 0.1
"""Against the whole path's. The duration enters almost linearly, so it needs little holding back."""


class SparseSpace:
    """Columns, scaled by the size of one guess."""

    def __init__(self, task: Relaxation, guess: Plan, cost: Cost) -> None:
        self.task, self.guess, self.cost, self.unknowns = task, guess, cost, Unknowns()
        units, nodes = cost.units, task.mesh.nodes
        bend = min(units.leg, 1.0)  # the kinematics bend in proportion to the angle
        # With stored momentum, a turn swings g and r far more than the rate, so the rate has a trust region of its own.
        swing = 1 + float(np.linalg.norm(task.start_free)) * min(units.leg, 1.0) / units.momentum
        self.rate_stiffness = bend / units.rate**2 if swing > _SWINGING or geometry(task.spacecraft).is_slender else 0.0

        def after_start(
            rows: int, width: int, unit: Array | float, stage: float, reach: float, wanted: bool = True
        ) -> np.ndarray:
            columns = np.full((rows, width), FIXED)
            if wanted:
                stages = np.arange(1, rows, dtype=float)[:, None] + stage
                columns[1:] = self.unknowns.take((rows - 1, width), unit, stages, stiffness=bend / reach**2)
            return columns

        self.turns = after_start(nodes, 3, units.angle, _STATE, units.leg / units.angle)
        self.free = after_start(nodes, 3, units.momentum, _STATE, swing, not task.spacecraft.wheels)
        self.points = after_start(nodes + 1, task.spacecraft.actuators, units.point, _POINT, swing)
        self.duration = np.full((1, 1), FIXED)
        if task.problem.objective.free_duration:
            stiffness = _DURATION_STIFFNESS * nodes * bend
            self.duration = self.unknowns.take((1, 1), guess.duration, price=cost.time, stiffness=stiffness)
        self.steps = self.unknowns.count
        """The columns from here on are slack variables, and are no steps but values."""
        self.states = np.hstack([self.turns, self.free])[:, : task.states]
        points = task.mesh.local(self.points).reshape(nodes - 1, -1)
        self.local = np.hstack([self.states[:-1], points, self.duration.repeat(nodes - 1, axis=0)])
        self.first_share = _FIRST_SHARE if isinstance(task.problem, Slew) else 1.0
        self.virtual_columns: list[np.ndarray] = []

    def stages(self, points: np.ndarray) -> Array:
        return points + _POINT - _JUST_BEFORE

    def rate_terms(self, nodes: np.ndarray, plan: Plan) -> list[Term]:
        spacecraft, shares = self.task.spacecraft, self.task.mesh.blend[nodes, None, None]
        effect = spacecraft.inverse_inertia @ spacecraft.torque_map
        terms: list[Term] = [(self.points[nodes], shares * effect), (self.points[nodes + 1], (1 - shares) * effect)]
        if not spacecraft.wheels:
            return [*terms, (self.free[nodes], spacecraft.inverse_inertia)]
        if self.task.coupled:  # a turn a changes g by g x a
            terms.append((self.turns[nodes], spacecraft.inverse_inertia @ cross_matrices(plan.free[nodes])))
        return terms

    def virtual(self, size: int = 1, stages: Array | float = BORDER) -> tuple[np.ndarray, Blocks]:
        """A row of columns for each of `stages`, in a unit that is at first worth as much as one of anything else."""
        unit, where = self.cost.units.cost / (self.cost.penalty * self.first_share), np.reshape(stages, (-1, 1))
        columns = self.unknowns.take((len(where), size), unit, where, price=self.cost.penalty)
        self.virtual_columns.append(columns)
        return columns, not_negative(columns, unit)
