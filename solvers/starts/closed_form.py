"""A check on an optimiser's claim: no optimum is worse than the closed form by more than its mesh explains."""

from dataclasses import replace
from math import inf

import numpy as np

from slewbench.problems.conditions.limits import MaxRate
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import wheel_energy
from slewbench.solvers.eigenaxis import Eigenaxis
from slewbench.solvers.protocol import Solution, Status

_STOPPING = 1e-3
"""The share of its objective by which a solver may stop short, on any mesh."""
_ENERGY_POWER = 4
"""The least energy goes as the square of the rate, and a mesh costs the rate twice what it costs a least time."""


def objective_of(slew: Slew, path: Trajectory) -> float:
    """As a method's own trajectory claims it."""
    if slew.objective.free_duration:
        return path.duration
    assert path.momenta is not None
    return wheel_energy(slew.spacecraft, np.diff(path.times), path.momenta, path.torques)


def held_to_closed_form(problem: Problem, solution: Solution) -> Solution:
    """The solution, which is no longer `solved` if the closed form is clearly better."""
    if not (isinstance(problem, Slew) and solution.status is Status.SOLVED and solution.trajectory):
        return solution
    if problem.end is not None or problem.has_moving_end or any(problem.start_momentum.tolist()):
        return solution  # there is none
    found, max_rate = objective_of(problem, solution.trajectory), problem.limit(MaxRate) or inf
    if problem.objective.free_duration:  # nearly every answer passes this, which is far quicker
        unhindered = geometry(problem.spacecraft).envelope.time_of(problem.rotations[0], max_rate)
        if found <= unhindered * (1 + _STOPPING):
            return solution
    turn = Eigenaxis().solve(problem).trajectory
    if turn is None or found <= (closed := objective_of(problem, turn)) * _allowed(problem, turn):
        return solution
    unit = problem.objective.unit
    message = (
        f"this is only a local optimum: the closed form, eigenaxis, takes {closed:.6g} {unit} against its {found:.6g}"
    )
    return replace(solution, status=Status.ACCEPTABLE, message=message)


def _allowed(slew: Slew, turn: Trajectory) -> float:
    """The factor that the mesh explains.

    Spreading each switch of torque over a step loses under a step in all, and less if the arcs between the switches
    are longer than one.
    """
    step, arcs = 1 / (slew.nodes - 1), np.diff(turn.times) / turn.duration
    if slew.all_constraints or slew.duration:
        lost = step * (1 if slew.objective.free_duration else _ENERGY_POWER)
    else:
        lost = step * min(step / arcs[arcs > 0][0], 1.0)
    return (1 + _STOPPING) / (1 - lost) if lost < 1 else inf
