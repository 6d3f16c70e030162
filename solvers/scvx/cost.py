"""SCvx's penalised cost, read off the rows of its subproblem.

At any values of the rows, each slack variable has a least value that meets them, and the cost is the price of those.
With the rows as linearised that is the convex model's cost. With the rows of a plan itself, whose defects come from
flying each interval, it is the nonlinear cost. So the two agree at a step of zero, whatever constraints there are.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import Kind
from slewbench.solvers.conic.programme import Numbers
from slewbench.solvers.scp.assembly import Assembly


class _Entries(NamedTuple):
    """Slopes of rows in slack variables. They are the same about every plan."""

    rows: np.ndarray
    positions: np.ndarray
    slopes: Array

    def where(self, chosen: np.ndarray) -> "_Entries":
        return _Entries(self.rows[chosen], self.positions[chosen], self.slopes[chosen])


class LeastSlacks:
    """Finds the least slack variables that meet some values of the rows."""

    def __init__(self, assembly: Assembly, numbers: Numbers, trust_rows: np.ndarray) -> None:
        pattern = assembly.programme.pattern
        every = _Entries(pattern.slope_rows.astype(int), pattern.slope_positions.astype(int), numbers.slopes)
        entries = every.where(assembly.is_slack[every.positions] & (every.slopes != 0))
        in_equation = entries.rows < pattern.first_row[Kind.SQUARES]
        easing = in_equation | (entries.slopes > 0)
        # An epigraph variable bounds a magnitude. A sum of them may be limited, so virtual control comes after them.
        is_epigraph = easing & ~in_equation & ~np.isin(entries.positions, assembly.virtual)
        self._epigraphs, self._rest = entries.where(is_epigraph), entries.where(easing & ~is_epigraph)
        self._entries, self._size = entries, len(assembly.is_slack)
        self._cones = [group for group in pattern.groups.tolist() if group[0] == Kind.NORM]
        first, others = pattern.first_row, np.union1d(entries.rows, trust_rows)
        self._hard_equations = np.setdiff1d(np.arange(first[Kind.SQUARES]), others)
        self._hard_bounds = np.setdiff1d(np.arange(first[Kind.POSITIVE], first[Kind.NORM]), others)

    def __call__(self, values: Array) -> Array:
        """The slack variables, by position, for rows that have these values without them."""
        room, slacks = values.copy(), np.zeros(self._size)
        for _, rows, _, blocks, first, _ in self._cones:
            cones = room[first : first + rows * blocks].reshape(rows, blocks)
            cones[0] -= np.linalg.norm(cones[1:], axis=0)
        rows, positions, slopes = self._epigraphs
        if len(rows):
            np.maximum.at(slacks, positions, -room[rows] / slopes)
            room += np.bincount(self._entries.rows, self._entries.slopes * slacks[self._entries.positions], len(room))
        rows, positions, slopes = self._rest
        np.maximum.at(slacks, positions, -room[rows] / slopes)
        return slacks

    def unmet(self, values: Array) -> float:
        """How far the rows that have no slack variable, such as the actuators' limits, are broken."""
        return float(max(np.abs(values[self._hard_equations]).max(initial=0.0), -values[self._hard_bounds].min()))
