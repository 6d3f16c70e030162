"""Functions of an axis: a spline through scattered axes, and a table on a cube for quick lookup."""

import numpy as np

from slewbench.problems.checks import Array

CELLS = 48
"""Along each edge of a face of the cube."""


def _kernel(first: Array, second: Array) -> Array:
    """The cube of the distance between unit vectors."""
    return (2 - 2 * (first @ second.T).clip(-1, 1)) ** 1.5


def spline(axes: Array, values: Array, wanted: Array) -> Array:
    """Interpolate each column of `values`, given at unit `axes`, to other unit axes."""
    return _kernel(wanted, axes) @ np.linalg.solve(_kernel(axes, axes), values)


def left_out_errors(axes: Array, values: Array) -> Array:
    """Each value less what the spline through all the other axes gives for it, by Rippa's formula."""
    inverse = np.linalg.inv(_kernel(axes, axes))
    return inverse @ values / np.diag(inverse)[:, None]


def cube_axes() -> Array:
    """The unit axes at the corners of the cells of the six faces, in the order of `corners`."""
    across, along = np.meshgrid(*[np.linspace(-1, 1, CELLS + 1)] * 2, indexing="ij")
    face = np.column_stack([np.ones(across.size), across.ravel(), along.ravel()])
    face /= np.linalg.norm(face, axis=1, keepdims=True)
    return np.concatenate([sign * np.roll(face, shift, axis=1) for sign in (1, -1) for shift in range(3)])


def corners(vectors: Array) -> list[tuple[np.ndarray, Array]]:
    """For vectors (3 x n) of any length: the four rows of `cube_axes` around each, with their weights."""
    sizes, count = np.abs(vectors), vectors.shape[1]
    face = np.where(sizes[0] >= np.maximum(sizes[1], sizes[2]), 0, np.where(sizes[1] >= sizes[2], 1, 2))
    major, *minors = (vectors.ravel()[(face + shift) % 3 * count + np.arange(count)] for shift in range(3))
    across, along = ((minor / np.where(major == 0, 1, major) + 1) * (CELLS / 2) for minor in minors)
    face += 3 * (major < 0)
    row, column = (np.minimum(place.astype(np.intp), CELLS - 1) for place in (across, along))
    first, across, along = (face * (CELLS + 1) + row) * (CELLS + 1) + column, across - row, along - column
    return [
        (first + down * (CELLS + 1) + right, (across if down else 1 - across) * (along if right else 1 - along))
        for down in (0, 1)
        for right in (0, 1)
    ]
