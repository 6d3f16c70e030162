"""An element set as an orbit, by the sgp4 package, over the span in which it describes one.

SGP4 models drag by a polynomial in time, whose square scales the orbit. Long after that has brought the satellite down,
the square grows again, and SGP4 reports an orbit of any size with no error. So it is not enough to look at the time
asked for: the elements must hold all the way there from their own epoch.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from slewbench.formats.orbits.sets import Elements
from slewbench.problems.checks import Array
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

STALE_DAYS = 30
"""Errors grow by a kilometre or more a day in a low orbit, so by then they are degrees of pointing."""
_DAY_S, _DAY_MINUTES = 86_400.0, 1_440.0
_SGP4_DAY_ZERO = datetime(1949, 12, 31)
_LARGEST_ALPHA5 = 339_999
"""The sgp4 package holds no larger catalogue number. It only labels the record."""
_REENTRY_KM = 80.0
"""Satellites break up at about this height."""
_MOST_GROWTH = 1.05
"""Of the semi-major axis: some 350 km in a low orbit, which is far past what one drag term can describe."""
_LOOK_DAYS = np.geomspace(1e-3, 36_525, 360)
"""From a minute to a century, 5% apart. The polynomial keeps a satellite underground for far longer than one step."""
_HALVINGS = 20
"""Between two looks: to a few seconds in a year."""


class _End(NamedTuple):
    """The furthest that the elements hold, in days from their epoch, and what happens there."""

    days: float
    cause: str


@dataclass(frozen=True)
class TleOrbit:
    """An orbit in TEME whose time 0 is `epoch`. `source` names the file and the place of its elements."""

    elements: Elements
    epoch: datetime
    source: str
    number: int | None = None
    _noted: set[str] = field(default_factory=set, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if cause := self._failure(0.0):
            raise InputError(f"{self.source}: these elements are no orbit, even at their own epoch: {cause}")

    @cached_property
    def satellite(self) -> Satrec:
        """The sgp4 package's record, on WGS 72, to which element sets are fitted."""
        elements, record = self.elements, Satrec()
        since_zero = dates.epoch_at(elements.epoch).replace(tzinfo=None) - _SGP4_DAY_ZERO
        record.sgp4init(
            WGS72,
            "i",  # the improved mode, as the package's own readers use
            self.number if self.number and self.number <= _LARGEST_ALPHA5 else 0,
            since_zero / timedelta(days=1),
            elements.drag,
            0.0,  # SGP4 uses neither derivative of the mean motion
            0.0,
            elements.eccentricity,
            math.radians(elements.perigee_deg),
            math.radians(elements.inclination_deg),
            math.radians(elements.anomaly_deg),
            elements.rev_per_day * math.tau / _DAY_MINUTES,
            math.radians(elements.node_deg),
        )
        return record

    def states(self, times: Array) -> tuple[Array, Array]:
        """Positions (m) and velocities (m/s), n x 3, at SI seconds from the epoch."""
        times = dates.seconds_on("the times", times, self.epoch)
        days = (times - dates.seconds_from(self.epoch, self.elements.epoch)) / _DAY_S
        earliest, latest = days.min(initial=0.0), days.max(initial=0.0)
        if latest > 0 and latest > self._last.days:
            raise InputError(f"{self._subject} cannot be used after {self._date(self._last.days)}: {self._last.cause}")
        if earliest < 0 and earliest < self._first.days:
            raise InputError(
                f"{self._subject} cannot be used before {self._date(self._first.days)}: {self._first.cause}"
            )
        record = self.satellite
        errors, positions, velocities = record.sgp4_array(
            np.full(len(days), record.jdsatepoch), record.jdsatepochF + days
        )
        if errors.any():
            index = np.flatnonzero(errors)[0]
            raise InputError(
                f"{self._subject} cannot be used at {self._date(days[index])}: {SGP4_ERRORS[errors[index]]}"
            )
        if (age := max(latest, -earliest)) > STALE_DAYS and "stale" not in self._noted:
            self._noted.add("stale")
            note(
                f"{self._subject} are used {age:,.1f} days from their epoch. Past {STALE_DAYS} days they are stale, "
                "and a low satellite may be tens or hundreds of km from where they put it; use a set nearer the date"
            )
        return 1e3 * positions, 1e3 * velocities

    @property
    def _subject(self) -> str:
        return f"{self.source}: the elements of {self._date(0.0)}"

    def _date(self, days: float) -> str:
        return f"{dates.epoch_at(dates.Atomic(self.elements.epoch + timedelta(days=days))):%Y-%m-%d %H:%M} UTC"

    @cached_property
    def _first(self) -> _End:
        return self._end(-_LOOK_DAYS)

    @cached_property
    def _last(self) -> _End:
        end = self._end(_LOOK_DAYS)
        if self.elements.decayed_by:
            days = (self.elements.decayed_by - self.elements.epoch) / timedelta(days=1)
            return min(end, _End(days, "the satellite has decayed, by the file's DECAY_DATE"))
        return end

    def _end(self, looks: Array) -> _End:
        good = 0.0
        for bad in looks.tolist():
            if self._failure(bad):
                break
            good = bad
        else:
            return _End(good, "that is a century from their epoch")
        for _ in range(_HALVINGS):
            middle = (good + bad) / 2
            good, bad = (good, middle) if self._failure(middle) else (middle, bad)
        return _End(good, f"{self._failure(bad)}; use a set nearer the date, if there is one")

    def _failure(self, days: float) -> str:
        """Why the mean orbit at this one time is no orbit, or nothing if it is one."""
        record = self.satellite
        error, position, _ = record.sgp4_tsince(days * _DAY_MINUTES)
        if error or not math.isfinite(sum(position)):
            # Drag rounds an orbit as it lowers it, so the eccentricity often leaves its range before the height does.
            lost = "the orbit has decayed past what SGP4 can follow" if days * record.bstar > 0 else "SGP4 fails"
            return f"{lost} ({SGP4_ERRORS.get(error, 'its result is not a number')})"
        if (record.am * (1 - record.em) - 1) * record.radiusearthkm < _REENTRY_KM:
            fallen = "the satellite has decayed, with" if days >= 0 else "traced back, the orbit has"
            return f"{fallen} its perigee under {_REENTRY_KM:g} km"
        if record.am > _MOST_GROWTH * record.a:
            return f"the drag term has swollen the orbit by over {_MOST_GROWTH - 1:.0%}, which is not physical"
        return ""
