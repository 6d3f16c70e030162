"""A cone programme of fixed shape, whose numbers change from one linearisation to the next."""

from collections import OrderedDict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic import interior
from slewbench.solvers.conic.blocks import Blocks, Kind, Unknowns
from slewbench.solvers.conic.pattern import Group, Index, Pattern, analyse

_PATTERNS_KEPT = 16
_LARGEST_KEPT = 100_000
"""Positions. The pattern of a larger programme holds too much memory to keep on the chance of another like it."""
_PRIMAL_SHARE, _DUAL_SHARE = 0.1, 1.0
"""The residuals allowed, against the gap. The dual one matters only times the step, which is small by then."""

_WARM_PUSH = 0.1
"""How far inside its cones a warm start begins; a cold one begins 1 inside. Nearer, a changed active set stalls it."""
_START_GAP = 4.0
"""The least duality gap of a cold start, in sizes of the cost."""
_patterns: OrderedDict[Hashable, tuple[Pattern, Index]] = OrderedDict()


class Numbers(NamedTuple):
    """The rows at x = 0 and their slopes, scaled, in the order of the pattern."""

    values: Array
    slopes: Array


class Programme:
    """Unknowns and rows, each over its own unit. Vectors of unknowns are by position: see `pattern`."""

    def __init__(self, unknowns: Unknowns, blocks: Sequence[Blocks], cost_unit: float) -> None:
        order = sorted((n for n, item in enumerate(blocks) if item.values.size), key=lambda n: blocks[n].kind)
        units, stages, prices, stiffness = unknowns.table()
        self.pattern, self.positions = _pattern(stages, [_group(blocks[n]) for n in order])
        self.units, self.prices, self.stiffness = by_position = np.zeros((3, len(self.pattern.signs) + 1))
        by_position[:, self.positions[:-1]] = units, prices * units / cost_unit, stiffness
        self._groups = dict(zip(order, self.pattern.groups.tolist(), strict=True))
        self._row_scales, self.negligible = np.empty((2, self.pattern.first_row[-1]))
        for number in order:
            self.rows(number, self._row_scales)[:] = 1 / blocks[number].unit
            self.rows(number, self.negligible)[:] = blocks[number].negligible
        self._scales = self._row_scales[self.pattern.slope_rows] * self.units[self.pattern.slope_positions]
        self._given = Numbers(np.empty(len(self._row_scales)), np.empty(len(self._scales)))
        self.work, self.residual, self._warm = interior.Work.of(self.pattern), 0.0, False
        first = self.pattern.first_row
        self.squares = slice(first[Kind.SQUARES], first[Kind.POSITIVE])
        self._positives = slice(first[Kind.POSITIVE], first[Kind.NORM])
        self._alternatives = [n for n in order if blocks[n].sides]
        spans = (self._groups[number] for number in order if blocks[number].trust)
        self.trust_slopes = [slice(start, start + rows * width * count) for _, rows, width, count, _, start in spans]
        self._norms = [number for number in order if blocks[number].kind is Kind.NORM]

    def rows(self, number: int, values: Array) -> Array:
        """The part, blocks x rows, of a vector by row that belongs to the blocks of this number."""
        _, rows, _, blocks, first, _ = self._groups[number]
        return values[first : first + rows * blocks].reshape(rows, blocks).T

    def multipliers(self, number: int) -> Array:
        """The last solve's, for some blocks, as the cost that one SI unit more of each row would save."""
        return self.rows(number, self.work.z) * self.rows(number, self._row_scales)

    def numbers(self, blocks: Sequence[Blocks], rest: Array | None = None) -> Numbers:
        """The numbers with the first blocks given anew. The others keep their slopes, with values from `rest`."""
        values, slopes = self._given
        if rest is not None:
            np.divide(rest, self._row_scales, out=values)
        for number, item in enumerate(blocks):
            if number in self._groups:
                _, rows, width, count, _, first = self._groups[number]
                self.rows(number, values)[:] = item.values
                table, done = slopes[first : first + width * rows * count].reshape(width, rows, count).T, 0
                for columns, derivatives in item.terms:
                    table[..., done : (done := done + columns.shape[1])] = derivatives
        return Numbers(values * self._row_scales, slopes * self._scales)

    def change(self, numbers: Numbers, x: Array) -> Array:
        """What x adds to the rows."""
        pattern = self.pattern
        terms = numbers.slopes * x.take(pattern.slope_positions)
        return np.bincount(pattern.slope_rows, terms, len(numbers.values)).astype(float, copy=False)

    def spare(self, rows: Array) -> float:
        """What these values of the rows leave unused of each inequality, at the last solve's multipliers."""
        worth = rows * self.work.z
        cones = [worth[self._positives], *(self.rows(number, worth).sum(axis=1) for number in self._norms)]
        return float(sum(np.maximum(part, 0.0).sum() for part in cones))

    def overlooked(self, rows: Array) -> float:
        """The cost of violations that the last solve's multipliers do not price.

        A row that was slack has none. But the two sides of a magnitude share what must give way, so it has the other's.
        """
        total = 0.0
        for number in self._alternatives:
            z = self.rows(number, self.work.z).T
            total += float(((z.sum(axis=0) - z) * np.maximum(-self.rows(number, rows).T, 0.0)).sum())
        return total

    def forget(self) -> None:
        """Start the next solve cold."""
        self._warm = False

    def solve(self, numbers: Numbers, curvature: Array, accuracy: float, size: float) -> bool:
        """Solve to `accuracy` of a cost of about `size`, into `work.x` and `work.z`. Gives whether that was done."""
        tolerances = accuracy * size, accuracy * _PRIMAL_SHARE, accuracy * size * _DUAL_SHARE
        for warm in (True, False)[not self._warm :]:
            if not warm:
                self._price_rows(numbers)
            push = _WARM_PUSH if warm else 1.0
            floor = push * push * _START_GAP * size / len(numbers.values)
            taken = interior.solve(self.pattern, self.work, *numbers, self.prices, curvature, tolerances, push, floor)
            if taken >= 0:
                self._warm, self.residual = True, float(np.abs(self.work.residual).max())
                return True
        from slewbench.solvers.conic import fallback  # it loads SciPy, and is seldom needed

        self._warm, self.residual = False, 0.0
        return fallback.solve(self.pattern, self.work, self.positions[:-1], *numbers, self.prices, curvature)

    def _price_rows(self, numbers: Numbers) -> None:
        """First multipliers: each unknown's price, shared among the inequalities that raising it would ease."""
        pattern, first = self.pattern, self.pattern.first_slope[Kind.POSITIVE]
        rows, positions = pattern.slope_rows[first:], pattern.slope_positions[first:]
        easing = np.maximum(numbers.slopes[first:], 0.0)
        shares = self.prices / np.maximum(np.bincount(positions, easing * easing, len(self.prices)), 1e-300)
        self.work.z[:] = np.bincount(rows, easing * shares[positions], len(numbers.values))


def _group(item: Blocks) -> Group:
    count, rows = item.values.shape
    columns, stage, done = np.empty((sum(part.shape[1] for part, _ in item.terms), count), int), np.empty(count), 0
    for part, _ in item.terms:
        columns[done : (done := done + part.shape[1])] = part.T
    stage[:] = item.stage
    return Group(item.kind, rows, columns, stage if item.kind is Kind.ZERO else stage[:0])


def _pattern(stages: Array, groups: Sequence[Group]) -> tuple[Pattern, Index]:
    key = stages.tobytes(), *((g.kind, g.rows, len(g.columns), g.columns.tobytes(), g.stage.tobytes()) for g in groups)
    found = _patterns.pop(key, None) or analyse(stages, groups)
    if len(found[0].signs) <= _LARGEST_KEPT:
        _patterns[key] = found
    while len(_patterns) > _PATTERNS_KEPT:
        _patterns.popitem(last=False)
    return found
