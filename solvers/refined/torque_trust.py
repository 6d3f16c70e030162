"""A trust region on the torques, for a margin that reads them.

`ptr`'s is on the torques' integrals. On a short step those hardly move however far the torque does, so nothing would
keep a step near where the margin was linearised.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import Piece, Relaxation, Space, Transcription

STIFFNESS = 30.0
"""At the first trust weight, this gives about the curvature of a ball that holds the torques near their limits."""


@dataclass(frozen=True)
class _TorqueMargin(Margin):
    def convex(self, space: Space) -> Piece:
        piece, mesh = super().convex(space), space.task.mesh
        changes = (space.points[1:].reshape(-1, 1), 1.0), (space.points[:-1].reshape(-1, 1), -1.0)
        # The rows' squares add up to the integral of the squared change of torque, in a cost that counts nodes.
        reach = np.sqrt(mesh.spans / (STIFFNESS * mesh.nodes)) * space.guess.duration
        unit = np.outer(reach, space.task.spacecraft.max_torque).reshape(-1, 1)
        trust = Blocks(Kind.SQUARES, np.zeros(unit.shape), unit, changes, trust=True)
        return piece._replace(varying=lambda about: [*piece.varying(about), trust])


def _held(item: Transcription) -> Transcription:
    if type(item) is not Margin or "torque" not in item.reads:
        return item
    return _TorqueMargin(**{field.name: getattr(item, field.name) for field in fields(item)})


def with_torque_trust(task: Relaxation) -> Relaxation:
    """The task, with that trust region added to each margin that needs it."""
    return replace(task, imposed=tuple(map(_held, task.imposed)))
