"""What to point at, and when."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime
from math import radians

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, count, finite, frozen, unit_quaternions
from slewbench.problems.earth import dates
from slewbench.problems.earth.frames import checked_frame, converted
from slewbench.problems.errors import InputError
from slewbench.problems.records import draft, record
from slewbench.problems.services import displayed

MAX_TARGETS = 20_000
MIN_TARGET_SPACING_S = 1e-3
DWELL_TOLERANCE_DEG = 0.01
"""How far a held target may be missed: about 100 m on the ground from a low orbit."""
DWELL_STEP_S = 1.0
"""The longest step between the rows that hold a target. It is that of the default nodes."""
DWELL_EPS_Q, DWELL_EPS_W = radians(0.001) / 2, radians(0.002)
"""Methods keep those rows within 0.001 deg and 0.002 deg/s. Between two of them the miss is then at most the first
plus a quarter step of the second, which leaves most of the tolerance for the orbit and the Earth."""
_ROUNDING = 1e-6
"""The share of the least spacing that is put down to rounding."""


class TargetError(InputError):
    """A fault in one row of a schedule, counted from 0. A file's reader finds the line from it."""

    def __init__(self, cause: str, row: int = 0) -> None:
        super().__init__(cause)
        self.row = row


@displayed
@record
class Schedule:
    """Desired attitudes (n x 4) and body rates (n x 3, rad/s, default zero) at increasing times (s, from 0).

    Attributes:
        times: s from time 0, one a target. Dates count from `epoch`, or else from the first of them.
        attitudes: quaternions, scalar last, body to inertial.
        rates: rad/s in body axes.
        dwells: how long each target is held (s), turning at its rate; one number serves for all. A dwell that lasts
            until the next target joins the two into one motion, as the rows that follow a ground point do.
        epoch: the date of time 0 in UTC, or None.
        frame: the inertial frame of the attitudes, such as "TEME" or "EME2000", or None.
    """

    times: Array
    attitudes: Array
    rates: Array
    dwells: Array
    epoch: datetime | None
    frame: str | None

    def __init__(
        self,
        times: ArrayLike,
        attitudes: ArrayLike,
        rates: ArrayLike | None = None,
        *,
        dwells: ArrayLike | None = None,
        epoch: datetime | str | None = None,
        frame: str | None = None,
    ) -> None:
        times, epoch = dates.checked_times("the schedule's times", times, epoch)
        targets = count("the number of targets", len(times), 1, MAX_TARGETS)
        if times[0] < 0:
            raise TargetError(f"the schedule's first time is {times[0]:g} s, before the start at 0")
        if (crowded := np.diff(times) < MIN_TARGET_SPACING_S * (1 - _ROUNDING)).any():
            index = int(crowded.argmax())
            raise TargetError(
                f"target {index + 2} at {times[index + 1]:g} s must come at least {MIN_TARGET_SPACING_S:g} s "
                f"after target {index + 1} at {times[index]:g} s",
                index + 1,
            )
        attitudes = unit_quaternions("the schedule's attitude", attitudes, (targets, 4))
        rates = np.zeros((targets, 3)) if rates is None else rates
        dwells = finite("the schedule's dwells", 0.0 if dwells is None else dwells, unit="s")
        this = draft(self)
        this.times = times
        this.attitudes = frozen(quaternion.continuous(attitudes))
        this.rates = finite("the schedule's rates", rates, (targets, 3), "rad/s")
        this.dwells = finite("the schedule's dwells", dwells if dwells.ndim else np.full(targets, dwells), (targets,))
        this.epoch = epoch
        this.frame = checked_frame(frame)
        if self.dwells.any():
            self._check_dwells()

    def __len__(self) -> int:
        return len(self.times)

    @property
    def joined(self) -> np.ndarray:
        """Whether each target is held until the next one."""
        spare = np.append(np.diff(self.times), np.inf) - self.dwells
        return (self.dwells > 0) & (spare < MIN_TARGET_SPACING_S)

    @property
    def target_numbers(self) -> np.ndarray:
        """Which target each row is of, from 1. The rows that follow one target through its dwell share a number."""
        return np.cumsum(np.append(True, ~self.joined[:-1]))

    @property
    def in_dwell(self) -> np.ndarray:
        """Whether each row begins, continues or ends a dwell."""
        return (self.dwells > 0) | np.append(False, self.joined[:-1])

    def _check_dwells(self) -> None:
        times, dwells = self.times, self.dwells
        if (short := (dwells != 0) & (dwells < MIN_TARGET_SPACING_S * (1 - _ROUNDING))).any():
            row = int(short.argmax())
            raise TargetError(f"a dwell is 0 or at least {MIN_TARGET_SPACING_S:g} s, not {dwells[row]:g} s", row)
        if (rows := len(self) + np.ceil(dwells / DWELL_STEP_S)[~self.joined].sum()) > MAX_TARGETS:
            cause = f"at a row a second the dwells make {rows:,.0f} rows, past the limit of {MAX_TARGETS:,}"
            raise TargetError(cause, int(dwells.argmax()))
        joined = np.flatnonzero(self.joined)
        gaps = times[joined + 1] - times[joined]
        leaps = quaternion.angle_between(self.held(joined, gaps)[0], self.attitudes[joined + 1])
        if (late := (dwells[joined] > gaps + MIN_TARGET_SPACING_S) | (leaps > radians(DWELL_TOLERANCE_DEG))).any():
            row = int(joined[late.argmax()])
            raise TargetError(
                f"target {row + 1} is held from {times[row]:g} to {times[row] + dwells[row]:g} s, "
                f"which leaves no time to turn to the next, at {times[row + 1]:g} s",
                row,
            )

    def held(self, rows: np.ndarray, delays: Array) -> tuple[Array, Array]:
        """The attitudes and rates wanted so many seconds into these rows' dwells.

        The rate is the row's own. Between joined rows it changes evenly from one's to the other's.
        """
        following = np.where(self.joined[rows], rows + 1, rows)
        gaps = np.where(following > rows, self.times[following] - self.times[rows], 1.0)
        rates = self.rates[rows] + (self.rates[following] - self.rates[rows]) * (delays / gaps)[:, None]
        turns = quaternion.from_rotation_vector((self.rates[rows] + rates) / 2 * delays[:, None])
        return quaternion.multiply(self.attitudes[rows], turns), rates

    def sampled(self) -> Schedule:
        """The same schedule, with each dwell as joined rows that are no more than a second apart."""
        joined = self.joined
        lengths = np.where(joined, np.append(np.diff(self.times), 0), self.dwells)
        steps = np.ceil(lengths / DWELL_STEP_S - _ROUNDING).astype(int)
        counts = steps + ~joined
        if (counts == 1).all():
            return self
        count("the number of targets, with a row for each second of a dwell,", int(counts.sum()), 1, MAX_TARGETS)
        rows = np.repeat(np.arange(len(self)), counts)
        index = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        step = (lengths / steps.clip(min=1))[rows]
        attitudes, rates = self.held(rows, index * step)
        dwells = step * (index < steps[rows])
        return replace(self, times=self.times[rows] + index * step, attitudes=attitudes, rates=rates, dwells=dwells)

    def in_frame(self, frame: str) -> Schedule:
        """The same attitudes in another inertial frame. A schedule without a frame is only labelled with this one."""
        wanted, attitudes = checked_frame(frame), self.attitudes
        if self.frame and wanted:
            attitudes = converted(attitudes, self.frame, wanted, self.epoch, self.times)
        return replace(self, attitudes=attitudes, frame=wanted)

    def from_first(self) -> Schedule:
        """The same instants, with time counted from the first target."""
        if self.epoch is None:
            return replace(self, times=self.times - self.times[0])
        first = dates.after(self.epoch, float(self.times[0]))
        epoch = dates.epoch_at(first)
        return replace(self, times=self.times - self.times[0] + dates.seconds_from(epoch, first), epoch=epoch)
