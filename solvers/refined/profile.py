"""A torque history without its units, and where its nodes hold it back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.task import Plan, Task

_LEAST_EFFORT = 1e-12
"""Keeps a slew that uses no torque from dividing by zero."""


class Profile(NamedTuple):
    """Torques over their limits (nodes x actuators), at normalised times `tau`."""

    tau: Array
    torques: Array

    @classmethod
    def of(cls, task: Task, plan: Plan) -> Profile:
        return cls(task.mesh.tau, task.torques(plan) / task.spacecraft.max_torque)

    def effort(self) -> float:
        """The mean load of the most loaded actuator. A slew that coasts does all its work in this share of its time."""
        return max(float(np.trapezoid(np.abs(self.torques).max(axis=1), self.tau)), _LEAST_EFFORT)

    def kinks(self) -> Array:
        """How far each node's torques are from the line between its neighbours'. The ends have none."""
        steps, changes = np.diff(self.tau)[:, None], np.diff(self.torques, axis=0)
        found = np.zeros(len(self.tau))
        found[1:-1] = np.abs((changes[:-1] * steps[1:] - changes[1:] * steps[:-1]) / (steps[:-1] + steps[1:])).max(
            axis=1
        )
        return found
