"""Frames that turn with an orbit, under the names and axes of the CCSDS registry of orbit-relative frames."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, lengths
from slewbench.problems.earth import dates
from slewbench.problems.earth.orbit import Orbit, checked_orbit
from slewbench.problems.errors import InputError

AXES = {
    **dict.fromkeys(("LVLH", "VVLH"), (None, "the negative orbit normal", "nadir")),
    **dict.fromkeys(("RSW", "RTN", "RIC", "QSW"), ("zenith", None, "the orbit normal")),
    "TNW": ("the velocity", None, "the orbit normal"),
    "NTW": (None, "the velocity", "the orbit normal"),
    "VNC": ("the velocity", "the orbit normal", None),
}
"""What x, y and z point along. The axis that is None completes a right-handed set."""
_RATE_STEP_S = 0.05
"""Half the span of the difference that gives a frame's rate, which changes over minutes."""


class Motion(NamedTuple):
    """Attitudes and body rates in an inertial `frame`, at times that count from `epoch`."""

    attitudes: Array
    rates: Array
    epoch: datetime | None
    frame: str | None


def orbital_frame(name: str) -> str | None:
    """The key in `AXES` of a frame's name, if it is one of them."""
    usual = name.strip().upper().removesuffix("_ROTATING").removesuffix("_CCSDS")
    return usual if usual in AXES else None


def described(frame: str) -> str:
    """A frame's axes in words, since programs differ on them: STK's LVLH is the RSW of this module."""
    axes = " and ".join(f"{axis} along {along}" for axis, along in zip("xyz", AXES[frame], strict=True) if along)
    return f"{frame} is taken to have {axes}, and rates to be relative to it"


def to_inertial(
    frame: str, orbit: Orbit | None, epoch: datetime | None, times: Array, attitudes: Array, rates: Array | None
) -> Motion:
    """Attitudes and body rates that are relative to an orbital frame, at seconds from an epoch.

    If only one of the orbit and the times has a date, the two share their time 0.
    """
    if orbit is None:
        raise InputError(f"attitudes in {frame} need the orbit; give --tle or its elements, or in Python `orbit=`")
    checked_orbit(orbit)
    if epoch and orbit.epoch:
        times = times + dates.seconds_from(orbit.epoch, dates.atomic(epoch))
    before, now, after = (_attitudes_of(frame, orbit, times + side * _RATE_STEP_S) for side in (-1, 0, 1))
    frame_rates = quaternion.to_rotation_vector(quaternion.relative(before, after)) / (2 * _RATE_STEP_S)
    rates = (0.0 if rates is None else rates) + quaternion.rotate(quaternion.conjugate(attitudes), frame_rates)
    epoch = epoch or orbit.epoch
    return Motion(quaternion.multiply(now, attitudes), rates, epoch, "TEME" if epoch else None)


def _attitudes_of(frame: str, orbit: Orbit, times: Array) -> Array:
    from scipy.spatial.transform import Rotation

    position, velocity = orbit.states(times)
    normal = np.cross(position, velocity)
    along = {
        "zenith": position,
        "nadir": -position,
        "the velocity": velocity,
        "the orbit normal": normal,
        "the negative orbit normal": -normal,
    }
    axes = np.array([along[name] if name else np.zeros_like(position) for name in AXES[frame]])
    third = AXES[frame].index(None)
    axes[third] = np.cross(axes[third - 2], axes[third - 1])
    return Rotation.from_matrix((axes / lengths(axes, keepdims=True)).transpose(1, 2, 0)).as_quat()
