"""STK attitude files (`.a`). STK's quaternion is ours: scalar last, turning the reference axes into the body's."""

from datetime import datetime

from slewbench.problems.checks import Array

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")  # whatever the locale


def as_text(times: Array, columns: Array, epoch: datetime, _name: str) -> str:
    """`columns` holds the quaternions, then the body rates in deg/s."""
    lines = [
        "stk.v.11.0",
        "BEGIN Attitude",
        f"NumberOfAttitudePoints {len(times)}",
        f"ScenarioEpoch {epoch.day} {_MONTHS[epoch.month - 1]} {epoch:%Y %H:%M:%S.%f}",
        "CentralBody Earth",
        "CoordinateAxes J2000",
        "AttitudeTimeQuatAngVels",
        *(" ".join(f"{value:.15e}" for value in (time, *row)) for time, row in zip(times, columns, strict=True)),
        "END Attitude",
    ]
    return "\n".join(lines) + "\n"
