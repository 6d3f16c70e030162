"""The general transcription, for any constraint that has a margin.

The margin is sampled at five points of each interval. The polynomial through those values lies within the hull of its
Bezier points, which are fixed blends of them, so those points are kept positive. That is exact for a margin that is
quadratic in the momenta and the torque. For others, what a flight shows to be left is taken up by a back-off.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, reduce
from math import comb
from typing import Any

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.instant import PARTS, Instant
from slewbench.problems.conditions.margins import (
    MarginError,
    curvatures,
    evaluate,
    instants,
    margin_table,
    parts_read,
    slopes,
)
from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.constraints.protocol import (
    AIM,
    SAMPLE_PARTS,
    About,
    Case,
    Piece,
    Space,
    Symbols,
    Transcription,
    UntranscribableError,
    Values,
)
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples, least
from slewbench.solvers.coordinates.task import Plan, Task

_SHARES = np.linspace(0, 1, SAMPLE_PARTS + 1)
_BESIDE = 1e-5
"""How far from the start a margin is tried a second time, to see that it does not mix the two instants."""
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
    bernstein = [
        [comb(SAMPLE_PARTS, n) * s**n * (1 - s) ** (SAMPLE_PARTS - n) for n in range(SAMPLE_PARTS + 1)] for s in _SHARES
    ]
    powers = np.array([np.vander((part + _SHARES) / parts) for part in range(parts)])
    points = np.linalg.solve(bernstein, powers @ np.linalg.inv(np.vander(_SHARES)))
    return np.vstack([points[0, :1], *points[:, 1:]]).round(12)  # a part begins where the last one ended


@dataclass(frozen=True)
class Margin(Transcription):
    """A margin that is kept at or above `backoff`.

    Attributes:
        number: its place among the problem's constraints.
        reads: the parts of an `Instant` that it depends on.
        parts: how many the polynomial on an interval is cut into, each with its own Bezier points.
    """

    source: Constraint
    number: int
    reads: tuple[str, ...]
    backoff: float = 0.0
    parts: int = 1

    @classmethod
    def of(cls, constraint: Constraint, number: int, task: Task) -> Margin:
        """Evaluate the margin at the start, and watch what it reads."""
        beside = np.array([0.0, _BESIDE])
        states, torques = task.problem.start_state + beside[:, None], np.outer(beside, task.spacecraft.max_torque)
        try:
            margin_table(constraint, states, torques, beside)
            reads = parts_read(constraint.margins, instants(states, torques, beside))
        except MarginError as error:
            raise UntranscribableError(constraint, error) from None
        return cls(constraint, number, reads or ("attitude",))  # a constant needs rows too

    @property
    def constraint(self) -> Constraint:
        return self.source

    @property
    def shape(self) -> Hashable:
        return self.number, self.parts, id(self.source)  # a model holds on to its task, and so to this object

    def needs_samples(self, task: Task) -> bool:
        return True

    @property
    def is_obstacle(self) -> bool:
        """Whether it marks attitudes as out of bounds, whatever the rate, the momenta and the torque."""
        return self.reads in (("attitude",), ("attitude", "time"))

    def values(self, now: Instant) -> Array:
        """The margins, stacked, at an instant whose components are arrays."""
        return self._guarded(evaluate, now)

    def _guarded(self, function: Callable[..., Array], *arguments: Any) -> Array:
        try:
            return function(self.source.margins, *arguments)
        except MarginError as error:
            raise UntranscribableError(self.source, error) from None

    def along(self, samples: Samples) -> Array:
        """margins x intervals x sample points."""
        return self.values(samples.instant)

    def expressions(self, model: Symbols, interval: int, share: float) -> list[Any]:
        """The margins in `nlp`'s symbols."""
        return self.source.margins(model.instant(interval, share))

    def excess(self, flown: Samples) -> float:
        return -least(self.along(flown)) / self.tolerance(flown.task)

    def calibrated(self, flown: Samples) -> Transcription:
        values, tolerance = self.along(flown), self.tolerance(flown.task)
        room = least(values) / tolerance
        hull_room = (
            (values[..., :: flown.parts // SAMPLE_PARTS] @ _hull(self.parts).T).min() - self.backoff
        ) / tolerance
        if room < -AIM:
            return replace(self, backoff=self.backoff + (AIM - room) * tolerance)
        if room * tolerance > _WASTEFUL * self.source.tolerance and hull_room < room / 10 and self.parts < _MOST_PARTS:
            return replace(self, parts=_SPLIT * self.parts)
        return self

    def _part_units(self, task: Task, guess: Plan, cost: Cost) -> dict[str, Array]:
        units = (
            np.ones(3),
            np.full(3, cost.units.rate),
            cost.units.point,
            task.spacecraft.max_torque,
            np.array([guess.duration]),
        )
        return {part: unit for part, unit in zip(PARTS, units, strict=True) if part in self.reads}

    def units(self, task: Task, guess: Plan, cost: Cost) -> Array:
        """How much each margin changes, at most, when a part changes by its own unit."""
        samples = Samples(task, guess, 1, np.inf, chained=False)
        sizes = [_FLAT * np.abs(self.along(samples))]
        for name, unit in self._part_units(task, guess, cost).items():
            reach = min(cost.units.leg, 1.0) if name == "attitude" else unit
            sizes.append(np.linalg.norm(self._guarded(slopes, samples.instant, name, unit) * reach, axis=-1))
        return np.maximum(np.nan_to_num(sizes).max(axis=(0, 2, 3)), self.source.tolerance)

    def _slopes(self, samples: Samples, part_units: dict[str, Array]) -> Array:
        """margins x intervals x sample points x the intervals' local unknowns."""
        parts = (
            np.einsum("mklc,klcu->mklu", self._guarded(slopes, samples.instant, name, unit), samples.slopes_of(name))
            for name, unit in part_units.items()
        )
        return reduce(np.add, parts)

    def _curvature(self, space: Space, samples: Samples, part_units: dict[str, Array], prices: Array) -> list[Blocks]:
        """The convex part of the Lagrangian's curvature, as squares.

        A ball on the rate is only a plane once linearised, and steps along that plane leave it. With these rows they
        follow it. Each interval's price is shared among every other sample point, enough to see a torque's slope.
        """
        attitude, rate, momenta, torque = (np.asarray(part)[..., 1::2] for part in samples.instant)
        now, found = Instant(attitude, rate, momenta, torque, samples.instant.time[..., 1::2]), []
        for part, unit in part_units.items():
            hessians = np.nan_to_num(self._guarded(curvatures, now, {part: unit}))
            bends, directions = np.linalg.eigh(np.einsum("mklij,mk->klij", hessians, -prices / (SAMPLE_PARTS // 2)))
            roots = np.sqrt(np.maximum(bends, 0.0))[..., None] * directions.mT / unit
            rows = (roots @ samples.slopes_of(part)[:, 1::2]).reshape(len(roots), -1, space.local.shape[1])
            found.append(Blocks(Kind.SQUARES, np.zeros(rows.shape[:2]), 1.0, [(space.local, rows)]))
        return found

    def convex(self, space: Space) -> Piece:
        task, (virtual, positive) = space.task, space.virtual()
        units, part_units = self.units(task, space.guess, space.cost), self._part_units(task, space.guess, space.cost)
        # Where only the attitude and the rate matter, the first point is given, and is no more than checked.
        ranges = [(slice(None), slice(1, None))] + [(slice(1), slice(1))] * ("torque" in self.reads)

        curved = {
            name: unit for name, unit in part_units.items() if name not in ("attitude", "time")
        }  # the trust region holds those

        def varying(about: About) -> list[Blocks]:
            values = self.along(about.samples) @ _hull(self.parts).T - self.backoff
            gradients = _hull(self.parts) @ self._slopes(about.samples, part_units)
            rows = [
                Blocks(Kind.POSITIVE, value[part], unit, [(space.local[part[0]], slope[part]), (virtual, unit)])
                for value, slope, unit in zip(values, gradients, units, strict=True)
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
                sampled = [model.shared(self.expressions(model, interval, share)) for share in _SHARES]
                for weights in _hull(self.parts)[0 if "torque" in self.reads and not interval else 1 :].tolist():
                    blends = (zip(weights, values, strict=True) for values in zip(*sampled, strict=True))
                    found.append([sum(weight * value for weight, value in blend if weight) for blend in blends])
        except Exception as error:  # a margin that NumPy evaluates may still use what Pyomo cannot follow
            raise UntranscribableError(self.source, error) from None
        for index, points in enumerate(zip(*found, strict=True)):
            model.constrain(f"margin_{self.number}_{index}", [point - backoff >= 0 for point in points])

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        case.variables[f"backoff_{self.number}"] = Values.pinned(self.backoff)
        for index, unit in enumerate(self.units(task, guess, cost)):
            case.constraint_units[f"margin_{self.number}_{index}"] = unit
