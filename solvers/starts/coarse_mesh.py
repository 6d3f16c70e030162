"""A coarser mesh for a schedule with long legs, on which a descent does most of its work for a small share of the cost.

With momentum in the wheels, the cheapest path along a long leg is far from any guess, and dozens of steps away.
"""

from dataclasses import replace

import numpy as np

from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.flight import STEP_ANGLE, Samples, resampled_points
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.coordinates.task import Plan, Task

_BESIDE_TARGETS = np.array([-5, -1, 0, 1, 5])
"""The nodes that are kept, counted from each target's and from each end. Most of the torque is used there."""
_ALONG_LEGS = 24
"""Elsewhere one node in so many is kept."""
_LEAST_SAVING, _LEAST_NODES = 4, 1_000
"""It is worth a second descent if it has this many times fewer nodes, out of at least so many."""
_PARTS = 16
"""Of an interval, between which its attitudes are interpolated. The defects that this leaves are soon closed."""


def coarser(task: Relaxation) -> Relaxation | None:
    """The task on some of its nodes, among them all its targets'; or None if that would save little."""
    problem, nodes = task.problem, task.mesh.nodes
    if not isinstance(problem, Pointing) or nodes < _LEAST_NODES:
        return None
    beside = np.append(problem.target_nodes, [0, nodes - 1])[:, None] + _BESIDE_TARGETS
    kept = np.union1d(beside.clip(0, nodes - 1), np.arange(0, nodes, _ALONG_LEGS))
    return replace(task, mesh=Mesh(task.mesh.tau[kept])) if _LEAST_SAVING * len(kept) <= nodes else None


def carried(task: Task, plan: Plan, other: Task) -> Plan:
    """A plan on another task's mesh. It keeps its own states, as a flight of hours from the start would drift."""
    path = Samples(task, plan, _PARTS, STEP_ANGLE, chained=False)
    states = np.concatenate([path.attitudes, path.free], axis=2)[:, :-1].reshape(-1, 7)
    states, tau = np.vstack([states, np.append(plan.attitudes[-1], plan.free[-1])]), np.append(path.tau[:, :-1], 1.0)
    attitudes, free = np.hsplit(np.column_stack([np.interp(other.mesh.tau, tau, part) for part in states.T]), [4])
    points = resampled_points(other, plan.duration, task.mesh.tau * plan.duration, task.torques(plan))
    return Plan(plan.duration, attitudes / np.linalg.norm(attitudes, axis=1, keepdims=True), free, points)
