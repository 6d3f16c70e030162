"""The torque rate's limit. The torque is linear between nodes, so it is exact on them.

In control points, a torque's change over an interval is a second difference over the duration T, and the interval is
a share of T, so the limit grows with T squared. Its tangent lies below that, so no step passes the limit.
"""

import numpy as np

from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.constraints.energy import SIGNS
from slewbench.solvers.constraints.protocol import About, Case, LimitTranscription, Piece, Space, Symbols, Values
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task


class TorqueRateLimit(LimitTranscription):
    def surely_binds(self, task: Task) -> bool:
        return True  # at the ends, however high it is

    def peak(self, flown: Samples) -> float:
        task, plan = flown.task, flown.plan
        return float((np.abs(np.diff(task.torques(plan), axis=0)).T / task.mesh.steps).max() / plan.duration)

    def convex(self, space: Space) -> Piece:
        mesh, points, spacecraft = space.task.mesh, space.points, space.task.spacecraft
        _, start_slope, _, end_slope = mesh.stencils
        weights, each = end_slope - start_slope, np.eye(spacecraft.actuators)
        slopes = np.repeat(weights, len(each), axis=0)[:, None] * SIGNS[:, None]
        reach = self.bound * np.repeat(mesh.steps, len(each))[:, None]
        columns, unit = mesh.local(points).mT.reshape(-1, 3), reach * space.guess.duration**2

        def varying(about: About) -> list[Blocks]:
            duration, changes = about.plan.duration, weights[:, None] @ mesh.local(about.plan.points)
            terms = (columns, slopes), (space.duration, 2 * duration * reach[..., None])
            return [Blocks(Kind.POSITIVE, reach * duration**2 + SIGNS * changes.reshape(-1, 1), unit, terms)]

        ends = [(points[[1, -1]], each), (points[[0, -2]], -each)]
        end_unit = mesh.spans[[0, -1], None] * spacecraft.max_torque * space.guess.duration
        stages = space.stages(np.array([2, len(points)]))
        return Piece([Blocks(Kind.ZERO, np.zeros((2, len(each))), end_unit, ends, stages)], varying)

    def symbolic(self, model: Symbols) -> None:
        reach = model.variable("max_torque_rate") * model.duration
        rows = zip(np.diff(model.torque, axis=0), model.task.mesh.steps.tolist(), strict=True)
        relations = [sign * change - step * reach <= 0 for row, step in rows for change in row for sign in (1, -1)]
        model.constrain("torque_rate_limit", relations)

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        case.variables["max_torque_rate"] = Values.pinned(self.bound)
        case.constraint_units["torque_rate_limit"] = self.bound * guess.duration * task.mesh.steps.mean()
        torque, free = case.variables["torque"], np.pad(np.ones((task.mesh.nodes - 2, 1)), ((1, 1), (0, 0)))
        start, lower, upper = (free * np.asarray(part, float) for part in (torque.start, torque.lower, torque.upper))
        case.variables["torque"] = Values(start, torque.unit, lower, upper)
