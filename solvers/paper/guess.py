"""The paper's initial guess."""

from math import inf, sqrt

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.conditions.limits import MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.paper.subproblem import Nominal
from slewbench.solvers.starts.pointing_guess import through_targets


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
    envelope, end_rates = geometry(slew.spacecraft).envelope, np.array([slew.start_rate, slew.end_rate])
    stopping_times = np.abs(end_rates @ envelope.acceleration_faces.T).max(axis=1)
    remaining = slew.rotations[0] - stopping_times @ end_rates / 2
    turning_time = envelope.slew_time(remaining[None], _cruising_rate(slew))[0]
    return float(stopping_times.sum() + max(turning_time, _ramping_time(slew)))


def _ramping_time(slew: Slew) -> float:
    """The turn's time if nothing but the torque rate were limited: at a jerk j, the angle is j T^3 / 32."""
    torques = geometry(slew.spacecraft).allocation @ slew.spacecraft.inertia @ slew.rotations[0]
    return float(32 * np.abs(torques).max() / (slew.limit(MaxTorqueRate) or inf)) ** (1 / 3)


def _cruising_rate(slew: Slew) -> float:
    """Roughly the rate that the operating limits allow."""
    spacecraft, turn, rate = slew.spacecraft, slew.rotations[0], slew.limit(MaxRate) or inf
    if spacecraft.rotor_inertia is None or not (angle := float(np.linalg.norm(turn))):
        return rate
    # Power is load x acceleration x rate, and a slew uses load x (peak rate)^2 of energy.
    share = geometry(spacecraft).allocation @ spacecraft.inertia @ (turn / angle)
    load = float(np.sum(share**2 / spacecraft.rotor_inertia))
    by_power = ((slew.limit(MaxPower) or inf) * angle / load / 2) ** (1 / 3)
    return min(rate, by_power, sqrt((slew.limit(MaxEnergy) or inf) / load))
