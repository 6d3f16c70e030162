"""The general transcription, for any constraint that has a margin.

The margin is looked at `LOOKS` + 1 times in each interval. The polynomial through those values lies within the hull of
its Bezier points, which are fixed blends of them, so those points are kept positive. That is exact for a margin that
is quadratic in the momenta and the torque. For others, what a flight shows to be left is taken up by a back-off.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import compress
from math import comb
from typing import Any

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.margins import MarginError, evaluate, margin_table
from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.constraints.curvature import concave_roots
from slewbench.solvers.constraints.protocol import AIM, LOOKS, About, Case, Piece, Space, Symbols, Transcription, Values
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples, least
from slewbench.solvers.coordinates.task import Plan, Task

_SHARES = np.linspace(0, 1, LOOKS + 1)
_NUDGE = 1e-5
"""For central differences, in units of each part: their error and rounding are then both near 1e-10."""
_TURNS = quaternion.from_rotation_vector(_NUDGE * np.vstack([np.eye(3), -np.eye(3)]))
_NUDGED_ATTITUDES = quaternion.left_matrix(np.eye(4)) @ _TURNS.T
"""Component of q x component of the result x nudge."""
_WASTEFUL = 100
"""Tolerances of room that are worth another solve, where the hull binds and the flight does not: past a small cone,
at speed, the hull stands well off the curve."""
_SPLIT, _MOST_PARTS = 4, 16
"""Each such solve cuts the polynomials this much finer, and the hull closes in by the square of that."""
_FLAT = 1e-3
"""The least unit of a margin, against its size: at the guess, one such as 1 - x^2 may have no slope at all."""


@cache
def _hull(parts: int) -> Array:
    """The Bezier points of each of so many equal parts of the polynomial, as blends of its values at `_SHARES`."""
    bernstein = [[comb(LOOKS, n) * s**n * (1 - s) ** (LOOKS - n) for n in range(LOOKS + 1)] for s in _SHARES]
    powers = np.array([np.vander((part + _SHARES) / parts) for part in range(parts)])
    points = np.linalg.solve(bernstein, powers @ np.linalg.inv(np.vander(_SHARES)))
    return np.vstack([points[0, :1], *points[:, 1:]]).round(12)  # a part begins where the last one ended


class UntranscribableError(Exception):
    """A method cannot impose a constraint. The message names it."""

    def __init__(self, constraint: Constraint, cause: Exception) -> None:
        reason = str(cause).strip().partition("\n")[0] or type(cause).__name__
        super().__init__(f"the constraint {constraint} cannot be imposed, because {reason}")


@dataclass(frozen=True)
class Margin(Transcription):
    """A margin that is kept at or above `backoff`.

    Attributes:
        number: its place among the problem's constraints.
        reads: the fields of `Instant` that it depends on.
        parts: how many the polynomial on an interval is cut into, each with its own Bezier points.
    """

    source: Constraint
    number: int
    reads: tuple[str, ...]
    backoff: float = 0.0
    parts: int = 1

    @classmethod
    def of(cls, constraint: Constraint, number: int, task: Task) -> Margin:
        """Evaluate the margin at the start, with each part in turn made NaN, which arithmetic passes on."""
        state, torque = task.problem.start_state, np.zeros(task.spacecraft.actuators)
        try:
            margin_table(
                constraint, state + _NUDGE * np.arange(2)[:, None], np.array([torque, torque + _NUDGE]), np.zeros(2)
            )
        except MarginError as error:
            raise UntranscribableError(constraint, error) from None
        fields = zip((state[:4], state[4:7], state[7:], torque), np.diag(np.full(4, np.nan)), strict=True)
        probe = cls(constraint, number, ())
        poisoned = np.isnan(probe.values(Instant._make(part[:, None] + row for part, row in fields))).any(axis=0)
        return replace(
            probe, reads=tuple(compress(Instant._fields, np.ravel(poisoned))) or ("attitude",)
        )  # a constant needs rows too

    @property
    def constraint(self) -> Constraint:
        return self.source

    @property
    def shape(self) -> Hashable:
        return self.number, self.parts, id(self.source)  # a model holds on to its task, and so to this object

    def reads_states(self, task: Task) -> bool:
        return True

    def values(self, now: Instant) -> Array:
        """The margins, stacked, at an instant whose components are arrays."""
        try:
            return evaluate(self.source.margins, now)
        except MarginError as error:
            raise UntranscribableError(self.source, error) from None

    def along(self, samples: Samples) -> Array:
        """margins x intervals x looks."""
        return self.values(samples.instant)

    def at_attitudes(self, task: Task, attitudes: Array) -> Array:
        """The margins, stacked, of a constraint that reads the attitude alone, at attitudes relative to the start."""
        rest = (np.zeros((size, 1)) for size in (3, task.spacecraft.wheels, task.spacecraft.actuators))
        return self.values(Instant._make([np.moveaxis(attitudes @ task.to_inertial, -1, 0), *rest]))

    def expressions(self, model: Symbols, interval: int, share: float) -> list[Any]:
        """The margins in `nlp`'s symbols."""
        return self.source.margins(model.instant(interval, share))

    def excess(self, flown: Samples) -> float:
        return -least(self.along(flown)) / self.source.tolerance

    def calibrated(self, flown: Samples) -> Transcription:
        values, tolerance = self.along(flown), self.source.tolerance
        room = least(values) / tolerance
        hull_room = ((values[..., :: flown.looks // LOOKS] @ _hull(self.parts).T).min() - self.backoff) / tolerance
        if room < -AIM:
            return replace(self, backoff=self.backoff + (AIM - room) * tolerance)
        if room > _WASTEFUL and hull_room < room / 10 and self.parts < _MOST_PARTS:
            return replace(self, parts=_SPLIT * self.parts)
        return self

    def gradients(self, samples: Samples, name: str, unit: Array) -> Array:
        """margins x intervals x looks x components, in one part. An attitude's are in a turn about the body's axes."""
        now = samples.instant
        part = getattr(now, name)
        nudged: Any
        if name == "attitude":
            nudged = np.tensordot(_NUDGED_ATTITUDES, part, (0, 0))
        else:
            nudges = _NUDGE * np.diag(unit)
            nudged = part[:, None] + np.hstack([nudges, -nudges])[..., None, None]
        found, size = self.values(now._replace(**{name: nudged})), len(unit)
        return (found[:, :size] - found[:, size:]).transpose(0, 2, 3, 1) / (2 * _NUDGE * unit)

    def _part_units(self, task: Task, cost: Cost) -> dict[str, Array]:
        units = np.ones(3), np.full(3, cost.units.rate), cost.units.point, task.spacecraft.max_torque
        return {name: unit for name, unit in zip(Instant._fields, units, strict=True) if name in self.reads}

    def units(self, task: Task, guess: Plan, cost: Cost) -> Array:
        """How much each margin changes, at most, when a part changes by its own unit."""
        samples = Samples(task, guess, 1, np.inf, chained=False)
        sizes = [_FLAT * np.abs(self.along(samples))]
        for name, unit in self._part_units(task, cost).items():
            reach = min(cost.units.leg, 1.0) if name == "attitude" else unit
            sizes.append(np.linalg.norm(self.gradients(samples, name, unit) * reach, axis=-1))
        return np.maximum(np.nan_to_num(sizes).max(axis=(0, 2, 3)), self.source.tolerance)

    def _slopes(self, samples: Samples, part_units: dict[str, Array]) -> Array:
        """margins x intervals x looks x the intervals' local unknowns."""
        parts = (
            np.einsum("mklc,klcu->mklu", self.gradients(samples, name, unit), samples.slopes_of(name))
            for name, unit in part_units.items()
        )
        return reduce(np.add, parts)

    def _curvature(self, space: Space, samples: Samples, part_units: dict[str, Array], prices: Array) -> list[Blocks]:
        """Each interval's price is shared among every other look, which is enough to see a torque's slope."""
        now, found = Instant._make(np.asarray(field)[..., 1::2] for field in samples.instant), []
        for name, unit in part_units.items():
            roots = concave_roots(self.values, now, name, unit, prices / (LOOKS // 2))
            slopes = (roots @ samples.slopes_of(name)[:, 1::2]).reshape(len(roots), -1, space.local.shape[1])
            found.append(Blocks(Kind.SQUARES, np.zeros(slopes.shape[:2]), 1.0, [(space.local, slopes)]))
        return found

    def convex(self, space: Space) -> Piece:
        task, (virtual, positive) = space.task, space.virtual()
        units, part_units = self.units(task, space.guess, space.cost), self._part_units(task, space.cost)
        # Where only the attitude and the rate matter, the first point is given, and is no more than checked.
        ranges = [(slice(None), slice(1, None))] + [(slice(1), slice(1))] * ("torque" in self.reads)

        curved = {name: unit for name, unit in part_units.items() if name != "attitude"}  # the trust region holds that

        def varying(about: About) -> list[Blocks]:
            values = self.along(about.samples) @ _hull(self.parts).T - self.backoff
            slopes = _hull(self.parts) @ self._slopes(about.samples, part_units)
            rows = [
                Blocks(Kind.POSITIVE, value[part], unit, [(space.local[part[0]], slope[part]), (virtual, unit)])
                for value, slope, unit in zip(values, slopes, units, strict=True)
                for part in ranges
            ]
            if not curved:
                return rows
            # Until there are multipliers, a margin is taken to be worth as much as anything else of its unit.
            found = (about.multipliers(number * len(ranges)) for number in range(len(units)))
            prices = [
                np.ones(len(space.local)) / unit if z is None else z.sum(axis=1)
                for z, unit in zip(found, units, strict=True)
            ]
            return rows + self._curvature(space, about.samples, curved, np.array(prices))

        return Piece([positive], varying)

    def symbolic(self, model: Symbols) -> None:
        backoff = model.variable(f"backoff_{self.number}")
        found: list[list[Any]] = []
        try:
            for interval in range(model.task.mesh.nodes - 1):
                looks = [model.shared(self.expressions(model, interval, share)) for share in _SHARES]
                for weights in _hull(self.parts)[0 if "torque" in self.reads and not interval else 1 :].tolist():
                    blends = (zip(weights, values, strict=True) for values in zip(*looks, strict=True))
                    found.append([sum(weight * value for weight, value in blend if weight) for blend in blends])
        except Exception as error:  # a margin that NumPy evaluates may still use what Pyomo cannot follow
            raise UntranscribableError(self.source, error) from None
        for index, points in enumerate(zip(*found, strict=True)):
            model.constrain(f"margin_{self.number}_{index}", [point - backoff >= 0 for point in points])

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        case.variables[f"backoff_{self.number}"] = Values.pinned(self.backoff)
        for index, unit in enumerate(self.units(task, guess, cost)):
            case.constraint_units[f"margin_{self.number}_{index}"] = unit
