"""A weak bound that holds for every slew: the body cannot sweep its angle faster than its speed allows."""

from itertools import product

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import MaxRate
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.dynamics import total_momentum

ROUNDING = 1e-13
"""The share given up for rounding, per unit of the inertia's condition number: 450 times a double's precision."""
MAX_ENUMERATED = 12
"""Up to this many actuators, all 4,096 or fewer corners of their box are tried."""


def rate_limit(slew: Slew) -> float:
    """The most body rate (rad/s) that the referee lets pass, so that a bound holds for all that it verifies."""
    limit = slew.limit(MaxRate)
    return np.inf if limit is None else limit * (1 + MaxRate.tolerance)


def closed_form_bound(slew: Slew, rotation: Array) -> float:
    """Seconds that no flight through `rotation` (axis times angle, rad) can beat.

    The integral of |w| is at least the angle, and |w| is at most both `top` and a speed that changes no faster than
    `growth`. With wheels that speed is |w| itself, and the gyroscopic torque is at most |w| times the conserved
    momentum. With external torques it is sqrt(w'Jw / least moment), which the gyroscopic torque leaves alone.
    """
    craft, top = slew.spacecraft, rate_limit(slew)
    moments, axes = np.linalg.eigh(craft.inertia)
    rates = np.array([slew.start_rate, slew.end_rate])
    if craft.wheels:
        response = craft.inverse_inertia @ craft.torque_map
        drift = float(np.linalg.norm(total_momentum(craft, slew.start_rate, slew.start_momentum)) / moments[0])
        top = min(top, drift + _longest(response * craft.max_momentum))
        growth = _longest(response * craft.max_torque) + top * drift
    else:
        growth = _longest(axes.T * craft.max_torque / np.sqrt(moments * moments[0])[:, None])
        rates = rates @ axes * np.sqrt(moments / moments[0])
    margin = ROUNDING * moments[-1] / moments[0]
    growth, top = growth * (1 + margin), top * (1 + margin)
    angle = max(float(np.linalg.norm(rotation)) - ROUNDING, 0)
    first, last = np.minimum(np.linalg.norm(rates, axis=1), top)
    ends = (first**2 + last**2) / 2
    peak = min(np.sqrt(growth * angle + ends), top)
    coast = (angle - (peak**2 - ends) / growth) / top
    seconds = max((2 * peak - first - last) / growth + coast, abs(last - first) / growth)
    return max(float(seconds - margin * (seconds + 2 * (first + last) / growth)), 0.0)


def _longest(columns: Array) -> float:
    """At least the greatest length of `columns @ u` with every |u_i| at most 1."""
    count = columns.shape[1]
    if count <= MAX_ENUMERATED:
        return float(np.linalg.norm(np.array(list(product((-1, 1), repeat=count))) @ columns.T, axis=1).max())
    return float(min(np.sqrt(count) * np.linalg.norm(columns, 2), np.linalg.norm(columns, axis=0).sum()))
