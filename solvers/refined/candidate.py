"""An answer with the mesh that it is on, and how it is carried to another."""

from __future__ import annotations

from typing import NamedTuple

from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.flight import resampled
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.refined.active_arcs import ActiveArcs, active_arcs
from slewbench.solvers.refined.profile import Profile
from slewbench.solvers.starts.search import Attempt


class Candidate(NamedTuple):
    """An attempt that is an answer to its task."""

    task: Relaxation
    attempt: Attempt

    @property
    def objective(self) -> float:
        return self.attempt.objective

    @property
    def profile(self) -> Profile:
        return Profile.of(self.task, self.attempt.plan)

    @property
    def active_arcs(self) -> ActiveArcs:
        return active_arcs(self.task, self.attempt.plan)

    def carried(self, task: Task) -> Plan:
        """The plan on the mesh of another task. It is the same flight if that mesh has all this one's nodes."""
        plan = self.attempt.plan
        return resampled(task, plan.duration, self.task.mesh.tau * plan.duration, self.task.torques(plan))
