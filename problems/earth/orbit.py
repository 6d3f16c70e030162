"""Orbits, the rotating Earth, and the attitude that points at a place on it. Lengths are in metres."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems.checks import Array, finite, positive, wrong_type
from slewbench.problems.earth.dates import checked_epoch, seconds_on
from slewbench.problems.earth.geodesy import fixed_from_teme
from slewbench.problems.errors import InputError
from slewbench.problems.quantities import in_unit

EARTH_RADIUS = 6_378_137.0
EARTH_FLATTENING = 1 / 298.257223563
EARTH_GRAVITY = 3.986004418e14
EARTH_RATE = 7.2921158553e-5


class Orbit(Protocol):
    """Where a satellite is, in an inertial frame whose z axis is the Earth's."""

    @property
    def epoch(self) -> datetime | None:
        """The date of time 0. With one the frame is TEME. Without, Greenwich is on the x axis at time 0."""

    def states(self, times: Array) -> tuple[Array, Array]:
        """Positions (m) and velocities (m/s), n x 3, at SI seconds from the epoch."""


def checked_orbit(orbit: Orbit) -> Orbit:
    """A caller's orbit, provided that it is one."""
    if not hasattr(orbit, "states"):
        raise wrong_type("orbit", orbit, "a CircularOrbit, or an orbit from load_tle")
    return orbit


def frame_of(orbit: Orbit) -> str | None:
    """The inertial frame of an orbit's states, and so of its views. An undated orbit is in no real frame."""
    return None if orbit.epoch is None else "TEME"


@dataclass(frozen=True, kw_only=True)
class CircularOrbit:
    """A two-body circular orbit.

    Attributes:
        altitude_km: above the equator's radius.
        inclination_deg: from 0 to 180.
        raan_deg: the right ascension of the ascending node; without an epoch, its longitude at time 0.
        phase_deg: the argument of latitude at time 0.
        epoch: the date of time 0. With one the frame is TEME. Without, Greenwich is on the x axis at time 0.
    """

    altitude_km: float
    inclination_deg: float
    raan_deg: float = 0.0
    phase_deg: float = 0.0
    epoch: datetime | None = None

    def __post_init__(self) -> None:
        for name, unit in {
            "altitude_km": "km",
            "inclination_deg": "deg",
            "raan_deg": "deg",
            "phase_deg": "deg",
        }.items():
            object.__setattr__(self, name, in_unit(name, getattr(self, name), unit))
        if not isinstance(self.epoch, datetime):
            object.__setattr__(self, "epoch", checked_epoch(self.epoch))
        positive("the altitude", self.altitude_km)
        finite("the node and the phase", [self.raan_deg, self.phase_deg])
        if not 0 <= finite("the inclination", self.inclination_deg, ()) <= 180:
            raise InputError(f"the inclination must be from 0 to 180 degrees, not {self.inclination_deg:g}")

    @property
    def _radius_and_motion(self) -> tuple[float, float]:
        radius = EARTH_RADIUS + 1e3 * self.altitude_km
        return radius, np.sqrt(EARTH_GRAVITY / radius**3)

    def advanced(self, seconds: float) -> "CircularOrbit":
        """With the satellite at time 0 where this one's is after so many seconds."""
        return replace(self, phase_deg=self.phase_deg + float(np.degrees(self._radius_and_motion[1] * seconds)))

    def states(self, times: Array) -> tuple[Array, Array]:
        """Positions (m) and velocities (m/s), n x 3, at seconds from the epoch."""
        radius, motion = self._radius_and_motion
        node, tilt = np.radians([self.raan_deg, self.inclination_deg])
        ascending = np.array([np.cos(node), np.sin(node), 0])
        apex = np.array([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)])
        phase = np.radians(self.phase_deg) + motion * seconds_on("the times", times, self.epoch)[:, None]
        cosine, sine = np.cos(phase), np.sin(phase)
        return radius * (cosine * ascending + sine * apex), radius * motion * (cosine * apex - sine * ascending)


def _turned(vectors: Array, angles: Array) -> Array:
    x, y, z = np.broadcast_arrays(*vectors.T, angles)[:3]
    return np.column_stack([x * np.cos(angles) - y * np.sin(angles), x * np.sin(angles) + y * np.cos(angles), z])


def ground_track(orbit: Orbit, times: Array) -> tuple[Array, Array]:
    """Geocentric latitude and longitude (deg) below the satellite."""
    position = orbit.states(times)[0]
    if orbit.epoch is None:
        x, y, z = _turned(position, -EARTH_RATE * times).T
    else:
        x, y, z = np.einsum("nij,nj->in", fixed_from_teme(orbit.epoch, times), position)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


class View(NamedTuple):
    """Places on the ground, seen from an orbit: unit lines of sight and orbit normals, angles, and distances (m)."""

    sight: Array
    normal: Array
    off_nadir_deg: Array
    elevation_deg: Array
    distance: Array

    def attitudes(self, rows: np.ndarray | slice = slice(None)) -> Array:
        """The paper's pointing frame: z on the target, x in the orbital plane towards the motion."""
        from scipy.spatial.transform import Rotation

        z = self.sight[rows]
        x = np.cross(z, self.normal[rows])
        x /= np.linalg.norm(x, axis=1, keepdims=True)
        return Rotation.from_matrix(np.stack([x, np.cross(z, x), z], axis=2)).as_quat()


def _places(
    epoch: datetime | None, times: Array, latitude: Array, longitude: Array, height: Array
) -> tuple[Array, Array]:
    """Inertial positions of places, and their unit verticals, n x 3. Angles are in radians."""
    up = np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    if epoch is None:
        # Stored runs of the paper's schedule are keyed by the last bit of this arithmetic, so it must stay as it is.
        up = _turned(up, EARTH_RATE * times)
        squash = (1 - EARTH_FLATTENING) ** 2
        surface = EARTH_RADIUS * up * [1, 1, squash] / np.sqrt(1 - (1 - squash) * up[:, 2:] ** 2)
        return surface + height[:, None] * up, up
    import erfa

    turn = fixed_from_teme(epoch, times)
    return erfa.trxp(turn, erfa.gd2gc(erfa.WGS84, longitude, latitude, height)), erfa.trxp(turn, up)


def view(
    orbit: Orbit, times: Array, latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike = 0
) -> View:
    """Look at one place, or at one place a time. The latitude is geodetic, and the height is above WGS 84."""
    latitude, longitude = np.radians(np.atleast_1d(latitude_deg)), np.radians(np.atleast_1d(longitude_deg))
    place, up = _places(orbit.epoch, times, latitude, longitude, np.atleast_1d(np.asarray(height_m, dtype=float)))
    position, velocity = orbit.states(times)
    sight, normal, zenith = (
        vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        for vectors in (place - position, np.cross(position, velocity), position)
    )
    off_nadir, from_zenith = (np.degrees(np.arccos(-(sight * axis).sum(axis=1).clip(-1, 1))) for axis in (zenith, up))
    return View(sight, normal, off_nadir, 90 - from_zenith, np.linalg.norm(place - position, axis=1))
