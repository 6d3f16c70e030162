"""The wheels' energy, as a limit and as an objective.

A wheel uses the integral of |r r'| / J, which is the total variation of its *level* r |r| / 2J. A spline crosses no
value more often than its control polygon does, so the variation of the control points' levels bounds that. The bound
is exact but for a peak of |r| that is not a plateau, and a limit is calibrated to make up for those.
Each change of level has an epigraph variable, its *size*.
"""

from dataclasses import replace

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import Blocks, Kind, not_negative
from slewbench.solvers.constraints.protocol import (
    AIM,
    About,
    Case,
    LimitTranscription,
    Piece,
    Space,
    Symbols,
    Transcription,
    Values,
)
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.task import Plan, Task

SIGNS = np.array([1.0, -1.0])
"""A magnitude is bounded by two rows."""
_ROUNDING = 3e-3
"""|r| is rounded off at zero over this share of its unit, which adds its square to the bound, and no kink."""
_NEGLIGIBLE = 1e-2
"""Of a mean size. Few rows are as far out as the worst, and the total is calibrated against a flight."""
_BINDING = 1e-3
"""A plan whose bound is within this share of what was imposed is held back by it."""


def rotors(task: Task) -> Array:
    """The rotors' inertias, which a problem that limits or minimises energy has checked that there are."""
    assert task.spacecraft.rotor_inertia is not None
    return task.spacecraft.rotor_inertia


def _level_changes(task: Task, corners: Array, rounding: Array | float = 0.0) -> Array:
    return np.diff(corners * np.hypot(corners, rounding), axis=0) / (2 * rotors(task))


def convex_sizes(space: Space, total: float, price: float = 0.0) -> tuple[np.ndarray, Piece]:
    """The columns of the sizes, which add up to about `total` joules, and the rows that bound them."""
    task, rounding, inertias = space.task, _ROUNDING * space.cost.units.point, rotors(space.task)
    first, starts, ends = task.mesh.polygon
    shape = len(first), len(inertias)
    unit, points = total / np.prod(shape), task.mesh.local(space.points)[first].mT.reshape(-1, 3)
    sizes = space.unknowns.take(shape, unit, space.stages(first)[:, None], price=price)

    def varying(about: About) -> list[Blocks]:
        r = task.mesh.corners(about.plan.points)
        magnitudes = np.hypot(r, rounding)
        slopes = ((magnitudes + r * r / magnitudes) / (2 * inertias))[..., None]
        falls = (slopes[:-1] * starts[:, None] - slopes[1:] * ends[:, None]).reshape(-1, 1, 3)
        terms = (sizes.reshape(-1, 1), 1.0), (points, falls * SIGNS[:, None])
        values = _level_changes(task, r, rounding).reshape(-1, 1) * -SIGNS
        # The Lagrangian's curvature is that of each level, times how much dearer it is to raise than to lower.
        prices = np.zeros(r.shape)
        if (multipliers := about.multipliers(0)) is not None:
            prices[:-1] = (multipliers @ SIGNS).reshape(shape)
        curvature = np.maximum((prices[:-1] - prices[1:]) * r[1:] / magnitudes[1:] / inertias, 0.0)
        roots = (np.sqrt(curvature)[..., None] * ends[:, None]).reshape(-1, 1, 3)
        return [
            Blocks(Kind.POSITIVE, values, unit, terms, negligible=_NEGLIGIBLE, sides=True),
            Blocks(Kind.SQUARES, np.zeros((sizes.size, 1)), 1.0, [(points, roots)]),
        ]

    return sizes, Piece([], varying)


def symbolic_sizes(model: Symbols) -> np.ndarray:
    """The variables of the sizes, bounded."""
    inertias = rotors(model.task)
    rounding, levels = model.variable("rounding", len(inertias)), []
    for row in model.task.mesh.corners(model.points):
        parts = zip(model.shared(list(row)), rounding, inertias.tolist(), strict=True)
        levels.append(model.shared([r * (r**2 + small**2) ** 0.5 / (2 * inertia) for r, small, inertia in parts]))
    changes = np.diff(np.array(levels, dtype=object), axis=0)
    sizes = model.variable("energy", *changes.shape)
    pairs = zip(changes.flat, sizes.flat, strict=True)
    model.constrain("energy_magnitude", [sign * change - size <= 0 for change, size in pairs for sign in (1, -1)])
    return sizes


def fill_sizes(case: Case, task: Task, guess: Plan, cost: Cost, clearance: float, total: float) -> None:
    """The numbers of `symbolic_sizes`."""
    rounding = _ROUNDING * cost.units.point
    sizes = np.abs(_level_changes(task, task.mesh.corners(guess.points), rounding))
    case.constraint_units["energy_magnitude"] = unit = total / sizes.size
    case.variables.update(rounding=Values.pinned(rounding), energy=Values(sizes + clearance * unit, unit))


class EnergyLimit(LimitTranscription):
    def peak(self, flown: Samples) -> float:
        return flown.task.energy(flown.plan)

    def calibrated(self, flown: Samples) -> Transcription:
        bound = float(np.abs(_level_changes(flown.task, flown.task.mesh.corners(flown.plan.points))).sum())
        if self.excess(flown) < -AIM and bound > self.bound * (1 - _BINDING):
            return replace(self, bound=self.bound * self.limit.value / self.peak(flown))
        return super().calibrated(flown)

    def convex(self, space: Space) -> Piece:
        (sizes, piece), (virtual, positive) = convex_sizes(space, self.bound), space.virtual()
        # As an inequality, this row would tie all the sizes together. As an equation it is one more on the border.
        unused = space.unknowns.take((1, 1), self.bound)
        terms = (sizes.reshape(1, -1), -1.0), (unused, -1.0), (virtual, self.bound)
        total = Blocks(Kind.ZERO, np.full((1, 1), self.bound), self.bound, terms)
        return piece._replace(linear=[positive, not_negative(unused, self.bound), total])

    def symbolic(self, model: Symbols) -> None:
        sizes = model.variables["energy"] if "energy" in model.variables else symbolic_sizes(model)
        model.constrain("energy_limit", [sum(sizes.flat) - model.variable("max_energy") <= 0])

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        fill_sizes(case, task, guess, cost, clearance, self.bound)
        case.variables["max_energy"], case.constraint_units["energy_limit"] = Values.pinned(self.bound), self.bound
