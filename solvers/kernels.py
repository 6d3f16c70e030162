"""Three-vectors and quaternions as tuples, for the methods' compiled kernels: they live in registers."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from slewbench.compiling import cached_njit
from slewbench.problems.checks import Array

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
Matrix = tuple[Vector, Vector, Vector]

# Reordering lets sums vectorise. NaN and infinity keep their meaning, as failure tests rely on them.
# A kernel makes no array, and so need count no references, which is quicker to compile and to run.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}
kernel = cached_njit(**_OPTIONS)
"""For a function that Python calls."""
inner = register_jitable(forceinline=True, **_OPTIONS)
"""For one that kernels call. It is compiled into them: a call would copy its arrays' descriptions, which on a small
mesh takes a fifth of the time."""
spliced = njit(inline="always", **_OPTIONS)
"""For one with long loops, which is spliced into its caller's source. An `inner` one is optimised alone and then again
in each caller, which for these would take seconds."""
ZERO = 0.0, 0.0, 0.0
ZEROS, IDENTITY = (ZERO, ZERO, ZERO), ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@contextmanager
def collector_paused() -> Iterator[None]:
    """For compiling, which makes millions of objects that Python's cycle collector would go through again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@inner
def span(first: Any, last: Any) -> range:
    """A range of unsigned indices, which need no test for a negative and so let a loop vectorise."""
    return range(np.uintp(first), np.uintp(last))


@inner
def row(values: Array, index: Any, first: int) -> Vector:
    """Three entries of a row, from column `first`."""
    return values[index, first], values[index, first + 1], values[index, first + 2]


@inner
def put(values: Array, index: Any, first: int, v: Vector) -> None:
    values[index, first], values[index, first + 1], values[index, first + 2] = v


@inner
def quaternion_at(values: Array, index: int) -> Quaternion:
    """The first four entries of a row."""
    return values[index, 0], values[index, 1], values[index, 2], values[index, 3]


@inner
def put_quaternion(values: Array, index: int, q: Quaternion) -> None:
    values[index, 0], values[index, 1], values[index, 2], values[index, 3] = q


@inner
def matrix(values: Array, first: int) -> Matrix:
    """Three rows, from row `first`."""
    return row(values, np.uintp(first), 0), row(values, np.uintp(first + 1), 0), row(values, np.uintp(first + 2), 0)


@inner
def put_matrix(values: Array, first: int, m: Matrix) -> None:
    for i in range(3):
        put(values, first + i, 0, m[i])


@inner
def scaled(factor: float, v: Vector) -> Vector:
    return factor * v[0], factor * v[1], factor * v[2]


@inner
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inner
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def norm(v: Vector) -> float:
    return np.sqrt(dot(v, v))


@inner
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner
def apply(m: Matrix, v: Vector) -> Vector:
    return dot(m[0], v), dot(m[1], v), dot(m[2], v)


@inner
def blend(m: Matrix, weights: Vector) -> Vector:
    """The sum of the rows, with these weights."""
    return plus(plus(scaled(weights[0], m[0]), weights[1], m[1]), weights[2], m[2])


@inner
def matrix_plus(a: Matrix, factor: float, b: Matrix) -> Matrix:
    """a + factor b."""
    return plus(a[0], factor, b[0]), plus(a[1], factor, b[1]), plus(a[2], factor, b[2])


@inner
def matrix_product(a: Matrix, b: Matrix) -> Matrix:
    """a b."""
    return blend(b, a[0]), blend(b, a[1]), blend(b, a[2])


@inner
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inner
def advance(q: Quaternion, step: float, slope: Quaternion) -> Quaternion:
    """q + step slope."""
    return q[0] + step * slope[0], q[1] + step * slope[1], q[2] + step * slope[2], q[3] + step * slope[3]


@inner
def product(p: Quaternion, q: Quaternion) -> Quaternion:
    """The Hamilton product."""
    a, b = (p[0], p[1], p[2]), (q[0], q[1], q[2])
    x, y, z = plus(plus(cross(a, b), p[3], b), q[3], a)
    return x, y, z, p[3] * q[3] - dot(a, b)


@inner
def between(p: Quaternion, q: Quaternion) -> Quaternion:
    """The conjugate of p, times q."""
    return product((-p[0], -p[1], -p[2], p[3]), q)


@inner
def exponential(v: Vector) -> Quaternion:
    """The quaternion of a rotation vector."""
    angle = norm(v)
    x, y, z = scaled(np.sin(angle / 2) / angle if angle > 0 else 0.5, v)
    return x, y, z, np.cos(angle / 2)


@inner
def to_body(q: Quaternion, v: Vector) -> Vector:
    """An inertial vector in body axes."""
    axis = (q[0], q[1], q[2])
    twice = scaled(2.0, cross(axis, v))
    return plus(plus(v, -q[3], twice), 1.0, cross(axis, twice))
