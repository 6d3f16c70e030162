"""The Sun, the Moon, the limb and a ground target, beside Astropy's and Skyfield's. Nothing is downloaded."""

from datetime import UTC, datetime

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body
from astropy.time import Time
from astropy.utils import iers
from scipy.spatial.transform import Rotation
from skyfield import framelib
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.sgp4lib import TEME

import slewbench as sb

LINES = (
    "1 99001U 25190A   25354.50000000  .00000000  00000-0  18000-3 0    16",
    "2 99001  97.4000 270.0000 0003400  90.0000 302.0000 15.23550000    13",
)
CLOCK = load.timescale(builtin=True)
SATELLITE = EarthSatellite(*LINES, ts=CLOCK)
EPOCH = datetime(2025, 12, 20, 15, tzinfo=UTC)
"""Three hours after that of the elements."""
SECONDS = np.array([0.0, 31.0, 700.0, 20_000.0])
FRAMES = {
    "GCRF": framelib.ICRS,
    "ICRF": framelib.ICRS,
    "EME2000": framelib.ICRS,
    "TEME": TEME,
    "TOD": framelib.true_equator_and_equinox_of_date,
    "MOD": framelib.mean_equator_and_equinox_of_date,
}


def dates(seconds):
    return CLOCK.utc(2025, 12, 20, 15, 0, seconds)


def angles_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


@pytest.fixture(scope="module")
def orbit(tmp_path_factory):
    path = tmp_path_factory.mktemp("orbit") / "demo.tle"
    path.write_text("\n".join(LINES))
    return sb.load_tle(path)


@pytest.fixture(scope="module")
def theirs():
    """Vectors from the satellite, in GCRS."""
    state, times = SATELLITE.at(dates(SECONDS)), Time(EPOCH) + SECONDS * u.s
    position = state.position.km.T
    with iers.conf.set_temp("auto_download", False):
        bodies = {
            body: get_body(body, times, ephemeris="builtin").cartesian.xyz.to_value(u.km).T for body in ("sun", "moon")
        }
    return {body: place - position for body, place in bodies.items()} | {
        "nadir": -position,
        "earth": -position,
        "velocity": state.velocity.km_per_s.T,
    }


@pytest.mark.parametrize("frame", FRAMES)
def test_each_cone_is_where_outside_software_puts_it(orbit, theirs, frame):
    turns = [FRAMES[frame].rotation_at(date) for date in dates(SECONDS)]
    for body, vectors in theirs.items():
        away = sb.KeepOut(-turns[0] @ vectors[0], body, 10)
        (cone,) = sb.Slew.about(
            (1, 0, 0), angle_deg=1, orbit=orbit, epoch=EPOCH, frame=frame, constraints=[away]
        ).all_constraints
        *axis, cosine = cone.edge(SECONDS)
        assert angles_deg(np.transpose(axis), np.einsum("nij,nj->ni", turns, vectors)).max() < 1e-3, body
        limb = np.degrees(np.arcsin(6378.137 / np.linalg.norm(vectors, axis=1))) if body == "earth" else 0
        assert np.degrees(np.arccos(cosine)) == pytest.approx(limb + 10, abs=1e-5)


def test_a_slew_ends_following_the_place(orbit):
    below = wgs84.subpoint_of(SATELLITE.at(dates(30.0)))
    place = wgs84.latlon(below.latitude.degrees + 1, below.longitude.degrees + 2, 2000)
    target = sb.OnTarget(place.latitude.degrees, place.longitude.degrees, 2000)
    result = sb.solve(sb.Slew(end=target, orbit=orbit, epoch=EPOCH, start_momentum=(0.1, 0, -0.2, 0.1)))
    assert result.verified
    assert (result.trajectory.epoch, result.trajectory.frame) == (EPOCH, "EME2000")
    # Flown on at its last rate, body z stays on the place. A body at rest would be 0.1 degrees off by then.
    for later in (0.0, 0.2):
        attitude = Rotation.from_quat(result.trajectory.attitudes[-1]) * Rotation.from_rotvec(
            later * result.trajectory.rates[-1]
        )
        sight = (place - SATELLITE).at(dates(result.objective + later)).position.km
        assert angles_deg(attitude.apply((0, 0, 1)), sight) < 0.01
