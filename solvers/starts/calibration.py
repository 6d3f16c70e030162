"""Make the limits on the control points bind just where the true limits do.

Bezier points overstate the energy of an interval in which power changes sign, and with stored momentum they
only approximate the body rate. So a plan is flown, and the limit imposed is scaled by bound / truth.
"""

from dataclasses import replace

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.limits import Limits
from slewbench.solvers.coordinates.flow import propagate
from slewbench.solvers.coordinates.task import Plan, Task

_SAMPLES = 128
_OVER, _UNDER = 1e-4, 1e-4
"""The shares of a limit by which a flight may exceed it, and fall short of it when it binds."""


def rate_points(task: Task, plan: Plan) -> Array:
    """The middle Bezier point of the body rate on each interval."""
    given = plan.points[1:-1] @ task.spacecraft.torque_map.T
    return (given + (plan.free[:-1] + plan.free[1:]) / 2) @ task.spacecraft.inverse_inertia


def bounds(task: Task, plan: Plan) -> dict[str, float]:
    """What the control points make of each quantity that is limited, by the name of its limit."""
    found, rotors = {}, task.spacecraft.rotor_inertia
    if task.limits.max_rate:
        found["max_rate"] = float(np.linalg.norm(rate_points(task, plan), axis=1).max())
    if task.limits.electrical and rotors is not None:
        power = np.abs(task.mesh.power_points(plan.points)[0]) @ (1 / rotors)
        found |= {"max_power": power.max() / plan.duration, "max_energy": float(task.mesh.power_forms.weights @ power)}
    return {name: value for name, value in found.items() if getattr(task.limits, name)}


def recalibrated(task: Task, plan: Plan) -> tuple[Limits, float]:
    """The limits to impose next, unchanged if they serve, and the share by which this plan passes the true ones."""
    wanted, spacecraft = task.problem.limits, task.spacecraft
    if not wanted.max_energy and not (wanted.max_rate and task.coupled):
        return task.limits, 0.0
    nodes = np.arange(task.mesh.nodes)
    fine = np.linspace(0, nodes[-1], _SAMPLES * nodes[-1] + 1)
    torques = np.column_stack([np.interp(fine, nodes, column) for column in task.torques(plan).T])
    flown = propagate(
        spacecraft, task.problem.start_state, np.interp(fine, nodes, task.mesh.tau) * plan.duration, torques
    )
    bound, changes = bounds(task, plan), {}
    peak = np.linalg.norm(flown[:, 4:7], axis=1).max()
    excess = peak / (wanted.max_rate or np.inf) - 1
    if wanted.max_rate and peak > wanted.max_rate * (1 + _OVER):
        changes["max_rate"] = bound["max_rate"] * wanted.max_rate / peak
    if wanted.max_energy and task.limits.max_energy and spacecraft.rotor_inertia is not None:
        energy = np.abs(np.diff(flown[:, 7:] ** 2, axis=0)).sum(axis=0) @ (0.5 / spacecraft.rotor_inertia)
        excess = max(excess, energy / wanted.max_energy - 1)
        binding = bound["max_energy"] > task.limits.max_energy * (1 - _OVER)
        if energy > wanted.max_energy * (1 + _OVER) or (binding and energy < wanted.max_energy * (1 - _UNDER)):
            changes["max_energy"] = bound["max_energy"] * wanted.max_energy / energy
    return replace(task.limits, **changes), excess
