"""Where the Sun, the Moon, the Earth and a place on it are, as a satellite sees them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, lengths
from slewbench.problems.earth import dates, frames
from slewbench.problems.earth.orbit import EARTH_RADIUS, CircularOrbit, Orbit, View, checked_orbit, view
from slewbench.problems.errors import InputError

BODIES = {
    "sun": "the Sun",
    "moon": "the Moon",
    "earth": "the Earth's limb",
    "nadir": "nadir",
    "velocity": "the velocity",
}
"""What moves on the sky, by the name that users give it, with the words for it in a message."""
FASTEST_SWEEP = 1.8e-3
"""The rate (rad/s) that none of them passes: that of nadir, from an orbit that grazes the Earth at escape speed."""
_WAYS_TO_GIVE = {
    "a date": "--epoch (in a suite or in Python, epoch)",
    "an orbit": "--tle, or --altitude and --inclination (in a suite, tle or altitude_km; in Python, orbit)",
}


@dataclass(frozen=True)
class Sky:
    """A problem's orbit, the date of its time 0, and the inertial frame of its attitudes. Each may be unknown."""

    orbit: Orbit | None = None
    epoch: datetime | None = None
    frame: str | None = None

    @classmethod
    def of(cls, orbit: Orbit | None, epoch: datetime | None, frame: str | None) -> Sky:
        """The problem and its orbit share a date that only one of them has. With a date, the usual frame is EME2000."""
        if orbit is not None:
            epoch = epoch or checked_orbit(orbit).epoch
            if epoch and checked_orbit(orbit).epoch is None:
                if not isinstance(orbit, CircularOrbit):
                    raise InputError("the problem has a date, so its orbit needs an epoch too", key="epoch")
                orbit = replace(orbit, epoch=epoch)
            if frame and not epoch:
                raise InputError(f"an orbit with no date is in no real frame, such as {frame}; give the epoch too")
        return cls(orbit, epoch, frame or ("EME2000" if epoch else None))

    def lacks(self, body: str) -> list[str]:
        """What must be given before one of `BODIES` can be placed."""
        needs = {"a date": body in ("sun", "moon") and not self.epoch, "an orbit": body != "sun" and self.orbit is None}
        return [what for what, is_missing in needs.items() if is_missing]

    def require(self, body: str, user: object) -> None:
        """Raise `InputError` with whatever `user` lacks to place one of `BODIES`."""
        if missing := self.lacks(body):
            ways = ", and ".join(_WAYS_TO_GIVE[what] for what in missing)
            raise InputError(f"the {user} needs {' and '.join(missing)}; give {ways}")

    def direction(self, body: str, times: Array) -> Array:
        """Unit vectors, n x 3, from the satellite to one of `BODIES`. The Earth's is to its centre."""
        position = velocity = np.zeros((len(times), 3))  # without an orbit, the Sun is seen from the Earth's centre
        if self.orbit is not None:
            position, velocity = (self._from("TEME", part, times) for part in self.orbit.states(self._late + times))
        vectors = velocity if body == "velocity" else -position
        if body in ("sun", "moon"):
            assert self.epoch is not None
            vectors = vectors + self._from("GCRF", _geocentric(body, self.epoch, times), times)
        return vectors / lengths(vectors, keepdims=True)

    def limb(self, times: Array) -> Array:
        """The angles (rad) from nadir to the limb of a sphere of the equator's radius."""
        assert self.orbit is not None
        return np.arcsin(EARTH_RADIUS / lengths(self.orbit.states(self._late + times)[0]))

    def view(self, times: Array, latitude_deg: float, longitude_deg: float, height_m: float) -> View:
        """A place on the ground, in the problem's frame."""
        assert self.orbit is not None
        seen = view(self.orbit, self._late + times, latitude_deg, longitude_deg, height_m)
        sight, normal = self._from("TEME", np.stack([seen.sight, seen.normal]), times)
        return seen._replace(sight=sight, normal=normal)

    @property
    def _late(self) -> float:
        """Seconds from the orbit's time 0 to the problem's."""
        if self.orbit is None or self.orbit.epoch is None or self.epoch is None:
            return 0.0
        return dates.seconds_from(self.orbit.epoch, dates.atomic(self.epoch))

    def _from(self, frame: str, vectors: Array, times: Array) -> Array:
        if self.frame in (None, frame):
            return vectors
        return quaternion.rotate(
            frames.converted(quaternion.IDENTITY, frame, str(self.frame), self.epoch, times), vectors
        )


def _geocentric(body: str, epoch: datetime, times: Array) -> Array:
    """Metres in GCRF. The Sun is where it appears to be, 0.006 degrees behind where it is."""
    import erfa

    date = erfa.taitt(*dates.julian(dates.atomic(epoch), times))
    if body == "moon":
        return erfa.DAU * erfa.moon98(*date)["p"]
    earth = erfa.ufunc.epv00(*date)[0]  # its status only says that it is a little less exact after 2100
    light_days = lengths(earth["p"], keepdims=True) / erfa.DC
    return erfa.DAU * (earth["v"] * light_days - earth["p"])
