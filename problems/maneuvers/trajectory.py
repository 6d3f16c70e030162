"""The one kind of answer: a torque history, with the states that its maker claims for it."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, finite, frozen, instance
from slewbench.problems.earth.dates import checked_times
from slewbench.problems.earth.frames import checked_frame
from slewbench.problems.errors import InputError
from slewbench.problems.records import draft, record
from slewbench.problems.services import displayed, service

if TYPE_CHECKING:
    import pandas as pd


@displayed
@record
class Trajectory:
    """Torques that are linear between rows; a repeated time is a jump. The states are optional claims.

    Attributes:
        times: s, never decreasing. The first row is the problem's start. Dates count as a `Schedule`'s do.
        torques: N m, rows x actuators.
        attitudes: quaternions, scalar last, body to inertial, rows x 4. They are stored with no sign flip between rows.
        rates: rad/s in body axes, rows x 3.
        momenta: N m s, rows x wheels.
        epoch, frame: the date of time 0 in UTC, and the inertial frame of the attitudes, where they are known.
    """

    times: Array
    torques: Array
    attitudes: Array | None
    rates: Array | None
    momenta: Array | None
    epoch: datetime | None
    frame: str | None

    def __init__(
        self,
        times: ArrayLike,
        torques: ArrayLike,
        attitudes: ArrayLike | None = None,
        rates: ArrayLike | None = None,
        momenta: ArrayLike | None = None,
        *,
        epoch: datetime | str | None = None,
        frame: str | None = None,
    ) -> None:
        times, epoch = checked_times("the trajectory's times", times, epoch)
        rows = len(times)
        if not rows:
            raise InputError("a trajectory needs at least one row")
        if np.count_nonzero(backwards := times[1:] < times[:-1]):
            row = int(backwards.argmax())
            raise InputError(f"time goes back from {times[row]:g} to {times[row + 1]:g} s in row {row + 2}")
        if attitudes is not None:
            attitudes = frozen(quaternion.continuous(finite("the attitudes", attitudes, (rows, 4))))
        this = draft(self)
        this.times = times
        this.torques = finite("the torques", torques, (rows, None), "N m")
        this.attitudes = attitudes
        this.rates = None if rates is None else finite("the rates", rates, (rows, 3), "rad/s")
        this.momenta = None if momenta is None else finite("the momenta", momenta, (rows, None), "N m s")
        this.epoch = epoch
        this.frame = checked_frame(frame)

    @classmethod
    def from_states(cls, times: ArrayLike, states: Array, torques: ArrayLike) -> Trajectory:
        """A trajectory from `states` of rows x (7 + wheels): quaternion, rate (rad/s) and wheel momenta (N m s)."""
        return cls(times, torques, states[:, :4], states[:, 4:7], states[:, 7:])

    @property
    def duration(self) -> float:
        """Seconds from the first row to the last."""
        return float(self.times[-1] - self.times[0])

    def __len__(self) -> int:
        return len(self.times)

    def to_dataframe(self) -> pd.DataFrame:
        """A table with the columns of the CSV file, of which the states are there only if they are claimed.

        They are `t` (s), the quaternion `qx` to `qw`, the body rate `wx` to `wz` (rad/s), the wheel momenta from `r1`
        (N m s) and the torques from `u1` (N m). Its `attrs` has the `epoch` and the `frame`.
        """
        return service("trajectory_frame")(self)


def unchecked_trajectory(times: Array, torques: Array, attitudes: Array, rates: Array, momenta: Array) -> Trajectory:
    """A trajectory that takes over a method's new arrays, which must be as `Trajectory` would leave them.

    Checking and copying them would add a twentieth to the quickest solves.
    """
    trajectory = object.__new__(Trajectory)
    for values in (times, torques, attitudes, rates, momenta):
        values.setflags(write=False)
    vars(trajectory).update(
        times=times, torques=torques, attitudes=attitudes, rates=rates, momenta=momenta, epoch=None, frame=None
    )
    return trajectory


def checked_trajectory(trajectory: Trajectory) -> Trajectory:
    """A caller's trajectory, provided that it is one."""
    return instance("trajectory", trajectory, Trajectory, "a result's .trajectory, or from load_trajectory")
