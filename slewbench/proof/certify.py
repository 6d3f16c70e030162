"""Prove a time that no torque history can beat."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array, positive
from slewbench.problems.conditions.limits import MaxRate
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.proof.certificate import Certificate, Witness
from slewbench.proof.checker import NOT_PROVABLE, check_certificate, is_provable, surplus, ways_round
from slewbench.proof.closed_form import closed_form_bound, rate_limit
from slewbench.proof.directions import bounded_directions
from slewbench.proof.interior import candidates
from slewbench.proof.lifting import MAX_BOUNDED, MIN_ANGLE, Lifting, obstacle
from slewbench.proof.normal_equations import Rows


class Effort(NamedTuple):
    """The polynomials of a witness, and the share of the best bound of that form that its search gives up."""

    intervals: int
    degree: int
    concession: float


ROUGH = Effort(intervals=4, degree=3, concession=1e-2)
FAIR = Effort(intervals=6, degree=4, concession=3e-3)
SHORTCUTS = {ROUGH: 1.3, FAIR: 1.04}
"""The longer way round need only be shown no faster. Each of these mostly can, if the closed-form bounds of the two
ways differ by at least its factor."""
COARSE = Effort(intervals=4, degree=4, concession=1e-4)
USUAL = Effort(intervals=8, degree=4, concession=2e-4)
FINE = Effort(intervals=12, degree=4, concession=5e-4)
"""Even numbers of intervals put a knot half way, where the torques reverse."""
SMALL_TURN, LARGE_TURN = np.radians([20, 110])
"""The more the body turns, the more a finer function gains. Under the first it gains about 0.1%, past the last 1%."""
MAX_FINE_WHEELS = 6
"""With more wheels bounded one by one, two fine searches would take most of a minute."""
GRADING = 1.3
"""An interval's length goes as this power of the sine of pi times its place. The function is steepest at the ends."""
PLAUSIBLE = 0.5
"""A flight in less than this share of the simplest one's time is no guide to the scale."""


@dataclass(frozen=True)
class Bound:
    """A proved lower bound on a slew's time.

    Attributes:
        seconds: what the checker confirmed, or None.
        reason: why there is no bound, or why it is weaker than it might be. Otherwise empty.
        certificate: the proof, which `check_certificate` can confirm again.
    """

    seconds: float | None
    reason: str = ""
    certificate: Certificate | None = None


def certify(slew: Problem, flown_s: float) -> Bound:
    """A time that no torque history can beat, in continuous time and by any way round that the slew allows.

    `flown_s`, the duration of some flight, only scales the search: the bound holds whatever it is.
    """
    if not is_provable(slew):
        return Bound(None, NOT_PROVABLE)
    flown_s = positive("flown_s", flown_s, or_zero=True)
    hindrance = obstacle(slew)
    if not hindrance and np.linalg.norm(slew.rotations[0]) < MIN_ANGLE:
        hindrance = f"the angle is under {MIN_ANGLE:g} rad"
    reasons = [f"only a closed-form bound, as {hindrance}"] if hindrance else []

    seconds, witnesses = np.inf, {}
    for way, rotation in ways_round(slew).items():
        proved = closed_form_bound(slew, rotation)
        if not hindrance and proved < seconds:
            witness = _best_witness(slew, rotation, flown_s, seconds)
            if witness is None:
                reasons.append(f"only a closed-form bound on the {way} way round, as the search for a proof failed")
            elif witness.seconds > proved:
                witnesses[way], proved = witness, witness.seconds
        seconds = min(seconds, proved)

    if witnesses and slew.spacecraft.wheels > MAX_BOUNDED:
        reasons.append(f"more than {MAX_BOUNDED} wheels are bounded together, not one by one")
    if dropped := [str(item) for item in slew.all_constraints if type(item) is not MaxRate]:
        reasons.append(f"the bound leaves out {', '.join(dropped)}")
    certificate = Certificate(float(seconds), witnesses)
    return Bound(check_certificate(slew, certificate), "; ".join(reasons), certificate)


def _best_witness(slew: Slew, rotation: Array, flown_s: float, enough_s: float) -> Witness | None:
    """The strongest witness found, stopping at one that reaches `enough_s`."""
    simplest_s = _simplest_flight(slew, rotation)
    unit_s = min(max(flown_s, PLAUSIBLE * simplest_s), simplest_s)
    lead = closed_form_bound(slew, rotation) / closed_form_bound(slew, slew.rotations[0])
    found = []
    for effort in (effort for effort, needed in SHORTCUTS.items() if lead >= needed):
        witness = _search(slew, rotation, unit_s, effort)
        if witness and witness.seconds >= enough_s:
            return witness
        found.append(witness)
    effort = _effort(slew, rotation, unit_s)
    # If that breaks down, a search that asks less, and owes nothing to `flown_s`, may not.
    found.append(_search(slew, rotation, unit_s, effort) or _search(slew, rotation, simplest_s, FAIR))
    return max(filter(None, found), key=lambda witness: witness.seconds, default=None)


def _simplest_flight(slew: Slew, rotation: Array) -> float:
    """The seconds of a turn about a fixed axis, with the least-squares torques. The optimum is no slower."""
    craft = slew.spacecraft
    shares = np.abs(np.linalg.pinv(craft.inverse_inertia @ craft.torque_map * craft.max_torque) @ rotation)
    acceleration = 1 / shares.max()  # in whole slews per second squared
    saturation = 1 / (shares * craft.max_torque / craft.max_momentum).max()
    top = min(np.sqrt(acceleration), saturation, rate_limit(slew) / np.linalg.norm(rotation))
    return float(1 / top + top / acceleration)


def _effort(slew: Slew, rotation: Array, seconds: float) -> Effort:
    """Enough for the turn, and for the corners where a coast at a limit of momentum or rate begins and ends."""
    craft, angle = slew.spacecraft, np.linalg.norm(rotation)
    if angle > LARGE_TURN and not MAX_FINE_WHEELS < craft.wheels <= MAX_BOUNDED:
        return FINE
    may_coast = slew.limit(MaxRate) is not None or (craft.max_torque * seconds / 2 > craft.max_momentum).any()
    return USUAL if may_coast or angle > SMALL_TURN else COARSE


def _search(slew: Slew, rotation: Array, unit_s: float, effort: Effort) -> Witness | None:
    """The first iterate that the checker accepts."""
    directions = bounded_directions(slew.spacecraft, rotation)
    lifting = Lifting(slew, rotation, unit_s, directions)
    ends = np.cumsum(np.sin(np.pi * (np.arange(effort.intervals) + 0.5) / effort.intervals) ** GRADING)
    knots = np.concatenate([[0], ends / ends[-1]])
    rows = Rows(lifting, knots, effort.degree)
    for point in candidates(lifting, rows, effort.concession, _simplest_flight(slew, rotation) / unit_s):
        seconds = point.stretch * unit_s
        witness = Witness(seconds, unit_s, directions, knots, effort.degree, *rows.split(point.unknowns))
        with suppress(InputError):
            if surplus(slew, rotation, witness) > 0:
                return witness
    return None
