"""The numbers that make a collocation model into one case: starting values, bounds and scales, block by block."""

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.energy import fill_sizes
from slewbench.solvers.constraints.protocol import Case, Relaxation, Values
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.nlp.model import SMOOTHING


def _from_start(values: Array, first: ArrayLike, unit: ArrayLike, limit: ArrayLike = np.inf) -> Values:
    """A state whose first row is given."""
    upper = np.broadcast_to(limit, values.shape).copy()
    lower, values = -upper, values.copy()
    values[0] = lower[0] = upper[0] = first
    return Values(values, unit, lower, upper)


def case(task: Relaxation, cost: Cost, terminal: Terminal, guess: Plan, segments: int, margin: float) -> Case:
    """The case that starts from `guess`, with its epigraph variables `margin` units clear of their bounds."""
    spacecraft, mesh, problem, units = task.spacecraft, task.mesh, task.problem, cost.units
    knots = np.linspace(0, mesh.nodes - 1, (mesh.nodes - 1) * segments + 1)
    attitudes, free = (
        np.column_stack([np.interp(knots, np.arange(mesh.nodes), column) for column in states.T])
        for states in (guess.attitudes, guess.free)
    )
    half_angle, step = min(units.angle / 2, 1.0), guess.duration / (mesh.nodes - 1)
    torque_unit = np.minimum(spacecraft.max_torque, units.point / step)
    caps = spacecraft.max_momentum if spacecraft.wheels else np.inf
    torques = task.torques(guess)
    variables = {
        "duration": Values(guess.duration, guess.duration, max(1e-3 * guess.duration, problem.terminal.earliest))
        if cost.time
        else Values.pinned(guess.duration),
        "attitude": _from_start(attitudes / np.linalg.norm(attitudes, axis=1, keepdims=True), [0, 0, 0, 1], half_angle),
        "free_momentum": _from_start(free, task.start_free, units.momentum),
        "control_point": _from_start(guess.points, task.start_point, units.point, caps),
        "torque": Values(torques, torque_unit, -spacecraft.max_torque, spacecraft.max_torque),
        "start_attitude": Values.pinned(problem.start_attitude),
        "null_space": Values.pinned(cost.null_space),
    }
    constraint_units: dict[str, ArrayLike] = {
        "kinematics": half_angle,
        "gyroscopics": units.momentum,
        "torque_integral": np.tile(units.point, mesh.nodes),
    }
    if not isinstance(problem, Slew):
        for goals in cost.goals:
            least = goals.allowance / goals.unit(units)
            misses = goals.misses(guess.attitudes, task.rates(guess)) / goals.unit(units)
            variables[goals.name] = Values(misses + least + margin, 1.0, max(least, SMOOTHING / 2))
        effort_unit = units.point.mean() / np.median(mesh.spans * guess.duration)
        variables["effort"] = Values(np.linalg.norm(torques, axis=1) / effort_unit + margin, 1.0, SMOOTHING / 2)
    found = Case(variables, constraint_units, units.cost)
    terminal.fill(found)
    if cost.energy:
        fill_sizes(found, task, guess, cost, margin, units.cost * (mesh.nodes - 1))
    for transcription in task.imposed:
        transcription.fill(found, task, guess, cost, margin)
    return found


def plan(task: Task, values: dict[str, Array], guess: Plan, segments: int) -> Plan:
    """The plan that a model's variables hold."""
    free = values["free_momentum"][::segments] if task.coupled else guess.free
    duration = float(values.get("duration", guess.duration))
    # IPOPT keeps the torques within their bounds exactly, and the control points only to its tolerance.
    gains = np.cumsum(values["torque"] * task.mesh.spans[:, None] * duration, axis=0)
    return Plan(duration, values["attitude"][::segments], free, task.start_point + np.pad(gains, ((1, 0), (0, 0))))
