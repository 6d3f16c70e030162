"""The closed-form single-axis slew: accelerate, coast if a wheel saturates, brake."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew, axis_angle
from slewbench.problems.spacecraft import Spacecraft
from slewbench.problems.trajectory import Trajectory
from slewbench.solvers.coordinates.envelope import rest_to_rest_time
from slewbench.solvers.protocol import Phases, Solution, Status

_PARALLEL = 1e-9


@dataclass(frozen=True)
class Eigenaxis:
    """Turn about the fixed axis between the two attitudes, with the actuators in fixed proportion."""

    name: ClassVar[str] = "eigenaxis"

    def solve(self, problem: Problem) -> Solution:
        """The exact bang-coast-bang slew, or the reason that there is no closed form."""
        if not isinstance(problem, Slew):
            return Solution(Status.DECLINED, message="the eigenaxis closed form is for single slews, not schedules")
        if reason := _obstacle(problem):
            return Solution(Status.DECLINED, message=f"the eigenaxis closed form {reason}")
        phases = Phases()
        with phases.timing("solver"):
            trajectory = _trajectory(problem)
        return Solution(Status.SOLVED, trajectory, guess="none", phases=phases)


def _obstacle(slew: Slew) -> str:
    if slew.start_rate.any() or slew.end_rate.any():
        return "is from rest to rest"
    if slew.start_momentum.any():
        return "needs the wheels at rest at the start"
    axis, angle = axis_angle(slew)
    momentum = slew.spacecraft.inertia @ axis
    off_principal = np.linalg.norm(np.cross(axis, momentum)) > _PARALLEL * np.linalg.norm(momentum)
    if angle and off_principal and not slew.spacecraft.wheels:
        return "needs a principal axis when the torques are external"
    return ""


def _trajectory(slew: Slew) -> Trajectory:
    spacecraft, limits = slew.spacecraft, slew.limits
    axis, angle = axis_angle(slew)
    if not angle:
        return Trajectory.from_states([0], slew.start_state[None], np.zeros((1, spacecraft.actuators)))
    share = allocate(spacecraft, axis)  # torque per rad/s^2, and so momentum per rad/s
    acceleration = 1 / np.max(np.abs(share) / spacecraft.max_torque)
    rate = min(np.sqrt(angle * acceleration), limits.max_rate or np.inf)
    if spacecraft.wheels:
        rate = min(rate, 1 / np.max(np.abs(share) / spacecraft.max_momentum))
    if spacecraft.rotor_inertia is not None:
        # Power is load x acceleration x rate, and a slew uses load x (peak rate)^2 of energy.
        load = np.sum(share**2 / spacecraft.rotor_inertia)
        rate = min(rate, np.sqrt((limits.max_energy or np.inf) / load))
        if limits.max_power is not None and load * acceleration * rate > limits.max_power:
            allowed = limits.max_power / load
            rate = min(rate, max((angle * allowed / 2) ** (1 / 3), allowed / acceleration))
            acceleration = allowed / rate
    duration = float(rest_to_rest_time(angle, acceleration, rate))
    ramp = min(rate / acceleration, duration / 2)
    turned = acceleration * ramp**2 / 2
    rows = np.array(  # time, angle, rate, acceleration
        [
            (0, 0, 0, acceleration),
            (ramp, turned, rate, acceleration),
            (ramp, turned, rate, 0),
            (duration - ramp, angle - turned, rate, 0),
            (duration - ramp, angle - turned, rate, -acceleration),
            (duration, angle, 0, -acceleration),
        ]
    )
    if duration - 2 * ramp < 1e-12 * duration:
        rows = rows[[0, 1, 4, 5]]
    times, angles, rates, accelerations = rows.T[:, :, None]
    attitudes = quaternion.multiply(slew.start_attitude, quaternion.from_rotation_vector(angles * axis))
    return Trajectory(times[:, 0], accelerations * share, attitudes, rates * axis, rates * share[: spacecraft.wheels])


def allocate(spacecraft: Spacecraft, axis: Array) -> Array:
    """The torques that give 1 rad/s^2 about `axis` with the least use of the most loaded actuator."""
    effect = spacecraft.inverse_inertia @ spacecraft.torque_map * spacecraft.max_torque
    return _least_peak(effect, axis) * spacecraft.max_torque


def _least_peak(effect: Array, demand: Array) -> Array:
    """The x of least max |x_i| with effect x = demand, where `effect` has full row rank.

    The demand leaves the zonotope through a face. Actuators off that face saturate, and the rest share what
    remains: the same problem in one dimension fewer.
    """
    dimension, actuators = effect.shape
    if dimension == 1:
        return np.sign(effect[0]) * demand[0] / np.abs(effect).sum()
    if dimension == 2:
        normals = effect[::-1].T * [1, -1]
    else:
        first, second = np.triu_indices(actuators, 1)
        normals = np.cross(effect.T[first], effect.T[second])
    lengths = np.linalg.norm(normals, axis=1)
    keep = lengths > _PARALLEL * lengths.max()
    normals = normals[keep] / lengths[keep, None]
    loads = normals @ demand / np.abs(normals @ effect).sum(axis=1)
    face = np.argmax(np.abs(loads))
    along = normals[face] @ effect
    free = np.abs(along) <= _PARALLEL * np.linalg.norm(effect, axis=0)
    result = np.where(free, 0.0, loads[face] * np.sign(along))
    plane = np.linalg.svd(normals[face][None])[2][1:]
    result[free] = _least_peak(plane @ effect[:, free], plane @ (demand - effect @ result))
    return result
