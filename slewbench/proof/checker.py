"""Confirm a certificate from the slew itself, with NumPy and no solver. Nothing is proved until this passes."""

from typing import TypeGuard

import numpy as np

from slewbench.formats.text import located
from slewbench.problems.checks import Array, instance
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.slew import Slew
from slewbench.proof.bernstein import STENCIL, stencils
from slewbench.proof.certificate import Certificate, Witness
from slewbench.proof.closed_form import closed_form_bound
from slewbench.proof.lifting import MAX_BOUNDED, MIN_ANGLE, Lifting, obstacle

SUM_ROUNDING = 1e-12
"""The error allowed in a matrix and its eigenvalues, as a share of the summed sizes of its terms. There are under
1,200 of them, whose sum errs by under 1,200 x 1.1e-16."""
DATA_ROUNDING = 1e-14
"""The same for the forms themselves, per unit of condition number: 45 times a double's precision."""
MAX_ROWS = 1_000
"""Of multipliers: over ten times what `certify` uses, and few enough to check in a moment."""
MAX_STRETCH = 1e3
"""The most by which a witness's duration and its unit of time may differ."""
UNITS_S = 1e-9, 1e12
"""The range of a unit of time, which keeps the forms clear of overflow and underflow."""
MIN_SURPLUS = 1e-100
"""Far above what underflow can add, to which no relative margin applies."""
NOT_PROVABLE = (
    "a lower bound is proved only for a least-time slew to a given attitude and rate, "
    "so not for a schedule or a terminal condition, nor where the duration is given"
)


def is_provable(problem: object) -> TypeGuard[Slew]:
    """Whether a problem is of the kind whose time a certificate can bound."""
    return isinstance(problem, Slew) and problem.duration is None and problem.end is None


def ways_round(slew: Slew) -> dict[str, Array]:
    """The rotation of each way round that the slew allows. Each ends at one sign of the end quaternion."""
    if len(slew.rotations) == 1:
        return {slew.way: slew.rotations[0]}
    return {"short": slew.rotation, "long": slew.long_rotation}


def check_certificate(slew: Slew, certificate: Certificate) -> float:
    """The seconds that no flight of `slew` can beat, as `certificate` claims. Raises `InputError` if unproved."""
    if not is_provable(slew):
        raise InputError(f"no certificate applies: {NOT_PROVABLE}")
    instance("certificate", certificate, Certificate, "a proof's .certificate, or from load_certificate")
    if not certificate.seconds >= 0:
        raise InputError(f"the certificate claims {certificate.seconds} s, which is no duration")
    for way, rotation in ways_round(slew).items():
        with located(f"the certificate does not prove {certificate.seconds:.9g} s for the {way} way round"):
            proved = closed_form_bound(slew, rotation)
            if witness := certificate.witnesses.get(way):
                if not surplus(slew, rotation, witness) > MIN_SURPLUS:
                    raise InputError("its inequalities fail, so it was altered or made for another slew or spacecraft")
                proved = max(proved, witness.seconds)
            if not proved >= certificate.seconds:
                raise InputError(f"it shows only {proved:.9g} s")
    return certificate.seconds


