"""STK attitude files (`.a`). STK's quaternion is ours: scalar last, turning the reference axes into the body's."""

from datetime import datetime

from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")  # whatever the locale
_AXES = {
    "EME2000": "J2000",
    "TEME": "TEMEOfDate",
    "GCRF": "ICRF",
    "ICRF": "ICRF",
    "TOD": "TrueOfDate",
    "MOD": "MeanOfDate",
}


def as_text(times: Array, columns: Array, epoch: datetime, frame: str, _name: str) -> str:
    """`columns` holds the quaternions, then the body rates in deg/s."""
    if frame not in _AXES:
        raise InputError(f"an STK file can be in {', '.join(_AXES)}, but these attitudes are in {frame}")
    lines = [
        "stk.v.11.0",
        "BEGIN Attitude",
        f"NumberOfAttitudePoints {len(times)}",
        f"ScenarioEpoch {epoch.day} {_MONTHS[epoch.month - 1]} {epoch:%Y %H:%M:%S.%f}",
        "CentralBody Earth",
        f"CoordinateAxes {_AXES[frame]}",
        "AttitudeTimeQuatAngVels",
        *(" ".join(f"{value:.15e}" for value in (time, *row)) for time, row in zip(times, columns, strict=True)),
        "END Attitude",
    ]
    return "\n".join(lines) + "\n"
