"""Drop the nodes that the torques do not need.

A node's *worth* is its kink, times the square of the step that dropping it would leave, over the slew's effort.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.refined.profile import Profile
from slewbench.solvers.refined.switches import PAIR

NEEDLESS = 2e-7
"""The worth under which a node goes in any case: about the roughness that splitting leaves alone."""
_DEARER = 2
"""The factor by which that rises while there are too many nodes."""


class Allowance(NamedTuple):
    """What a thinned mesh may have.

    Attributes:
        longest: step, over the duration. The last descent needs some freedom on each arc.
        guarded: whether each pair keeps its neighbours, between which a misplaced switch is made up for cheaply.
    """

    nodes: int
    longest: float
    guarded: bool


PLAIN = Allowance(100, 1 / 12, guarded=False), Allowance(100, 1 / 12, guarded=True)
"""To be tried in turn. A hundred rows leave room for a singular arc."""
CONSTRAINED = (Allowance(400, 1 / 40, guarded=True),)
"""A constraint is imposed on a hull, which is further from the curve on a long step even if the torque is linear."""


def _pinned(tau: Array, *, guarded: bool) -> np.ndarray:
    """Which of the inner nodes belong to a switch."""
    reach = 2 + 2 * guarded
    return np.convolve(np.diff(tau) < 2 * PAIR, np.ones(reach), "full")[reach // 2 :][: len(tau) - 2] > 0


def thinned(profile: Profile, allowance: Allowance) -> Array:
    """The nodes that are worth keeping, or as many of the worthiest as are allowed."""
    effort, needless = profile.effort(), NEEDLESS
    while True:
        tau, torques = profile
        merged = tau[2:] - tau[:-2]
        fixed = _pinned(tau, guarded=allowance.guarded) | (merged > allowance.longest)
        worth = np.where(fixed, np.inf, profile.kinks()[1:-1] * merged**2 / effort)
        if not (worth < needless).any():
            if len(tau) <= allowance.nodes or fixed.all():
                return tau
            needless = _DEARER * float(worth.min())
        # A node's worth changes when its neighbour goes, so only every other one of a run goes at a time.
        idle = np.flatnonzero(worth < needless)
        places = np.arange(len(idle))
        run_starts = np.maximum.accumulate(np.where(np.diff(idle, prepend=-2) > 1, places, 0))
        kept = np.ones(len(tau), bool)
        kept[idle[(places - run_starts) % 2 == 0] + 1] = False
        profile = Profile(tau[kept], torques[kept])
