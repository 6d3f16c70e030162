"""A profile flown about a fixed body axis, and whether it keeps a constraint at all times."""

from math import atan2, ceil, pi
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.cones import Cone, KeepIn, KeepOut
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.margins import margin_table
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.eigenaxis.profile import Profile

_ALLOWED = 0.5
"""The share of a constraint's tolerance that a path may use, so that an edge can be touched and still verified."""
_SAMPLE_ANGLE = 0.002
"""Radians between samples at a margin. One of unit curvature dips under 1e-6 between two."""
_LEAST_SAMPLES = 65
"""Between two rows, however little the body turns, and again around the lowest sample."""


class Turn(NamedTuple):
    """`share` is the torques that give 1 rad/s^2 about `axis`, and so the wheels' momenta at 1 rad/s."""

    slew: Slew
    axis: Array
    share: Array
    profile: Profile

    def trajectory(self) -> Trajectory:
        """The torques and states at the profile's rows."""
        times, *motion = self.profile
        return Trajectory.from_states(times, *self._flown(*motion))

    def breach(self, constraint: Constraint, tolerances: Tolerances) -> str:
        """How the turn breaks a constraint, or "" if it does not. It raises `MarginError` if it cannot tell."""
        if isinstance(constraint, Cone) and type(constraint) in (KeepOut, KeepIn):
            depth = constraint.depth_deg(self._least_of_cone(constraint))
            return f"breaks the {constraint} by {depth:.4g} deg" if depth > _ALLOWED * tolerances.cone_deg else ""
        least = min(self._least_after(row, constraint) for row in range(len(self.profile.times)))
        return f"breaks {constraint}, with a margin of {least:.4g}" if -least > _ALLOWED * constraint.tolerance else ""

    def _flown(self, angles: Array, rates: Array, accelerations: Array) -> tuple[Array, Array]:
        """States and torques."""
        turns = quaternion.from_rotation_vector(angles[:, None] * self.axis)
        per_rate = np.concatenate([self.axis, self.share[: self.slew.spacecraft.wheels]])
        attitudes = quaternion.multiply(self.slew.start_attitude, turns)
        return np.concatenate([attitudes, rates[:, None] * per_rate], axis=1), accelerations[:, None] * self.share

    def _least_of_cone(self, cone: Cone) -> float:
        """The margin is a sinusoid in the angle turned, so it is least at an end, a crest or a trough."""
        direction = quaternion.rotate(quaternion.conjugate(self.slew.start_attitude), np.array(cone.direction))
        sideways = np.cross(self.axis, cone.boresight)
        crest = atan2(direction @ sideways, direction @ np.cross(sideways, self.axis)) % pi
        angles = np.minimum([0, crest, crest + pi, np.inf], self.profile.angles[-1])
        return float(margin_table(cone, *self._flown(angles, 0 * angles, 0 * angles), 0 * angles).min())

    def _least_after(self, row: int, constraint: Constraint) -> float:
        """The least margin from one row until the next."""
        times, angles, rates, accelerations = (column[row : row + 2] for column in self.profile)
        span = times[-1] - times[0]
        jerk = (accelerations[-1] - accelerations[0]) / span if span else 0.0
        angle = np.polynomial.Polynomial([angles[0], rates[0], accelerations[0] / 2, jerk / 6])
        motion = angle, angle.deriv(), angle.deriv(2)

        def margins(samples: Array) -> Array:
            states, torques = self._flown(*(part(samples) for part in motion))
            return margin_table(constraint, states, torques, times[0] + samples).min(axis=0)

        samples = np.linspace(0, span, max(ceil(span * rates.max() / _SAMPLE_ANGLE), _LEAST_SAMPLES))
        coarse = margins(samples)
        around = samples[max(coarse.argmin() - 1, 0) : coarse.argmin() + 2]
        return float(min(coarse.min(), margins(np.linspace(around[0], around[-1], _LEAST_SAMPLES)).min()))
