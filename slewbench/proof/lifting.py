"""A rest-to-rest wheel slew as quadratic forms, built from the slew alone. A form F stands for y'Fy.

With no momentum in all, the body rate is linear in the wheels' momenta r; call it 2 scale w. Time runs from 0 to 1,
and the attitude relative to the start is q = identity + scale x. The state is z = (1, x, r), and y is (1, clock, x,
r, the torques u, every x_i w_j). Then z' is linear in y, and all that ties y's entries together is quadratic.
"""

from itertools import combinations, combinations_with_replacement

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.slew import Slew
from slewbench.proof.closed_form import rate_limit

MAX_BOUNDED = 8
"""The most wheels, or directions, with bounds of their own. With this many, a half turn takes up to 30 s."""
MIN_ANGLE = 1e-5
"""Radians. Under this, the margin for the rounding of the end attitude swallows a witness's surplus."""
LONG_COAST = 0.25
"""A wheel that fills in under this share of the time mostly coasts. Then products of two momentum bounds pay too."""
_PRODUCT = quaternion.left_matrix(np.eye(4))


def obstacle(slew: Slew) -> str:
    """Why the forms do not describe this slew; empty if they do."""
    if not slew.spacecraft.wheels:
        return "the spacecraft has no wheels"
    if slew.start_rate.any() or slew.end_rate.any():
        return "the slew is not from rest to rest"
    return "the wheels store momentum" if slew.start_momentum.any() else ""


class Lifting:
    """The forms of one way round.

    For a flight of `stretch` times `unit_s`, a wheel's torque limit is |u| <= stretch^2. Given `directions`, r and u
    are the body's rate and acceleration instead, and are bounded along each by all that the wheels can do together.

    Attributes:
        value, change: each product of two entries of z, and its rate of change.
        plain, clocked: each entry of y after the clock, and its product with the clock.
        equalities: forms that are zero on every flight, and the clock's two, which are zero in the mean.
        start, end: z at the two ends, with r = 0.
        free: the projector on those r that leave the body at rest, in which a flight may end.
        condition: how much the rounding of the spacecraft's numbers can be magnified in the forms.
    """

    def __init__(self, slew: Slew, rotation: Array, unit_s: float, directions: Array) -> None:
        craft = slew.spacecraft
        self.scale = min(float(np.linalg.norm(rotation)) / 2, 1.0)
        response = craft.inverse_inertia @ craft.torque_map * craft.max_torque * unit_s**2
        self._caps = craft.max_momentum / (craft.max_torque * unit_s)
        self._top_rate = rate_limit(slew) * unit_s
        units = _unit(self._caps)
        self._reach = float(np.linalg.norm(response, axis=0) @ units)
        self.condition = float(np.linalg.cond(craft.inertia) * np.linalg.cond([response, response * units]).max())
        bounded = np.eye(craft.wheels)
        if len(directions):
            shares, push = np.abs(directions @ response), np.linalg.norm(response, axis=0).sum()
            bounded = directions * push / shares.sum(axis=1, keepdims=True)
            self._caps = shares @ self._caps / shares.sum(axis=1)
            response, units = push * np.eye(3), np.full(3, self._reach / push)
        response = response * units
        self._momenta = count = response.shape[1]

        one, clock, x, r, u, xw = np.split(np.eye(18 + 2 * count), np.cumsum([1, 1, 4, count, count]))
        w, xw = response @ r / (2 * self.scale), xw.reshape(4, 3, -1)
        self._one, self._torque, self._momentum = one, bounded @ u, bounded * units @ r
        self._rate_squared = _square(response @ r)
        # This table holds the products of (1, x) with (1, w), so it has rank one and its minors vanish.
        table = np.concatenate([np.vstack([one, w])[None], np.concatenate([x[:, None], xw], axis=1)])
        minors = [
            _times(table[i, j], table[k, m]) - _times(table[i, m], table[k, j])
            for i, k in combinations(range(5), 2)
            for j, m in combinations(range(4), 2)
        ]
        # |q| = 1 reads 2 x_scalar + scale |x|^2 = 0. It is multiplied by each product of two entries of (1, w).
        lengths = [
            2 * _times(table[0, j], table[4, m]) + self.scale * _times(table[1:, j], table[1:, m]).sum(axis=0)
            for j, m in combinations_with_replacement(range(4), 2)
        ]
        self.equalities = np.array([*minors, *lengths, *_times(clock, one), *(_square(clock) - _square(one))])
        rest = np.vstack([x, r, u, *xw])
        self.plain, self.clocked = _times(rest, one), _times(rest, clock)

        dx = np.vstack([w, 0 * one]) + self.scale * np.einsum("ikj,ija->ka", _PRODUCT[:, :, :3], xw)
        z, dz = np.vstack([one, x, r]), np.vstack([0 * one, dx, u / units[:, None]])
        # The lone scalar part of x is left out: by |q| = 1 it repeats the squares of x.
        left, right = np.delete(np.triu_indices(len(z)), 4, axis=1)
        self.value = _times(z[left], z[right])
        self.change = _times(dz[left], z[right]) + _times(z[left], dz[right])
        self.start = one[0]
        self.end = one[0] + (quaternion.from_rotation_vector(rotation) - quaternion.IDENTITY) / self.scale @ x
        idle = np.linalg.svd(response)[2][3:] @ r
        self.free = idle.T @ idle

    def inequalities(self, stretch: float) -> Array:
        """Forms that are nowhere negative on a flight: products of two bounds, and any rate limit."""
        # A momentum starts at zero, so the torque limit bounds it too.
        caps = np.minimum(self._caps * stretch, stretch**2)[:, None] * self._one
        torque = stretch**2 * self._one
        momenta = np.array([caps - self._momentum, caps + self._momentum]) / _unit(self._caps)[:, None]
        bounds = np.vstack([torque - self._torque, torque + self._torque, *momenta])
        left, right = np.triu_indices(len(bounds), 1)
        # The pairs worth their cost are those of two torques, and those of one wheel.
        useful = (right < 2 * len(caps)) | ((right - left) % len(caps) == 0)
        if self._caps.min() < LONG_COAST:
            useful |= left >= 2 * len(caps)
        forms = _times(bounds[left[useful]], bounds[right[useful]])
        if np.isinf(self._top_rate):
            return forms
        return np.concatenate([forms, stretch**2 * _square(self._one) - self._rate_squared / self._top_rate**2])

    def momentum_radius(self, stretch: float) -> float:
        """At least |r| on every flight, and at least |u|."""
        return float(np.sqrt(self._momenta) * max(stretch, stretch**2))

    def radius(self, stretch: float) -> float:
        """At least |y| on every flight, with the clock at its root mean square."""
        rate = max(stretch, stretch**2) * self._reach / (2 * self.scale)
        attitude = min(rate, 2 / self.scale)  # as |x'| = |w|, and |q| = 1
        return float(np.sqrt(2 + attitude**2 * (1 + rate**2) + 2 * self.momentum_radius(stretch) ** 2))


def _unit(caps: Array) -> Array:
    """Of momentum: twice the limit, or what the torque can give in the whole time if that is less."""
    return np.minimum(2 * caps, 1)


def _times(left: Array, right: Array) -> Array:
    """The forms of products of linear functions, row by row."""
    outer = left[..., :, None] * right[..., None, :]
    return (outer + outer.mT) / 2


def _square(rows: Array) -> Array:
    return (rows.T @ rows)[None]
