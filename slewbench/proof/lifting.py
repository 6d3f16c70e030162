"""A rest-to-rest wheel slew as quadratic forms, built from the slew alone. A form F stands for y'Fy.

With no momentum in all, the body rate w is linear in the wheels' momenta r. Time runs from 0 to 1, the attitude q is
taken relative to the start, and y = (1, x, r, x', r') with q = identity + scale x. The state z is (1, x, r).
"""

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.slew import Slew
from slewbench.proof.closed_form import rate_limit

MAX_BOUNDED = 8
"""The most wheels, or directions, with bounds of their own. The cost of a proof grows as the sixth power of it."""
MIN_ANGLE = 1e-6
"""Radians. Under this, the rounding of the end attitude is no longer small beside the angle."""
_PRODUCT = quaternion.left_matrix(np.eye(4))
_CONJUGATE = quaternion.conjugate(np.eye(4))


def obstacle(slew: Slew) -> str:
    """Why the forms do not describe this slew; empty if they do."""
    if not slew.spacecraft.wheels:
        return "the spacecraft has no wheels"
    if slew.start_rate.any() or slew.end_rate.any():
        return "the slew is not from rest to rest"
    return "the wheels store momentum" if slew.start_momentum.any() else ""


class Lifting:
    """The forms of one way round.

    For a flight of `stretch` times `unit_s`, r is scaled so that a wheel's torque limit is |r'| <= stretch^2. Given
    `directions`, r is the body rate instead, and is bounded along each by all that the wheels can do together.

    Attributes:
        value, change: each product of two entries of z, and its rate of change.
        equalities: forms that are zero on every flight.
        start, end: z at the two ends, with r = 0.
        free: the projector on those r that leave the body at rest, in which a flight may end.
        condition: how much the rounding of the spacecraft's numbers can be magnified in the forms.
    """

    def __init__(self, slew: Slew, rotation: Array, unit_s: float, directions: Array) -> None:
        craft = slew.spacecraft
        self.scale = min(float(np.linalg.norm(rotation)) / 2, 1.0)
        response = craft.inverse_inertia @ craft.torque_map * craft.max_torque * unit_s**2
        self.condition = float(np.linalg.cond(craft.inertia) * np.linalg.cond(response))
        self._reach = float(np.linalg.norm(response, axis=0).sum())
        self._caps = craft.max_momentum / (craft.max_torque * unit_s)
        self._top_rate = rate_limit(slew) * unit_s
        bounded = np.eye(craft.wheels)
        if len(directions):
            shares = np.abs(directions @ response)
            bounded = directions * self._reach / shares.sum(axis=1, keepdims=True)
            self._caps = shares @ self._caps / shares.sum(axis=1)
            response = self._reach * np.eye(3)
        self._momenta = count = response.shape[1]

        self._one, x, r, dx, dr = np.split(np.eye(9 + 2 * count), np.cumsum([1, 4, count, 4]))
        one = self._one
        q, dq = quaternion.IDENTITY[:, None] * one + self.scale * x, self.scale * dx
        w = np.vstack([response @ r, 0 * one])
        self._torque, self._momentum, self._rate_squared = bounded @ dr, bounded @ r, _square(w)
        self.equalities = np.concatenate(
            [
                (_square(q) - _square(one)) / self.scale,
                (_times(dq, one) - _quaternion_product(q, w) / 2) / self.scale,
                (_times(w, one) / 2 - _quaternion_product(_CONJUGATE @ q, dq)) / self.scale,
                (_square(dq) - _square(w) / 4) / self.scale**2,
            ]
        )

        z, dz = np.vstack([one, x, r]), np.vstack([0 * one, dx, dr])
        # The lone scalar part of x is left out: by |q| = 1 it repeats the squares of x.
        left, right = np.delete(np.triu_indices(len(z)), 4, axis=1)
        self.value = _times(z[left], z[right])
        self.change = _times(dz[left], z[right]) + _times(z[left], dz[right])
        self.start = one[0]
        self.end = one[0] + (quaternion.from_rotation_vector(rotation) - quaternion.IDENTITY) / self.scale @ x
        idle = np.linalg.svd(response)[2][3:] @ r
        self.free = idle.T @ idle

    def inequalities(self, stretch: float) -> Array:
        """Forms that are nowhere negative on a flight: the product of each pair of bounds, and any rate limit."""
        # A momentum starts at zero, so the torque limit bounds it too.
        caps = np.minimum(self._caps * stretch, stretch**2)[:, None] * self._one
        torque = stretch**2 * self._one
        bounds = np.vstack([torque - self._torque, torque + self._torque, caps - self._momentum, caps + self._momentum])
        left, right = np.triu_indices(len(bounds), 1)
        forms = _times(bounds[left], bounds[right])
        if np.isinf(self._top_rate):
            return forms
        return np.concatenate([forms, stretch**2 * _square(self._one) - self._rate_squared / self._top_rate**2])

    def radius(self, stretch: float) -> float:
        """At least |y| on every flight. Each of |x| and |x'| is at most the greatest |w| / (2 scale)."""
        return float(np.sqrt(1 + 2 * stretch**4 * ((self._reach / (2 * self.scale)) ** 2 + self._momenta)))


def bernstein_rows(intervals: int, degree: int) -> tuple[Array, Array]:
    """For each Bernstein coefficient of each interval: its control point, and the slope's weights (3) around that.

    The weights are on the point before, the point itself and the point after. They give the derivative raised back to
    `degree`, and are zero outside the interval.
    """
    interval, place = np.divmod(np.arange(intervals * (degree + 1)), degree + 1)
    return interval * degree + place, intervals * np.column_stack([-place, 2 * place - degree, degree - place])


def _times(left: Array, right: Array) -> Array:
    """The forms of products of linear functions, row by row."""
    outer = left[:, :, None] * right[:, None, :]
    return (outer + outer.mT) / 2


def _square(rows: Array) -> Array:
    return (rows.T @ rows)[None]


def _quaternion_product(left: Array, right: Array) -> Array:
    outer = np.einsum("ia,ikj,jb->kab", left, _PRODUCT, right)
    return (outer + outer.mT) / 2
