"""Form, factorise and solve the Newton matrix that a `Pattern` lays out."""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.conic.pattern import Index
from slewbench.solvers.kernels import span, spliced

_LEAST_PIVOT = 1e-15
"""As a share of its diagonal entry before elimination. What is left below that is rounding."""


@spliced
def scatter(out: Array, targets: Index, slopes: Array, values: Array, sources: Index, first: int, last: int) -> None:
    """Add some slopes' part of a sparse product to `out`. With the two indices swapped, it is the transpose's."""
    for entry in span(first, last):
        out[targets[entry]] += slopes[entry] * values[sources[entry]]


@spliced
def fold(matrix: Array, groups: Index, fold_slots: Index, slopes: Array, scratch: Array) -> None:
    """Add G'G to the matrix, for the slopes G of each block of these groups."""
    done = 0
    for group in range(len(groups)):
        rows, width, blocks, first = groups[group, 1], groups[group, 2], groups[group, 3], groups[group, 5]
        for i in range(width):
            for j in range(i + 1):
                for row in range(rows):
                    left = np.uintp(first + (i * rows + row) * blocks)
                    right = np.uintp(first + (j * rows + row) * blocks)
                    for block in span(0, blocks):
                        scratch[block] += slopes[left + block] * slopes[right + block]
                for block in span(0, blocks):
                    matrix[fold_slots[np.uintp(done) + block]] += scratch[block]
                    scratch[block] = 0.0
                done += blocks


@spliced
def factorise(matrix: Array, signs: Array, starts: Index, update_slots: Index, diagonal: Array) -> None:
    """LDL' in place, with the reciprocals of D on the diagonal. `diagonal` is scratch."""
    for column in span(0, len(signs)):
        diagonal[column] = abs(matrix[column])
    update = 0
    for column in range(len(signs)):
        pivot = signs[column] * matrix[column]
        if not pivot > _LEAST_PIVOT * diagonal[column]:
            pivot = max(abs(pivot), _LEAST_PIVOT * diagonal[column])
        matrix[column] = reciprocal = signs[column] / pivot
        last = starts[column + 1]
        for upper in span(starts[column], last):
            ratio = matrix[upper] * reciprocal
            for lower in span(upper, last):
                matrix[update_slots[np.uintp(update)]] -= ratio * matrix[lower]
                update += 1
            matrix[upper] = ratio


@spliced
def substitute(matrix: Array, starts: Index, slot_rows: Index, right: Array) -> None:
    """Overwrite a right-hand side with the solution. Its last entry, for the fixed columns, becomes zero."""
    size = len(starts) - 1
    for column in range(size):
        value = right[column]
        for slot in span(starts[column], starts[column + 1]):
            right[slot_rows[slot]] -= matrix[slot] * value
        right[column] = value * matrix[column]
    for column in range(size - 1, -1, -1):
        for slot in span(starts[column], starts[column + 1]):
            right[np.uintp(column)] -= matrix[slot] * right[slot_rows[slot]]
    right[size] = 0.0
