"""An answer with the mesh that it is on, and how it is carried to another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.refined.active_arcs import Riding, riding
from slewbench.solvers.refined.profile import Profile
from slewbench.solvers.scp.shooting import STEP_ANGLE
from slewbench.solvers.starts.search import Attempt


class Candidate(NamedTuple):
    """An attempt that is an answer to its task."""

    task: Task
    attempt: Attempt

    @property
    def objective(self) -> float:
        return self.attempt.objective

    @property
    def profile(self) -> Profile:
        return Profile.of(self.task, self.attempt.plan)

    @property
    def riding(self) -> Riding:
        return riding(self.task, self.attempt.plan)

    def carried(self, task: Task) -> Plan:
        """The plan on the mesh of another task. It is the same flight if that mesh has all this one's nodes."""
        old, tau = self.attempt.plan, task.mesh.tau
        at_nodes, halfway = self._integrals(tau), self._integrals((tau[:-1] + tau[1:]) / 2)
        points = np.vstack([old.points[:1], 2 * halfway - (at_nodes[:-1] + at_nodes[1:]) / 2, old.points[-1:]])
        attitudes, free = np.tile(quaternion.IDENTITY, (len(tau), 1)), np.tile(task.start_free, (len(tau), 1))
        flown = Samples(task, Plan(old.duration, attitudes, free, points), 1, STEP_ANGLE, chained=True)
        attitudes[1:], free[1:] = flown.attitudes[:, -1], flown.free[:, -1]
        attitudes /= np.linalg.norm(attitudes, axis=1, keepdims=True)
        # A descent aims at its guess's last attitude, so that is the problem's own, and not where the flight ended.
        assert task.problem.end_attitude is not None
        end = task.problem.end_attitude @ task.to_inertial.T
        attitudes[-1] = end if end @ old.attitudes[-1] > 0 else -end
        return Plan(old.duration, attitudes, free, points)

    def _integrals(self, tau: Array) -> Array:
        """r at any normalised times."""
        mesh, points = self.task.mesh, self.attempt.plan.points
        k = np.minimum(np.searchsorted(mesh.tau, tau, side="right") - 1, mesh.nodes - 2)
        share, r = ((tau - mesh.tau[k]) / mesh.steps[k])[:, None], mesh.values(points)
        return (1 - share) ** 2 * r[k] + 2 * share * (1 - share) * points[k + 1] + share**2 * r[k + 1]
