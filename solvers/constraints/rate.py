"""The body rate's limit, as a ball that holds the rate's Bezier points.

With no total momentum the rate is a quadratic spline like r. Otherwise it is very nearly quadratic on each half of an
interval. Either way it lies in the hull of its ends and of the middle point of each half, a blend of three samples.
"""

import numpy as np

from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.conic.blocks import Blocks, norm_blocks
from slewbench.solvers.constraints.protocol import (
    AIM,
    SAMPLE_PARTS,
    About,
    Case,
    LimitTranscription,
    Piece,
    Space,
    Symbols,
    Values,
)
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples, least
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task

_MIDDLES = np.array(
    [np.roll(np.pad([-0.5, 2, -0.5], (0, SAMPLE_PARTS - 2)), shift) for shift in range(0, SAMPLE_PARTS, 2)]
)
_SURELY = 0.8
"""A limit under this share of the eigenaxis slew's top rate binds the best slew too, whose path is no shorter."""


class RateLimit(LimitTranscription):
    def needs_samples(self, task: Task) -> bool:
        return True

    def surely_binds(self, task: Task) -> bool:
        slew = task.problem
        if not (isinstance(slew, Slew) and slew.objective.free_duration and slew.end is None):
            return False
        turn = slew.rotations[0]
        return self.limit.value < _SURELY * geometry(task.spacecraft).envelope.top_rate(turn)

    def peak(self, flown: Samples) -> float:
        return float(np.sqrt(-least(-np.einsum("ijk,ijk->ij", flown.rates, flown.rates))))

    def convex(self, space: Space) -> Piece:
        task, (virtual, positive) = space.task, space.virtual()
        slack, last = (virtual, self.bound), np.array([task.mesh.nodes - 1])
        at_end = self.bound * (1 + self.end_allowance(task))
        used = slice(None) if task.coupled else slice(task.states, -1)
        columns = np.repeat(space.local[:, used], len(_MIDDLES), axis=0)

        def varying(about: About) -> list[Blocks]:
            rates, slopes = about.samples.rates, about.samples.slopes_of("rate")[..., used]
            term = columns, (_MIDDLES @ slopes.reshape(*slopes.shape[:2], -1)).reshape(len(columns), 3, -1)
            end = norm_blocks(
                at_end, slack, task.rates(about.plan)[-1:], self.bound, *space.rate_terms(last, about.plan)
            )
            return [norm_blocks(self.bound, slack, (_MIDDLES @ rates).reshape(-1, 3), self.bound, term), end]

        return Piece([positive], varying)

    def end_allowance(self, task: Task) -> float:
        """The share by which the last rate may pass the bound. An end that is given may be just on the limit."""
        return (self.limit.value / self.bound) * (1 + AIM * self.tolerance(task) / 2) - 1

    def symbolic(self, model: Symbols) -> None:
        bounds, shares = model.variable("max_rate", 2), np.linspace(0, 1, SAMPLE_PARTS + 1)
        sampled = [
            np.array([model.rate(k, share) for share in shares], object) for k in range(model.task.mesh.nodes - 1)
        ]
        balls = [(model.shared(list(point)), bounds[0]) for rates in sampled for point in _MIDDLES @ rates]
        balls.append((sampled[-1][-1], bounds[1]))
        model.constrain("rate_limit", [sum(part**2 for part in rate) - bound**2 <= 0 for rate, bound in balls])

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        case.variables["max_rate"] = Values.pinned([self.bound, self.bound * (1 + self.end_allowance(task))])
        case.constraint_units["rate_limit"] = self.bound**2
