"""Confirm a certificate from the slew itself, with NumPy and no solver. Nothing is proved until this passes."""

import numpy as np

from slewbench.formats.text import located
from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError
from slewbench.problems.slew import Slew
from slewbench.proof.certificate import Certificate, Witness
from slewbench.proof.closed_form import closed_form_bound
from slewbench.proof.lifting import MAX_BOUNDED, MIN_ANGLE, Lifting, bernstein_rows, obstacle

SUM_ROUNDING = 1e-12
"""The error allowed in a matrix and its eigenvalues, as a share of the summed sizes of its terms. There are under
700 of them, whose sum errs by under 700 x 1.1e-16."""
DATA_ROUNDING = 1e-14
"""The same for the forms themselves, per unit of condition number: 45 times a double's precision."""
MAX_ROWS = 2_000
"""Of multipliers: ten times what `certify` uses, and few enough to check in a moment."""
MAX_STRETCH = 1e3
"""The most by which a witness's duration and its unit of time may differ, which keeps clear of underflow."""


def ways_round(slew: Slew) -> dict[str, Array]:
    """The rotation of each way round that the slew allows. Each ends at one sign of the end quaternion."""
    if len(slew.rotations) == 1:
        return {slew.way: slew.rotations[0]}
    return {"short": slew.rotation, "long": slew.long_rotation}


def check_certificate(slew: Slew, certificate: Certificate) -> float:
    """The seconds that no flight of `slew` can beat, as `certificate` claims. Raises `InputError` if unproved."""
    if not isinstance(slew, Slew) or slew.duration is not None:
        raise InputError("a certificate bounds the time of a slew of free duration, which this problem is not")
    if not certificate.seconds >= 0:
        raise InputError(f"the certificate claims {certificate.seconds} s, which is no duration")
    for way, rotation in ways_round(slew).items():
        with located(f"the certificate does not prove {certificate.seconds:.9g} s for the {way} way round"):
            proved = closed_form_bound(slew, rotation)
            if witness := certificate.witnesses.get(way):
                if not surplus(slew, rotation, witness) > 0:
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
    S is a mean of its Bernstein coefficients, whose weights all have the same integral.
    """
    lifting = _lifting(slew, rotation, witness)
    stretch = witness.seconds / witness.unit_s
    inequalities = lifting.inequalities(stretch)
    intervals = _intervals(witness, lifting, len(inequalities))
    rounding = SUM_ROUNDING + DATA_ROUNDING * lifting.condition
    radius = lifting.radius(stretch)

    points, weights = bernstein_rows(intervals, witness.degree)
    around = np.pad(witness.function, ((1, 1), (0, 0)))[points[:, None] + np.arange(3)]
    slopes = weights[:, :, None] * around
    others = np.hstack([witness.function[points], witness.equalities, -witness.inequalities])
    forms = np.concatenate([lifting.value, lifting.change, lifting.equalities, inequalities])
    matrices = np.tensordot(np.hstack([slopes.sum(axis=1), others]), forms, 1)
    sizes = np.hstack([np.abs(slopes).sum(axis=1), np.abs(others)]) @ np.linalg.norm(forms, axis=(1, 2))
    if not np.isfinite(sizes).all():
        raise InputError("its numbers are not finite, or overflow")
    fall = np.maximum(rounding * sizes - np.linalg.eigvalsh(matrices)[:, 0], 0).mean() * radius**2

    first, last = np.tensordot(witness.function[[0, -1]], lifting.value, 1)
    end, free = lifting.end, lifting.free
    highest_end = end @ last @ end + 2 * radius * np.linalg.norm(free @ last @ end)
    highest_end += radius**2 * np.linalg.norm(free @ last @ free)
    end_rounding = (rounding + DATA_ROUNDING / lifting.scale) * np.abs(witness.function[[0, -1]]).sum()
    highest_end += end_rounding * (radius + np.linalg.norm(end)) ** 2
    return float(lifting.start @ first @ lifting.start - highest_end - fall)


def _lifting(slew: Slew, rotation: Array, witness: Witness) -> Lifting:
    if reason := obstacle(slew):
        raise InputError(f"its witness does not apply, as {reason}")
    if np.linalg.norm(rotation) < MIN_ANGLE:
        raise InputError("its witness does not apply to so small an angle")
    if (len(witness.directions) or slew.spacecraft.wheels) > MAX_BOUNDED:
        raise InputError(f"its witness bounds more than {MAX_BOUNDED} wheels or directions")
    if not (witness.unit_s > 0 and 1 / MAX_STRETCH < witness.seconds / witness.unit_s < MAX_STRETCH):
        raise InputError("its duration and its unit of time must be positive and of like size")
    if not np.allclose(np.linalg.norm(witness.directions, axis=1), 1):
        raise InputError("its directions must be unit vectors")
    try:
        return Lifting(slew, rotation, witness.unit_s, witness.directions)
    except (OverflowError, np.linalg.LinAlgError):
        raise InputError("its numbers are not finite, or overflow") from None


def _intervals(witness: Witness, lifting: Lifting, inequalities: int) -> int:
    """How many intervals the witness has, provided that its tables fit the slew and have the right signs."""
    rows = len(witness.equalities)
    if not 1 <= witness.degree < rows <= MAX_ROWS or rows % (witness.degree + 1):
        raise InputError(f"its degree must be at least 1, with degree + 1 rows an interval and {MAX_ROWS} at most")
    intervals = rows // (witness.degree + 1)
    shapes = (intervals * witness.degree + 1, len(lifting.value)), (rows, len(lifting.equalities)), (rows, inequalities)
    if shapes != (witness.function.shape, witness.equalities.shape, witness.inequalities.shape):
        raise InputError("its tables are the wrong size, so it was altered or made for other wheels or limits")
    if (witness.inequalities < 0).any():
        raise InputError("a multiplier of an inequality is negative")
    return intervals
