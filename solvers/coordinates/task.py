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
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, frozen
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory, unchecked_trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.mesh import Mesh, uniform


class Plan(NamedTuple):
    """A guess or an iterate: the duration (s), q and g at the nodes, and the control points of r."""

    duration: float
    attitudes: Array
    free: Array
    points: Array


def wheel_energy(spacecraft: Spacecraft, steps: Array, r: Array, slopes: Array) -> float:
    """Joules, exactly, from r and its slopes at nodes: r is monotonic but for a vertex where a torque passes zero."""
    assert spacecraft.rotor_inertia is not None
    before, after = slopes[:-1], slopes[1:]
    share = np.divide(before, before - after, out=np.zeros_like(before), where=before * after < 0)
    vertices = r[:-1] + before * share * steps[:, None] / 2
    levels, turning = r * np.abs(r), vertices * np.abs(vertices)
    variation = (np.abs(turning - levels[:-1]) + np.abs(levels[1:] - turning)).sum(axis=0)
    return float(variation @ (0.5 / spacecraft.rotor_inertia))


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, ready to transcribe.

    Attributes:
        start_point, start_free: r and g at the start.
        coupled: whether g can be other than zero.
        tolerances: what the answer will be judged by.
        tie_break: a factor on the price of null-space torque: see `Cost`.
    """

    problem: Problem
    spacecraft: Spacecraft
    mesh: Mesh
    start_point: Array
    start_free: Array
    coupled: bool
    tolerances: Tolerances
    tie_break: float = 0.0

    @classmethod
    def of(cls, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Self:
        spacecraft = problem.spacecraft
        start_point = problem.start_momentum if spacecraft.wheels else frozen(np.zeros(3))
        free = spacecraft.inertia @ problem.start_rate - spacecraft.torque_map @ start_point
        mesh = uniform(problem.nodes) if isinstance(problem, Slew) else Mesh(problem.node_times / problem.duration)
        coupled = not spacecraft.wheels or any(free.tolist())
        return cls(problem, spacecraft, mesh, start_point, free, coupled, tolerances)

    @property
    def states(self) -> int:
        """A node's unknowns in `ptr`: a turn and, without wheels, g. With them, g follows from the attitude."""
        return 3 if self.spacecraft.wheels else 6

    @property
    def strictness(self) -> float:
        """The factor, at most 1, by which the ends and the actuators' limits must be met more exactly than usual."""
        return (
            1.0
            if self.tolerances is DEFAULT_TOLERANCES
            else self._strictest("terminal_attitude_deg", "terminal_rate_deg_s", "limit")
        )

    def _strictest(self, *names: str) -> float:
        return min(1.0, *(getattr(self.tolerances, name) / getattr(DEFAULT_TOLERANCES, name) for name in names))

    @property
    def fixed_duration(self) -> float:
        """The duration if it is given, and otherwise 0."""
        return self.problem.duration or 0.0

    @cached_property
    def to_inertial(self) -> Array:
        """A plan's attitudes times this matrix are the problem's."""
        return quaternion.left_matrix(self.problem.start_attitude).T

    @cached_property
    def local_variations(self) -> Array:
        """From an interval's local unknowns (see `Samples`) to a turn, g, three points of p, and the duration."""
        variations = np.zeros((6 + 9 + 1, self.states + 3 * self.spacecraft.actuators + 1))
        variations[: self.states, : self.states] = np.eye(self.states)
        variations[6:-1, self.states : -1] = np.kron(np.eye(3), self.spacecraft.torque_map)
        variations[-1, -1] = 1.0
        return variations

    def free_at(self, attitudes: Array) -> Array:
        """g, for a body with wheels: the total momentum, in body axes."""
        return quaternion.rotate(quaternion.conjugate(attitudes), self.start_free)

    def rates(self, plan: Plan) -> Array:
        """The body rates at the nodes."""
        given = self.mesh.values(plan.points) @ self.spacecraft.torque_map.T
        return (plan.free + given) @ self.spacecraft.inverse_inertia

    def torques(self, plan: Plan) -> Array:
        """The torques at the nodes."""
        return self.mesh.slopes(plan.points) / plan.duration

    def energy(self, plan: Plan) -> float:
        """The wheels' energy (J)."""
        mesh = self.mesh
        return wheel_energy(self.spacecraft, mesh.steps, mesh.values(plan.points), mesh.slopes(plan.points))

    def trajectory(self, plan: Plan) -> Trajectory:
        """A finite plan, in the problem's own frame."""
        problem, spacecraft, r = self.problem, self.spacecraft, self.mesh.values(plan.points)
        return unchecked_trajectory(
            self.mesh.tau * plan.duration if isinstance(problem, Slew) else problem.node_times,
            self.torques(plan),
            quaternion.continuous(plan.attitudes @ self.to_inertial),
            (plan.free + r @ spacecraft.torque_map.T) @ spacecraft.inverse_inertia,
            r[:, : spacecraft.wheels].copy(),
        )
