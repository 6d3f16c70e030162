"""Hamilton quaternions, scalar last, body to inertial. Functions broadcast over leading axes."""

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array, direction, frozen, lengths

IDENTITY = frozen([0, 0, 0, 1])
_CONJUGATE = frozen([-1, -1, -1, 1])
_LEFT_INDEX = np.array([[3, 2, 1, 0], [2, 3, 0, 1], [1, 0, 3, 2], [0, 1, 2, 3]])
_LEFT_SIGN = frozen([[1, -1, 1, 1], [1, 1, -1, 1], [-1, 1, 1, 1], [-1, -1, -1, 1]])
_CROSS_INDEX, _CROSS_SIGN = _LEFT_INDEX[:3, :3] % 3, _LEFT_SIGN[:3, :3] - np.eye(3)


def left_matrix(p: Array) -> Array:
    """The 4 x 4 matrix L with L q = p q."""
    return p[..., _LEFT_INDEX] * _LEFT_SIGN


def multiply(p: Array, q: Array) -> Array:
    """The Hamilton product p q."""
    return (left_matrix(p) @ q[..., None])[..., 0]


def conjugate(q: Array) -> Array:
    """The inverse of a unit quaternion."""
    return q * _CONJUGATE


def relative(start: Array, end: Array) -> Array:
    """The short rotation from `start` to `end`, in the body frame of `start`. Its scalar is not negative."""
    error = multiply(conjugate(start), end)
    return np.where(error[..., 3:] < 0, -error, error)


def from_rotation_vector(vector: ArrayLike) -> Array:
    """The quaternion of axis times angle (rad)."""
    vector = np.asarray(vector, dtype=float)
    angle = lengths(vector, keepdims=True)
    return np.concatenate([vector * np.sinc(angle / (2 * np.pi)) / 2, np.cos(angle / 2)], axis=-1)


def to_rotation_vector(q: Array) -> Array:
    """Axis times angle (rad) of a unit quaternion; the angle passes pi if the scalar is negative."""
    half_angle = np.arctan2(lengths(q[..., :3], keepdims=True), q[..., 3:])
    return 2 * q[..., :3] / np.sinc(half_angle / np.pi)


def angle_between(p: Array, q: Array) -> Array:
    """The angle (rad, 0 to pi) between two attitudes, accurate when it is tiny."""
    error = multiply(conjugate(p), q)
    return 2 * np.arctan2(lengths(error[..., :3]), np.abs(error[..., 3]))


def error_norm(desired: Array, q: Array) -> Array:
    """The paper's quaternion error ||desired* q - identity||, with the sign of q that makes it least."""
    return 2 * np.sin(angle_between(desired, q) / 4)


def rotate(q: Array, vector: Array) -> Array:
    """A body-frame vector in inertial axes."""
    twice_cross = 2 * np.cross(q[..., :3], vector)
    return vector + q[..., 3:] * twice_cross + np.cross(q[..., :3], twice_cross)


def cross_matrices(vectors: Array) -> Array:
    """The matrices that take x to vector x x."""
    return vectors[..., _CROSS_INDEX] * _CROSS_SIGN


def continuous(quaternions: Array) -> Array:
    """The same attitudes (n x 4), with signs chosen so that no row flips from the one before."""
    flips = np.einsum("ij,ij->i", quaternions[1:], quaternions[:-1]) < 0
    result = quaternions.copy()
    if np.count_nonzero(flips):
        result[1:][np.cumsum(flips) % 2 == 1] *= -1
    return result


def perpendicular(axis: Array) -> Array:
    """A unit vector at right angles to a unit vector."""
    other = np.zeros(3)
    other[np.argmin(np.abs(axis))] = 1
    other -= axis * (axis @ other)
    return other / np.linalg.norm(other)


def shortest_arc(start: ArrayLike, end: ArrayLike) -> Array:
    """The least rotation that takes one direction to another; a half turn if they are opposite."""
    a, b = direction("the first direction", start), direction("the second direction", end)
    normal = np.cross(a, b)
    normal -= a * (a @ normal)  # near opposite directions, rounding tilts the cross product
    sine = np.linalg.norm(normal)
    axis = normal / sine if sine > 1e-14 else perpendicular(a)
    return from_rotation_vector(axis * np.arctan2(sine, a @ b))
