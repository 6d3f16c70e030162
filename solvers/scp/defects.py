"""The gaps between a plan's nodes and the flights from the nodes before them, linearised in the plan's coordinates."""

from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.coordinates import flow
from slewbench.solvers.coordinates.task import Plan, Task


class Defects(NamedTuple):
    """Six an interval, in attitude (rad) and free momentum. A state is a turn in body axes, then free momentum."""

    values: Array
    by_state: Array
    by_next_state: Array
    by_points: Array
    """In the interval's three control points, point by point."""
    by_duration: Array


def defects(task: Task, plan: Plan) -> Defects:
    """The defects of a plan and their exact derivatives."""
    spacecraft, mesh = task.spacecraft, task.mesh
    integrals, torques, push = mesh.values(plan.points), task.torques(plan), spacecraft.torque_map
    states = np.hstack([plan.attitudes, task.rates(plan), integrals[:, : spacecraft.wheels]])
    ends, sensitivities = flow.discretise(spacecraft, states, torques, mesh.steps * plan.duration)

    measure = np.zeros((len(ends), 6, 7))
    measure[:, :3, :4] = 2 * quaternion.left_matrix(quaternion.conjugate(plan.attitudes[1:]))[:, :3]
    measure[:, 3:, 4:] = spacecraft.inertia
    values, slopes = (measure @ ends[..., None])[..., 0], measure @ sensitivities
    values[:, 3:] -= integrals[1:] @ push.T + plan.free[1:]

    by_free = slopes[..., 4:7] @ spacecraft.inverse_inertia
    by_turn = slopes[..., :4] @ quaternion.left_matrix(plan.attitudes[:-1])[..., :3] / 2
    by_next = np.tile(-np.eye(6), (len(ends), 1, 1))
    error = quaternion.multiply(quaternion.conjugate(plan.attitudes[1:]), ends[:, :4])
    by_next[:, :3, :3] = -quaternion.left_matrix(quaternion.conjugate(error))[:, :3, :3]

    by_torque, by_next_torque = (
        slopes[..., part] @ push / plan.duration for part in (flow.BY_TORQUE, flow.BY_NEXT_TORQUE)
    )
    by_integral = (by_free - slopes[..., 7:10] * bool(spacecraft.wheels)) @ push
    by_next_integral = np.broadcast_to(np.vstack([0 * push, -push]), by_integral.shape)
    parts = zip((by_integral, by_torque, by_next_integral, by_next_torque), mesh.stencils, strict=True)
    by_points = np.sum([part[:, :, None] * stencil[:, None, :, None] for part, stencil in parts], axis=0)
    # With the control points held, a longer duration means weaker torques.
    weakening = by_torque @ torques[:-1, :, None] + by_next_torque @ torques[1:, :, None]
    by_duration = slopes[..., flow.BY_STRETCH] / plan.duration - weakening[..., 0]
    by_state = np.concatenate([by_turn, by_free], axis=2)
    return Defects(values, by_state, by_next, by_points.reshape(len(ends), 6, -1), by_duration)
