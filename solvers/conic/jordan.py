"""The algebra of the cones, for an interior-point method with Nesterov and Todd's scaling.

The scaling W takes the slacks s and the multipliers z to one point, W z = s / W. For a positive row it is a number.
For a norm cone it is a size times a hyperbolic rotation, which is fixed by the unit vector that it takes (1, 0) to.
Each function works on one group. A norm cone's rows are `blocks` apart, and `head` is the first of them.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.kernels import inner, span


@inner
def _tail(a: Array, a_head: int, b: Array, b_head: int, rows: int, blocks: int) -> float:
    """The dot product of two cones' vectors, without their heads."""
    total = 0.0
    for row in range(1, rows):
        total += a[np.uintp(a_head + row * blocks)] * b[np.uintp(b_head + row * blocks)]
    return total


@inner
def _determinant(v: Array, head: int, rows: int, blocks: int) -> float:
    tail = np.sqrt(_tail(v, head, v, head, rows, blocks))
    return (v[head] - tail) * (v[head] + tail)


@inner
def push_inside(v: Array, push: float, rows: int, blocks: int, first: int) -> None:
    """Raise each head until its vector is `push` inside the norm cone."""
    for head in range(first, first + blocks):
        v[head] = max(v[head], np.sqrt(_tail(v, head, v, head, rows, blocks)) + push)


@inner
def find_scaling(s: Array, z: Array, axis: Array, shrink: Array, rows: int, blocks: int, first: int) -> None:
    """The rotation's `axis` and, at each head, `shrink`: the reciprocal of the size."""
    for head in range(first, first + blocks):
        s_size, z_size = np.sqrt(_determinant(s, head, rows, blocks)), np.sqrt(_determinant(z, head, rows, blocks))
        alignment = (s[head] * z[head] + _tail(s, head, z, head, rows, blocks)) / (s_size * z_size)
        length = np.sqrt(2 + 2 * alignment)
        for row in range(rows):
            at = np.uintp(head + row * blocks)
            axis[at] = (s[at] / s_size + (-z[at] if row else z[at]) / z_size) / length
        shrink[head] = np.sqrt(z_size / s_size)


@inner
def descale(out: Array, v: Array, start: int, axis: Array, shrink: Array, rows: int, blocks: int, first: int) -> None:
    """out = v / W, for the group's vectors that begin at `start` in both."""
    for block in range(blocks):
        head, top = first + block, start + block
        along = _tail(axis, head, v, top, rows, blocks)
        turn = along / (1 + axis[head]) - v[top]
        out[top] = shrink[head] * (axis[head] * v[top] - along)
        for row in range(1, rows):
            at = np.uintp(top + row * blocks)
            out[at] = shrink[head] * (v[at] + turn * axis[np.uintp(head + row * blocks)])


@inner
def aim(out: Array, point: Array, ds: Array, dz: Array, target: float, rows: int, blocks: int, first: int) -> None:
    """The scaled ds + dz that takes the Jordan product of s and z to `target`, given the predictor's ds and dz."""
    for head in range(first, first + blocks):
        wanted = target - ds[head] * dz[head] - _tail(ds, head, dz, head, rows, blocks)
        for row in range(1, rows):
            at = np.uintp(head + row * blocks)
            out[at] = -ds[head] * dz[at] - dz[head] * ds[at]
        top = (point[head] * wanted - _tail(point, head, out, head, rows, blocks)) / _determinant(
            point, head, rows, blocks
        )
        out[head] = top - point[head]
        for row in range(1, rows):
            at = np.uintp(head + row * blocks)
            out[at] = (out[at] - top * point[at]) / point[head] - point[at]


@inner
def crowding(point: Array, step: Array, rows: int, blocks: int, first: int) -> float:
    """The reciprocal of the longest multiple of `step` that keeps `point` in its norm cones; 0 if there is no end."""
    most = 0.0
    for head in range(first, first + blocks):
        constant = _determinant(point, head, rows, blocks)
        linear = point[head] * step[head] - _tail(point, head, step, head, rows, blocks)
        square = step[head] ** 2 - _tail(step, head, step, head, rows, blocks)
        most = max(most, (np.sqrt(max(linear**2 - constant * square, 0.0)) - linear) / constant)
    return most


@inner
def crowding_of_positives(inverse: Array, step: Array, first: int, last: int) -> float:
    """The same for positive rows, from the reciprocals of the point."""
    most = 0.0
    for row in span(first, last):
        most = max(most, -step[row] * inverse[row])
    return most
