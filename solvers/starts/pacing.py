"""Roughly how fast the limits let a slew go, for its guesses."""

from math import cbrt, inf, sqrt

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import Limit, MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan

_SLOWINGS = 1.4 ** np.arange(28)
"""Up to about 10,000 times."""


def _imposed(task: Relaxation, kind: type[Limit]) -> float:
    limits = (item.constraint for item in task.imposed)
    return next((limit.value for limit in limits if isinstance(limit, Limit) and type(limit) is kind), inf)


def cruising_rate(task: Relaxation, turn: Array) -> float:
    """The rate (rad/s) that the imposed limits allow for a rotation vector, or that a given duration calls for."""
    if not (task.imposed or task.fixed_duration):
        return inf
    spacecraft, shape = task.spacecraft, geometry(task.spacecraft)
    rate, angle = _imposed(task, MaxRate), sqrt(turn @ turn)
    if angle and spacecraft.rotor_inertia is not None:
        # Power is load x acceleration x rate, and a slew uses load x (peak rate)^2 of energy.
        load = (shape.allocation @ spacecraft.inertia @ turn / angle) ** 2 @ (1 / spacecraft.rotor_inertia)
        rate = min(rate, cbrt(_imposed(task, MaxPower) * angle / load / 2), sqrt(_imposed(task, MaxEnergy) / load))
    if angle and isinstance(task.problem, Slew) and (duration := task.problem.duration):
        ramps = np.abs(shape.envelope.acceleration_faces @ turn).max()  # the angle over the acceleration
        rate = min(rate, 2 * angle / (duration + sqrt(max(duration**2 - 4 * ramps, 0.0))))
    return rate


def allowed_duration(task: Relaxation, duration: float, angle: float) -> float:
    """A guess's duration, lengthened for torques that take time to build up, unless the problem gives one."""
    if task.fixed_duration or not task.imposed:
        return task.fixed_duration or duration
    rise = task.spacecraft.max_torque.max() / _imposed(task, MaxTorqueRate)
    # The second is the time to turn by the angle when the torque is a triangle wave that never reaches its limit.
    return max(duration + rise, cbrt(32 * angle * rise / geometry(task.spacecraft).acceleration))


def slowed(task: Relaxation, guess: Plan) -> Plan:
    """A guess flown slowly enough for the margins on rates, momenta and torques, if any pace will do.

    Nothing else tells the guess of a user's own limit, and every scale of the solve is taken from the guess.
    """
    margins = [item for item in task.imposed if isinstance(item, Margin) and not item.is_obstacle]
    if not margins or task.fixed_duration:
        return guess
    for factor in _SLOWINGS:
        points = task.start_point + (guess.points - task.start_point) / factor
        plan = guess._replace(duration=guess.duration * factor, points=points)
        nodes = Samples(task, plan, 1, np.inf, chained=False)
        if all(item.along(nodes)[..., 0].min() >= -item.constraint.tolerance for item in margins):
            return plan
    return guess
