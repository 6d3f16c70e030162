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
_GUARD = 1e-3
"""A few of the finest steps, which is more than a switch can be out of place by."""


class Allowance(NamedTuple):
    """What a thinned mesh may have.

    Attributes:
        longest: step, over the duration. The last descent needs some freedom on each arc.
        guard: each pair keeps a node on each side at about this share of the effort. A switch that is a little out
            of place is made up for by a dent in the torque, which costs in proportion to its length.
    """

    nodes: int
    jumps: int
    longest: float
    guard: float


PLAIN = Allowance(100, 30, 1 / 12, 0.0), Allowance(100, 24, 1 / 12, _GUARD), Allowance(100, 16, 1 / 12, _GUARD)
"""To be tried in turn. A singular arc chatters into any number of jumps, which take rows from the rest."""
CONSTRAINED = (Allowance(400, 30, 1 / 40, _GUARD),)
"""A constraint is imposed on a hull, which is further from the curve on a long step even if the torque is linear."""


def _of_switches(tau: Array, guard: float) -> np.ndarray:
    """The nodes of each pair, and the nearest on each side that are at least `guard` from it."""
    firsts = np.flatnonzero(np.diff(tau) < 2 * PAIR)
    before = np.searchsorted(tau, tau[firsts] - guard, side="right") - 1
    after = np.searchsorted(tau, tau[firsts + 1] + guard)
    return np.concatenate([before, firsts, firsts + 1, after]).clip(0, len(tau) - 1)


def thinned(profile: Profile, allowance: Allowance, needed: Array) -> Array:
    """The nodes that are worth keeping, or as many of the worthiest as are allowed. Those at `needed` times stay."""
    effort, needless, stays = profile.effort(), NEEDLESS, np.isin(profile.tau, needed)
    stays[_of_switches(profile.tau, allowance.guard * effort)] = True
    while True:
        tau, torques = profile
        merged = tau[2:] - tau[:-2]
        fixed = stays[1:-1] | (merged > allowance.longest)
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
        profile, stays = Profile(tau[kept], torques[kept]), stays[kept]
