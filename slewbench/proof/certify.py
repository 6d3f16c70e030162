"""Prove a time that no torque history can beat."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array, positive
from slewbench.problems.limits import MaxRate
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.proof.certificate import Certificate, Witness
from slewbench.proof.checker import check_certificate, surplus, ways_round
from slewbench.proof.closed_form import closed_form_bound
from slewbench.proof.directions import bounded_directions
from slewbench.proof.interior import candidates
from slewbench.proof.lifting import MAX_BOUNDED, MIN_ANGLE, Lifting, obstacle
from slewbench.proof.normal_equations import Rows


class Effort(NamedTuple):
    """The polynomials of a witness, and the share of the best bound of that form that its search gives up."""

    intervals: int
    degree: int
    concession: float


FULL = Effort(intervals=10, degree=3, concession=2e-4)
"""For the way round that sets the bound."""
ROUGH = Effort(intervals=3, degree=3, concession=5e-3)
"""Tried first on the other way round, which needs only to be shown no faster. Also if the full search breaks down."""
PLAUSIBLE = 10.0
"""A flight that claims more than this many times the closed-form bound is no guide to the scale."""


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
    if not isinstance(slew, Slew):
        return Bound(None, "only a slew's time can be bounded, not a schedule's cost")
    if slew.duration is not None:
        return Bound(None, "the duration is given, and energy has no proved bound")
    flown_s = positive("flown_s", flown_s, or_zero=True)
    hindrance = obstacle(slew)
    if not hindrance and np.linalg.norm(slew.rotations[0]) < MIN_ANGLE:
        hindrance = f"the angle is under {MIN_ANGLE:g} rad"
    reasons = [f"only a closed-form bound, as {hindrance}"] if hindrance else []

    seconds, witnesses = np.inf, {}
    for way, rotation in ways_round(slew).items():
        proved = closed_form_bound(slew, rotation)
        if not hindrance and proved < seconds:
            unit_s = min(max(flown_s, proved), PLAUSIBLE * proved)
            witness = _best_witness(slew, rotation, unit_s, seconds)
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


def _best_witness(slew: Slew, rotation: Array, unit_s: float, enough_s: float) -> Witness | None:
    """The strongest witness found, stopping at one that reaches `enough_s`."""
    if np.isinf(enough_s):
        return _search(slew, rotation, unit_s, FULL) or _search(slew, rotation, unit_s, ROUGH)
    rough = _search(slew, rotation, unit_s, ROUGH)
    if rough and rough.seconds >= enough_s:
        return rough
    return _search(slew, rotation, unit_s, FULL) or rough


def _search(slew: Slew, rotation: Array, unit_s: float, effort: Effort) -> Witness | None:
    """The first iterate that the checker accepts."""
    directions = bounded_directions(slew.spacecraft, rotation)
    lifting = Lifting(slew, rotation, unit_s, directions)
    rows = Rows(lifting, effort.intervals, effort.degree)
    for point in candidates(lifting, rows, effort.concession):
        witness = Witness(point.stretch * unit_s, unit_s, directions, effort.degree, *rows.split(point.unknowns))
        if surplus(slew, rotation, witness) > 0:
            return witness
    return None