@np.errstate(all="ignore")  # what overflows is refused
def surplus(slew: Slew, rotation: Array, witness: Witness) -> float:
    """By how much the function V starts above its end, less all that it can fall. If positive, no flight is as fast.

    A faster flight can wait at its end, so only flights of just `witness.seconds` need ruling out. Along one,
    V' >= y'Sy, where S is V' plus multiples of the equalities, less multiples of the inequalities. At each instant
    y'Sy is a weighted mean over the interval's rows, each with its own matrix and clock. The links cancel in that
    mean, and the clock's equalities in its integral. So V falls by no more than the rows' negative eigenvalues allow.
    """
    lifting = _lifting(slew, rotation, witness)
    stretch = witness.seconds / witness.unit_s
    inequalities = lifting.inequalities(stretch)
    _check_tables(witness, lifting, len(inequalities))
    rounding = SUM_ROUNDING + DATA_ROUNDING * lifting.condition

    rows = stencils(witness.knots, witness.degree)
    function, links = (
        np.pad(table, ((1, 1), (0, 0)))[rows.points + np.arange(STENCIL)[:, None]]
        for table in (witness.function, witness.links)
    )
    terms = [(witness.equalities, lifting.equalities), (-witness.inequalities, inequalities)]
    for weights, table, forms in (
        (rows.slope, function, lifting.value),
        (rows.own, function, lifting.change),
        (rows.plain, links, lifting.plain),
        (rows.clocked, links, lifting.clocked),
    ):
        terms += [(weights[:, [place]] * table[place], forms) for place in range(STENCIL)]
    coefficients, forms = np.hstack([term[0] for term in terms]), np.concatenate([term[1] for term in terms])
    matrices = np.tensordot(coefficients, forms, 1)
    sizes = np.abs(coefficients) @ np.linalg.norm(forms, axis=(1, 2))
    if not np.isfinite(sizes).all():
        raise InputError("its numbers are not finite, or overflow")
    fall = np.maximum(rounding * sizes - np.linalg.eigvalsh(matrices)[:, 0], 0).mean() * lifting.radius(stretch) ** 2

    first, last = np.tensordot(witness.function[[0, -1]], lifting.value, 1)
    end, free, radius = lifting.end, lifting.free, lifting.momentum_radius(stretch)
    highest_end = end @ last @ end + 2 * radius * np.linalg.norm(free @ last @ end)
    highest_end += radius**2 * np.linalg.norm(free @ last @ free)
    end_rounding = (rounding + DATA_ROUNDING / lifting.scale) * np.abs(witness.function[-1]).sum()
    highest_end += end_rounding * (radius + np.linalg.norm(end)) ** 2
    return float(lifting.start @ first @ lifting.start - highest_end - fall)


def _lifting(slew: Slew, rotation: Array, witness: Witness) -> Lifting:
    if reason := obstacle(slew):
        raise InputError(f"its witness does not apply, as {reason}")
    if np.linalg.norm(rotation) < MIN_ANGLE:
        raise InputError("its witness does not apply to so small an angle")
    if (len(witness.directions) or slew.spacecraft.wheels) > MAX_BOUNDED:
        raise InputError(f"its witness bounds more than {MAX_BOUNDED} wheels or directions")
    unit_s = witness.unit_s
    if not (UNITS_S[0] < unit_s < UNITS_S[1] and 1 / MAX_STRETCH < witness.seconds / unit_s < MAX_STRETCH):
        raise InputError("its unit of time is out of range, or far from its duration")
    if not np.allclose(np.linalg.norm(witness.directions, axis=1), 1):
        raise InputError("its directions must be unit vectors")
    return Lifting(slew, rotation, unit_s, witness.directions)


def _check_tables(witness: Witness, lifting: Lifting, inequalities: int) -> None:
    """Refuse tables that do not fit the slew, or have the wrong signs."""
    intervals = len(witness.knots) - 1
    if intervals < 1 or witness.knots[0] != 0 or witness.knots[-1] != 1 or not (np.diff(witness.knots) > 0).all():
        raise InputError("its knots must rise from 0 to 1")
    points, rows = intervals * witness.degree + 1, intervals * (witness.degree + 1)
    if witness.degree < 1 or rows > MAX_ROWS:
        raise InputError(f"its degree must be at least 1, and give no more than {MAX_ROWS:,} rows")
    shapes = [
        (witness.function, (points, len(lifting.value))),
        (witness.links, (points, len(lifting.plain))),
        (witness.equalities, (rows, len(lifting.equalities))),
        (witness.inequalities, (rows, inequalities)),
    ]
    if any(table.shape != shape for table, shape in shapes):
        raise InputError("its tables are the wrong size, so it was altered or made for other wheels or limits")
    if (witness.inequalities < 0).any():
        raise InputError("a multiplier of an inequality is negative")
