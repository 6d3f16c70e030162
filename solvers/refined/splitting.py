"""Add nodes where the torque bends.

A switch that is smeared over a step h moves an impulse of order h by a time of order h, so it costs about h^2 times
the kink that it makes. That product, over the slew's effort, is an interval's *roughness*.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.refined.profile import Profile

FIRST_INTERVALS = 80
"""At least, in the first round. A short pulse that is worth having shows at this step, if only as a dent."""
SMOOTH = 1e-7
"""The roughness that is left alone. A switch costs about a fiftieth of its roughness, as a share of the duration."""
FLAT = 1e-6
"""The bulge that is left alone. It costs about as great a share of the duration."""
MOST_PARTS = 4
"""Of an interval in a round. The switch moves as its neighbours sharpen, so more would be in the wrong place."""
MOST_ADDED = 120
"""Nodes in a round. A torque that chatters would take any number, and gain next to nothing by them."""
END_KINK = 1.0
"""Taken for each end, where a switch within a third of a step would leave no mark on the torques."""


def _divided(tau: Array, parts: np.ndarray) -> Array:
    firsts = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(firsts[-1] + 1), firsts, tau)


def evenly_split(tau: Array) -> Array:
    """The nodes, with each interval in so many equal parts that there are `FIRST_INTERVALS` or more."""
    return _divided(tau, np.full(len(tau) - 1, -(-FIRST_INTERVALS // (len(tau) - 1))))


def split(profile: Profile, bulges: Array) -> Array:
    """The nodes, and more in each interval that is rough, or where a constraint bulges (see `active_arcs`)."""
    kinks = profile.kinks() / profile.effort()
    kinks[[0, -1]] = END_KINK
    wanted = np.diff(profile.tau) * np.sqrt(np.maximum(kinks[:-1], kinks[1:]) / SMOOTH)
    wanted = np.maximum(wanted, np.sqrt(bulges / FLAT))
    while (parts := np.clip(np.ceil(wanted), 1, MOST_PARTS).astype(int)).sum() > len(parts) + MOST_ADDED:
        wanted /= np.sqrt(2)  # the roughness that is left alone doubles
    return _divided(profile.tau, parts)
