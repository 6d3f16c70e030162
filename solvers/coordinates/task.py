"""A problem and a candidate answer in the coordinates that `nlp` and `ptr` share.

Attitudes are relative to the start. The torques are held as the control points of their integral r (see `mesh`).
With the torque map B, p = B r is the momentum that the actuators have given the body, and the rate is replaced
by the free momentum g = J w - p:

    q' = q (w, 0) / 2        g' = -w x (g + e p)        w = J^-1 (g + p)

where e is 1 for external torques and 0 for wheels. For wheels g is the total angular momentum, so if it starts
at zero it stays there and drops out of the problem.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.limits import Limits
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.problems.spacecraft import Spacecraft
from slewbench.problems.trajectory import Trajectory
from slewbench.solvers.coordinates.mesh import Mesh, uniform


class Plan(NamedTuple):
    """A guess or an iterate: the duration (s), q and g at the nodes, and the control points of r."""

    duration: float
    attitudes: Array
    free: Array
    points: Array


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, ready to transcribe.

    Attributes:
        limits: those to impose on the control points, which `search` calibrates against the true ones.
        start_point, start_free: r and g at the start.
        coupled: whether g is a state.
    """

    problem: Problem
    spacecraft: Spacecraft
    mesh: Mesh
    limits: Limits
    start_point: Array
    start_free: Array
    coupled: bool

    @classmethod
    def of(cls, problem: Problem) -> Task:
        spacecraft = problem.spacecraft
        start_point = problem.start_momentum if spacecraft.wheels else np.zeros(3)
        free = -spacecraft.torque_map @ start_point
        if isinstance(problem, Slew):
            mesh, free = uniform(problem.nodes), free + spacecraft.inertia @ problem.start_rate
        else:
            mesh = Mesh(problem.node_times / problem.duration)
        coupled = not spacecraft.wheels or bool(free.any())
        return cls(problem, spacecraft, mesh, problem.limits, start_point, free, coupled)

    def rates(self, plan: Plan) -> Array:
        """The body rates at the nodes."""
        given = self.mesh.values(plan.points) @ self.spacecraft.torque_map.T
        return (plan.free + given) @ self.spacecraft.inverse_inertia

    def torques(self, plan: Plan) -> Array:
        """The torques at the nodes."""
        return self.mesh.slopes(plan.points) / plan.duration

    def plan(self, duration: float, attitudes: Array, rates: Array, points: Array) -> Plan:
        """The plan with these rates, or with those of the control points if they leave no choice."""
        if not self.coupled:
            return Plan(duration, attitudes, np.zeros_like(rates), points)
        free = rates @ self.spacecraft.inertia - self.mesh.values(points) @ self.spacecraft.torque_map.T
        free[0] = self.start_free
        return Plan(duration, attitudes, free, points)

    def trajectory(self, plan: Plan) -> Trajectory:
        """The plan in the problem's own frame."""
        problem = self.problem
        return Trajectory(
            self.mesh.tau * plan.duration if isinstance(problem, Slew) else problem.node_times,
            self.torques(plan),
            plan.attitudes @ quaternion.left_matrix(problem.start_attitude).T,
            self.rates(plan),
            self.mesh.values(plan.points)[:, : self.spacecraft.wheels],
        )
