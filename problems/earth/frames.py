"""Inertial frames: their names, and the turn from one to another, by ERFA's IAU 1976 and 1980 models.

TEME, TOD and MOD are "of date": each attitude is in the frame of its own instant. They turn by under 1e-11 rad/s,
which the dynamics and the body rates leave out.
"""

import re
from datetime import datetime

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError, unknown

CONVERTIBLE = ("EME2000", "TEME", "GCRF", "ICRF", "TOD", "MOD")
_SYNONYMS = {
    "J2000": "EME2000",
    "J2K": "EME2000",
    "GCRS": "GCRF",
    "TEMEOFDATE": "TEME",
    "TRUEOFDATE": "TOD",
    "TODEARTH": "TOD",
    "MEANOFDATE": "MOD",
    "MODEARTH": "MOD",
}
_NUMBERED = re.compile(r"([GI]CRF)\d")
"""Later realisations of the celestial frame keep its axes."""
_KEPT_AS_NAMED = re.compile(r"MCI|B1950|ECI|(TEME|TOD|MOD)\w+")
"""Inertial, but another planet's, or not defined well enough by the name alone to be converted."""


def checked_frame(frame: object) -> str | None:
    """The usual name of an inertial frame."""
    if frame is None:
        return None
    name = str(frame).strip().upper()
    bare = re.sub(r"[\s_-]", "", name)
    usual = numbered[1] if (numbered := _NUMBERED.fullmatch(bare)) else _SYNONYMS.get(bare, bare)
    if usual in CONVERTIBLE:
        return usual
    if _KEPT_AS_NAMED.fullmatch(name):
        return name
    raise InputError(unknown("inertial frame", str(frame)[:40], CONVERTIBLE))


def is_inertial(name: str) -> bool:
    """Whether `checked_frame` knows the name."""
    try:
        return checked_frame(name) is not None
    except InputError:
        return False


def converted(attitudes: Array, source: str, target: str, epoch: datetime | None, times: Array) -> Array:
    """Body-to-`source` quaternions at seconds from the epoch, as body-to-`target` ones."""
    if source == target:
        return attitudes
    for frame in (source, target):
        if frame not in CONVERTIBLE:
            raise InputError(f"{frame} cannot be converted; only {', '.join(CONVERTIBLE)} can")
    if epoch is None:
        raise InputError(f"turning {source} into {target} needs a date; give the epoch")
    import erfa
    from scipy.spatial.transform import Rotation

    date = erfa.taitt(*dates.julian(dates.atomic(epoch), times))
    turn = Rotation.from_matrix(_from_eme2000(target, date)) * Rotation.from_matrix(_from_eme2000(source, date)).inv()
    return quaternion.multiply(turn.as_quat(canonical=True), attitudes)


def _from_eme2000(frame: str, date: dates.Julian) -> Array:
    """The matrices that take a vector's EME2000 components to this frame's, at dates in TT."""
    import erfa

    if frame == "EME2000":
        return np.eye(3)
    if frame in ("GCRF", "ICRF"):
        return erfa.bp00(*date)[0].swapaxes(-1, -2)
    if frame == "MOD":
        return erfa.pmat76(*date)
    true_of_date = erfa.pnm80(*date)
    return true_of_date if frame == "TOD" else erfa.rz(erfa.eqeq94(*date), true_of_date)
