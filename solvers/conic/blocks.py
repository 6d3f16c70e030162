"""The parts that a programme is stated in: unknowns, and blocks of rows that are affine in them."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array

FIXED = -1
"""The column of a quantity that does not vary."""
BORDER = np.inf
"""The stage of an unknown or an equation that reaches across the whole mesh."""
Term = tuple[np.ndarray, Array | float]
"""Columns (blocks x k, or 1 x k) and the rows' derivatives in them (broadcast to blocks x rows x k)."""


class Kind(IntEnum):
    """What is asked of a block's rows. Rows are stored in this order."""

    ZERO = 0
    SQUARES = 1
    """No constraint: half the sum of their squares is added to the cost."""
    POSITIVE = 2
    NORM = 3
    """The first row bounds the 2-norm of the rest."""


class Blocks(NamedTuple):
    """Like blocks of rows: `values` (blocks x rows) plus the `terms`, in SI units, of a size near `unit`.

    Each block of `ZERO` rows has a stage, like an unknown, and at least one of its unknowns must come before it.
    Other blocks have none, but tie all their unknowns together, so they must be local to the mesh.
    An error of `negligible` units in a linearised row does not matter. `SQUARES` rows that are part of the
    `trust` region are stated for a weight of 1. With `sides`, a block's rows bound one magnitude from both sides.
    """

    kind: Kind
    values: Array
    unit: Array | float
    terms: Sequence[Term]
    stage: Array | float = BORDER
    negligible: float = 1e-5
    trust: bool = False
    sides: bool = False


def norm_blocks(bound: Array | float, slack: Term, values: Array, unit: Array | float, *terms: Term) -> Blocks:
    """|values + terms| <= bound + slack."""
    width = values.shape[1]
    lowered = [(where, np.eye(width + 1, width, -1) @ slopes) for where, slopes in terms]
    rows = np.empty((len(values), width + 1))
    rows[:, 0], rows[:, 1:] = bound, values
    return Blocks(Kind.NORM, rows, unit, [(slack[0], slack[1] * np.eye(width + 1, 1)), *lowered])


def not_negative(columns: np.ndarray, unit: Array | float = 1.0) -> Blocks:
    """Each of these unknowns is zero or more."""
    return Blocks(Kind.POSITIVE, np.zeros((columns.size, 1)), unit, [(columns.reshape(-1, 1), 1.0)])


class Unknowns:
    """Hands out columns. Unknowns are eliminated in the order of their stages, which count nodes."""

    def __init__(self) -> None:
        self._parts: list[Array] = []
        self.count = 0

    def take(
        self,
        shape: tuple[int, ...],
        unit: Array | float,
        stage: Array | float = BORDER,
        *,
        price: Array | float = 0.0,
        stiffness: float = 0.0,
    ) -> np.ndarray:
        """New columns. `price` is the cost of one SI unit, and `stiffness` their share of the trust region."""
        part = np.empty((4, *shape))
        part[0], part[1], part[2], part[3] = unit, stage, price, stiffness
        self._parts.append(part.reshape(4, -1))
        first, self.count = self.count, self.count + part[0].size
        return np.arange(first, self.count).reshape(shape)

    def table(self) -> Array:
        """Four rows: the unit, the stage, the price and the stiffness of each unknown."""
        return np.concatenate(self._parts, axis=1)
