"""The paper's initial guess."""

from dataclasses import replace

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.catalogue import relaxations
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.paper.subproblem import Nominal
from slewbench.solvers.starts.pointing_guess import through_targets
from slewbench.solvers.starts.routes import route_by


def slerp(problem: Problem) -> Nominal:
    """SLERP attitudes, the first way round that is allowed, and zero rate, momentum and torque."""
    if isinstance(problem, Slew):
        attitudes = quaternion.from_rotation_vector(np.linspace(0, 1, problem.nodes)[:, None] * problem.rotations[0])
        duration = problem.duration or _first_duration(problem)
    else:
        attitudes, duration = through_targets(problem), problem.duration
    spacecraft, nodes = problem.spacecraft, len(attitudes)
    states = np.hstack([attitudes, np.zeros((nodes, 3 + spacecraft.wheels))])
    return Nominal(duration, states, np.zeros((nodes, spacecraft.actuators)))


def _first_duration(slew: Slew) -> float:
    """The paper gives none. This is the time to stop, turn about the eigenaxis from rest to rest, and spin up."""
    limits = tuple(item for item in slew.all_constraints if type(item) in KINDS.values())
    task = relaxations(Relaxation.of(replace(slew, constraints=limits)))[-1]
    return route_by(task, slew.rotations[0], slew.end_rate).duration
