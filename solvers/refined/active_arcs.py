"""The active arcs, along which a path lies on a constraint, and how much room the hull wastes there.

A constraint is imposed on points whose hull holds the curve. They stand off it by about the margin's *bulge* in the
interval, which falls with the square of the step. That costs time even where the torque is linear and shows no kink.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import MaxPower, MaxRate
from slewbench.problems.conditions.margins import evaluate
from slewbench.solvers.constraints.energy import rotors
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.protocol import SAMPLE_PARTS, Relaxation
from slewbench.solvers.coordinates.flight import STEP_ANGLE, Samples
from slewbench.solvers.coordinates.task import Plan

_WITHIN_BULGES = 2
"""A margin that comes within this many bulges of its least value may have a point of its hull on the bound."""
_NEAR = 1e-5
"""Of a margin's range. An interior-point solver leaves about this much room in a constraint that binds."""
_BINDS = 1e-2
"""Of a margin's range. One that stays further than this from zero does not bind, on the coarsest mesh that is used."""


class ActiveArcs(NamedTuple):
    """For each interval: whether it is on a constraint, and if so the greatest bulge, over its margin's range."""

    on: np.ndarray
    bulges: Array


def _margins(task: Relaxation, flown: Samples) -> Iterator[Array]:
    """Each as intervals x sample points. Energy has no margin at an instant, and a torque rate's is exact."""
    for item in task.imposed:
        constraint = item.constraint
        if isinstance(item, Margin):
            yield from item.along(flown) - item.backoff
        elif isinstance(constraint, MaxRate):
            yield from evaluate(constraint.margins, flown.instant)
        elif isinstance(constraint, MaxPower):
            yield 1 - np.abs(flown.torques * flown.integrals) @ (1 / rotors(task)) / constraint.value


def active_arcs(task: Relaxation, plan: Plan) -> ActiveArcs:
    """Which intervals of an answer are held back by what is imposed."""
    on, bulges = np.zeros(task.mesh.nodes - 1, bool), np.zeros(task.mesh.nodes - 1)
    for margin in _margins(task, Samples(task, plan, SAMPLE_PARTS, STEP_ANGLE, chained=False)) if task.imposed else ():
        size, least = np.abs(margin).max(), max(margin.min(), 0.0)
        if least < _BINDS * size:
            # A parabola rises above its chord by an eighth of its second difference over the whole interval.
            bulge = np.abs(np.diff(margin, 2, axis=1)).max(axis=1) * SAMPLE_PARTS**2 / 8 / size
            here = (margin.min(axis=1) - least) / size < _WITHIN_BULGES * bulge + _NEAR
            on, bulges = on | here, np.maximum(bulges, bulge * here)
    return ActiveArcs(on, bulges)
