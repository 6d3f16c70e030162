"""Where each entry of a programme goes in its Newton matrix, and each update in that matrix's LDL' factors.

The matrix has a row and a column, a *position*, for each unknown and each equation. Inequalities are folded into it.
It is quasi-definite, so it is factorised in the order of the stages with no pivoting. All of this depends on the
programme's shape alone, so it is worked out once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import Kind

Index = np.ndarray


class Group(NamedTuple):
    """The shape of some like blocks: `columns` is k x blocks, and `stage` has one number a block."""

    kind: Kind
    rows: int
    columns: Index
    stage: Array


class Pattern(NamedTuple):
    """Rows are stored group by group as (row, block), and slopes as (column, row, block): loops run over blocks.

    The matrix is stored as its diagonal, then the rest of L by columns, then one slot for what fixed columns add.
    The last position stands for those columns.

    Attributes:
        groups: for each, its kind, its numbers of rows, columns and blocks, and its first row and first slope.
        first_row, first_slope: of each `Kind`, and then the total.
        slope_rows, slope_positions: the row and the column of each slope.
        equation_positions: of each `ZERO` row.
        equation_slots: in the matrix, of each slope of those rows.
        fold_slots: in the matrix, of each pair of columns of each block of the other groups.
        signs: of the pivots: 1 for an unknown and -1 for an equation.
        column_starts, slot_rows: L in compressed columns, by slot.
        update_slots: the slot that each step of the elimination changes.
    """

    groups: Index
    first_row: Index
    first_slope: Index
    slope_rows: Index
    slope_positions: Index
    equation_positions: Index
    equation_slots: Index
    fold_slots: Index
    signs: Array
    column_starts: Index
    slot_rows: Index
    update_slots: Index


def analyse(stages: Array, groups: Sequence[Group]) -> tuple[Pattern, Index]:
    """The pattern of groups that are sorted by kind, and the position of each unknown, with `FIXED`'s last."""
    equation_stages = [np.tile(group.stage, group.rows) for group in groups if group.kind is Kind.ZERO]
    order = np.argsort(np.concatenate([stages, *equation_stages]), kind="stable")
    size, ranks = len(order), np.argsort(order)
    positions, equation_positions = np.append(ranks[: len(stages)], size), ranks[len(stages) :]

    table, slope_rows, slope_positions, pairs = [], [], [], []
    row_counts, slope_counts = np.zeros((2, len(Kind) + 1), dtype=int)
    for group in groups:
        (width, blocks), placed, first = group.columns.shape, positions[group.columns], row_counts.sum()
        table.append((group.kind, group.rows, width, blocks, first, slope_counts.sum()))
        slope_rows.append(np.tile(first + np.arange(group.rows * blocks), width))
        slope_positions.append(np.repeat(placed, group.rows, axis=0).ravel())
        if group.kind is Kind.ZERO:
            pairs.append(np.array([equation_positions[slope_rows[-1]], slope_positions[-1]]))
        else:
            pairs.append(placed[np.array(np.tril_indices(width))].reshape(2, -1))
        row_counts[group.kind + 1] += group.rows * blocks
        slope_counts[group.kind + 1] += group.rows * blocks * width

    columns, rows = np.sort(np.concatenate(pairs, axis=1), axis=0)
    factor = _Factor(size, rows, columns)
    slots, equation_slopes = factor.slots(rows, columns), slope_counts[Kind.ZERO + 1]
    pattern = Pattern(
        groups=np.array(table, dtype=np.int64),
        first_row=np.cumsum(row_counts),
        first_slope=np.cumsum(slope_counts),
        slope_rows=_unsigned(np.concatenate(slope_rows)),
        slope_positions=_unsigned(np.concatenate(slope_positions)),
        equation_positions=_unsigned(equation_positions),
        equation_slots=slots[:equation_slopes],
        fold_slots=slots[equation_slopes:],
        signs=np.where(order < len(stages), 1.0, -1.0),
        column_starts=_unsigned(size + factor.starts),
        slot_rows=_unsigned(np.append(np.arange(size), factor.rows)),
        update_slots=factor.update_slots(),
    )
    return pattern, positions


def _unsigned(values: Index) -> Index:
    """Compiled code indexes fastest with numbers that cannot be negative."""
    return values.astype(np.uint32)


class _Factor:
    """The entries of L, from those of the matrix's lower triangle."""

    _COLUMNS_AT_ONCE = 2_000
    """Bounds the memory that listing the updates takes."""

    def __init__(self, size: int, rows: Index, columns: Index) -> None:
        keys = np.unique((columns * size + rows)[(rows > columns) & (rows < size)])
        below = [set(part.tolist()) for part in np.split(keys % size, np.searchsorted(keys, size * np.arange(1, size)))]
        filled: list[int] = []
        counts = []
        for column in range(size):
            entries, below[column] = sorted(below[column]), set()
            if entries:  # eliminating a column ties its entries together, and the first of them inherits the rest
                below[entries[0]].update(entries[1:])
            filled += entries
            counts.append(len(entries))
        self._size, self.rows, self.starts = size, np.array(filled, dtype=int), np.append(0, np.cumsum(counts))
        self._columns = np.repeat(np.arange(size), counts)
        self._keys = self._columns * size + self.rows

    def slots(self, rows: Index, columns: Index) -> Index:
        size = self._size
        found = np.where(rows == columns, rows, size + np.searchsorted(self._keys, columns * size + rows))
        return _unsigned(np.where(rows == size, size + len(self._keys), found))

    def update_slots(self) -> Index:
        """For each entry of each column, the slot where its row meets that of each entry from it down."""
        found = []
        for first in range(0, self._size, self._COLUMNS_AT_ONCE):
            entries = np.arange(self.starts[first], self.starts[min(first + self._COLUMNS_AT_ONCE, self._size)])
            counts = self.starts[self._columns[entries] + 1] - entries
            lower = np.arange(counts.sum()) + np.repeat(entries - (np.cumsum(counts) - counts), counts)
            found.append(self.slots(self.rows[lower], np.repeat(self.rows[entries], counts)))
        return np.concatenate(found)
