"""The guesses and the trajectory of the commonest slew: the fastest from rest to rest, with empty wheels.

They are those of `Bender` and `Task`, each from a single kernel. On such a slew, the bookkeeping of those two would
take as long as `ptr` takes to solve it.
"""

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory, unchecked_trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.kernels import apply, kernel, matrix, plus, product, put
from slewbench.solvers.starts.slew_guess import BENDS, ENDS, guessed_path, guessed_timing

KEPT = 16
"""Pairs of a spacecraft and a mesh: more than a suite has."""


class Guesses(NamedTuple):
    """The duration (s), and each guess's attitudes and control points, as a `Plan` has them."""

    duration: float
    attitudes: Array
    points: Array


class AtRest:
    """What all such slews of one spacecraft on one mesh have in common. `task` is theirs but for its ends."""

    def __init__(self, spacecraft: Spacecraft, nodes: int) -> None:
        self.task = task = Task.of(Slew.about((1, 0, 0), angle_deg=0, spacecraft=spacecraft, nodes=nodes))
        shape, spacing = geometry(spacecraft), task.mesh.spacing
        fixed = spacecraft.inertia, shape.allocation, shape.landmarks, task.start_point
        self._for_guesses = np.array(list(BENDS.values())), nodes, *shape.envelope, *fixed
        self._for_rows = task.mesh.tau, spacecraft.torque_map, spacecraft.inverse_inertia, spacing.spans, spacing.blend

    def guesses(self, slew: Slew, starts: int) -> Guesses:
        """Those with the first few of `BENDS`."""
        return Guesses(*_guesses(slew.rotation, starts, *self._for_guesses))

    def trajectory(self, slew: Slew, duration: float, attitudes: Array, points: Array) -> Trajectory:
        """`Task.trajectory`, for a guess or an optimum."""
        return unchecked_trajectory(*_rows(slew.start_attitude, duration, attitudes, points, *self._for_rows))


at_rest = lru_cache(KEPT)(AtRest)


@kernel
def _guesses(
    turn: Array,
    starts: int,
    bends: Array,
    nodes: int,
    acceleration_faces: Array,
    rate_faces: Array,
    inertia: Array,
    allocation: Array,
    landmarks: Array,
    start_point: Array,
) -> tuple[float, Array, Array]:
    ends, bend = np.zeros((ENDS, 3)), np.empty(bends.shape[1])
    put(ends, 0, 0, (turn[0], turn[1], turn[2]))
    duration, ramp, angle = guessed_timing(ends, acceleration_faces, rate_faces, inf)
    attitudes, points = np.empty((starts, nodes, 4)), np.zeros((starts, nodes + 1, len(allocation)))
    free, fixed = np.empty((0, 3)), (inertia, allocation, landmarks, start_point)
    for start in range(starts):
        for i in range(len(bend)):
            bend[i] = bends[start, i] * angle
        guessed_path(attitudes[start], free, points[start], ends, duration, ramp, bend, *fixed)
    return duration, attitudes, points


@kernel
def _rows(
    start: Array,
    duration: float,
    attitudes: Array,
    points: Array,
    tau: Array,
    torque_map: Array,
    inverse_inertia: Array,
    spans: Array,
    blends: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """The arrays of `Task.trajectory`."""
    nodes, wheels = len(tau), points.shape[1]
    times, inertial, rates = np.empty(nodes), np.empty((nodes, 4)), np.empty((nodes, 3))
    torques, momenta = np.empty((nodes, wheels)), np.empty((nodes, wheels))
    last = 0.0, 0.0, 0.0, 1.0
    for k in range(nodes):
        times[k], given = tau[k] * duration, (0.0, 0.0, 0.0)
        q = attitudes[k, 0], attitudes[k, 1], attitudes[k, 2], attitudes[k, 3]
        q = product((start[0], start[1], start[2], start[3]), q)
        if k and q[0] * last[0] + q[1] * last[1] + q[2] * last[2] + q[3] * last[3] < 0:
            q = -q[0], -q[1], -q[2], -q[3]
        inertial[k, 0], inertial[k, 1], inertial[k, 2], inertial[k, 3] = last = q
        for j in range(wheels):
            change = points[k + 1, j] - points[k, j]
            torques[k, j], momenta[k, j] = (
                change * (nodes - 1) / (spans[k] * duration),
                points[k + 1, j] - blends[k] * change,
            )
            given = plus(given, momenta[k, j], (torque_map[0, j], torque_map[1, j], torque_map[2, j]))
        put(rates, k, 0, apply(matrix(inverse_inertia), given))
    return times, torques, inertial, rates, momenta
