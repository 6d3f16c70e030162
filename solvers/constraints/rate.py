"""The body rate's limit, as a ball that holds the rate's Bezier points.

With no total momentum the rate is a quadratic spline like r, and its points are those of r times a matrix. Otherwise it
is very nearly quadratic on each half of an interval, and the middle point of each half is a blend of three looks.
"""

import numpy as np

from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.conic.blocks import Blocks, norm_blocks
from slewbench.solvers.constraints.protocol import LOOKS, About, Case, LimitTranscription, Piece, Space, Symbols, Values
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples, least
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task

_MIDDLES = np.array([np.roll(np.pad([-0.5, 2, -0.5], (0, LOOKS - 2)), shift) for shift in range(0, LOOKS, 2)])
_SURELY = 0.8
"""A limit under this share of the eigenaxis slew's top rate binds the best slew too, whose path is no shorter."""


class RateLimit(LimitTranscription):
    def reads_states(self, task: Task) -> bool:
        return task.coupled

    def is_exact(self, task: Task) -> bool:
        return not task.coupled and self.bound <= self.limit.value

    def surely_binds(self, task: Task) -> bool:
        slew = task.problem
        if not (isinstance(slew, Slew) and slew.objective.free_duration):
            return False
        turn = slew.rotations[0]
        return self.limit.value < _SURELY * geometry(task.spacecraft).envelope.top_rate(turn)

    def peak(self, flown: Samples) -> float:
        return float(np.sqrt(-least(-np.einsum("ijk,ijk->ij", flown.rates, flown.rates))))

    def convex(self, space: Space) -> Piece:
        spacecraft, (virtual, positive) = space.task.spacecraft, space.virtual()
        slack = virtual, self.bound
        if not space.task.coupled:
            middles = space.points[1:-1]
            effect = spacecraft.inverse_inertia @ spacecraft.torque_map
            still = np.tile(effect @ space.task.start_point, (len(middles), 1))
            return Piece([positive, norm_blocks(self.bound, slack, still, self.bound, (middles, effect))])
        columns = np.repeat(space.local, len(_MIDDLES), axis=0)

        def varying(about: About) -> list[Blocks]:
            rates, slopes = about.samples.rates, about.samples.slopes_of("rate")
            term = columns, (_MIDDLES @ slopes.reshape(*slopes.shape[:2], -1)).reshape(len(columns), 3, -1)
            return [norm_blocks(self.bound, slack, (_MIDDLES @ rates).reshape(-1, 3), self.bound, term)]

        return Piece([positive], varying)

    def symbolic(self, model: Symbols) -> None:
        task, bound = model.task, model.variable("max_rate")
        if task.coupled:
            shares, intervals = np.linspace(0, 1, LOOKS + 1), range(task.mesh.nodes - 1)
            looks = (np.array([model.instant(k, share).rate for share in shares], dtype=object) for k in intervals)
            points = np.concatenate([_MIDDLES @ rates for rates in looks])
        else:
            points = model.points[1:-1] @ (task.spacecraft.inverse_inertia @ task.spacecraft.torque_map).T
        rates = (model.shared(list(point)) for point in points)
        model.constrain("rate_limit", [sum(part**2 for part in rate) - bound**2 <= 0 for rate in rates])

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        case.variables["max_rate"], case.constraint_units["rate_limit"] = Values.pinned(self.bound), self.bound**2
