"""Lines of sight, against Skyfield with its own tables of time."""

from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.sgp4lib import TEME

import slewbench as sb
from slewbench.problems.earth import geodesy as earth
from slewbench.problems.earth import orbit
from slewbench.problems.notes import InputNote

SCALE = load.timescale()
DAY = 86_400
POLE_DEG = 0.003
"""Skyfield's own tables leave out the pole's wander: up to 20 m, seen from 500 km."""


def element_lines(epoch):
    return (
        fix_checksum(f"1 90001U 24001A   {epoch}  .00000360  00000-0  17971-3 0  999"),
        fix_checksum("2 90001  97.4000 102.3540 0003424 184.8700 175.2500 15.23550000 6364"),
    )


def loaded(folder, lines, epoch):
    (folder / "sat.tle").write_text("\n".join(lines))
    return sb.load_tle(folder / "sat.tle", epoch=epoch)


def errors_deg(ours, satellite, times, height):
    """At places beside the ground track, where an error shows most."""
    when = SCALE.from_datetime(ours.epoch) + times / DAY
    latitude, longitude = (angle.degrees for angle in wgs84.latlon_of(satellite.at(when)))
    places = [wgs84.latlon(0.99 * north, east + 1, height) for north, east in zip(latitude, longitude, strict=True)]
    sight = np.array([(place - satellite).at(at).frame_xyz(TEME).m for place, at in zip(places, when, strict=True)])
    seen = orbit.view(ours, times, 0.99 * latitude, longitude + 1, height).sight
    assert ((seen * sight).sum(axis=1) > 0).all()
    return np.degrees(np.linalg.norm(np.cross(seen, sight), axis=1) / np.linalg.norm(sight, axis=1))


@pytest.mark.parametrize("height", [0, -430, 8_849])
@pytest.mark.parametrize(
    ("elements", "epoch"),
    [
        ("16365.50000000", datetime(2016, 12, 31, 20, tzinfo=UTC)),  # UT1-UTC is -0.41 s
        ("17001.25000000", datetime(2017, 1, 1, 9, tzinfo=UTC)),  # +0.59 s
        ("99002.00000000", datetime(1999, 1, 3, tzinfo=UTC)),  # +0.71 s
        ("25100.75000000", datetime(2025, 4, 12, tzinfo=UTC)),
    ],
)
def test_the_line_of_sight_is_skyfields(tmp_path, elements, epoch, height):
    lines = element_lines(elements)
    errors = errors_deg(loaded(tmp_path, lines, epoch), EarthSatellite(*lines), np.linspace(0, 5_700, 8), height)
    assert errors.max() < POLE_DEG


@pytest.mark.parametrize("start", [datetime(2016, 12, 31, 23, 59, 50), datetime(2017, 1, 1, 0, 0, 9)])
def test_the_satellite_and_the_earth_move_on_through_a_leap_second(tmp_path, start):
    lines = element_lines("16366.50000000")
    ours = loaded(tmp_path, lines, start)
    before, after = np.array([0, 9.5]), np.array([11.5, 20])
    shift = 20 * (start.year == 2017)
    assert errors_deg(ours, EarthSatellite(*lines), before - shift, 0).max() < POLE_DEG
    # Skyfield gives SGP4 a difference of UTC readings, which drops the leap second. An earlier epoch puts it back.
    satellite = EarthSatellite(*lines)
    satellite.model.jdsatepochF -= 1 / DAY
    assert errors_deg(ours, satellite, after - shift, 0).max() < POLE_DEG
    sight = orbit.view(ours, np.arange(0, 20, 0.5) - shift, 0, 0).sight
    steps = np.linalg.norm(np.diff(sight, axis=0), axis=1)
    assert steps[1:] == pytest.approx(steps[:-1], rel=0.01)


def test_the_pole_is_where_the_iers_put_it():
    # On 1 July 2025 the spin axis was 0.162 arcseconds towards Greenwich and 0.440 towards 90 degrees west.
    axis = earth.fixed_from_teme(datetime(2025, 7, 1), np.zeros(1))[0] @ [0, 0, 1]
    assert 3600 * np.degrees(axis[:2]) == pytest.approx([0.162, -0.440], abs=1e-3)


@pytest.mark.parametrize("year", [1972, 2100])
def test_outside_the_table_ut1_is_utc_with_a_note(year):
    with pytest.warns(InputNote, match=r"0\.9 s off, or 400 m"):
        turn = earth.fixed_from_teme(datetime(year, 3, 1), np.zeros(1))[0]
    # Skyfield's sidereal time is of a later model, which parts from TEME's by under 1e-4 degrees a century.
    assert np.degrees(np.arctan2(turn[0, 1], turn[0, 0])) == pytest.approx(15 * SCALE.ut1(year, 3, 1).gmst, abs=1e-4)


def test_an_undated_orbit_has_no_frame_and_needs_no_table(monkeypatch):
    monkeypatch.delattr(earth, "_table")
    undated = sb.CircularOrbit(altitude_km=500, inclination_deg=0)
    assert orbit.frame_of(undated) is None
    assert orbit.frame_of(sb.CircularOrbit(altitude_km=500, inclination_deg=0, epoch=datetime(2026, 1, 1))) == "TEME"
    radius, angle = 6_378_137 + 3_000, np.radians(2)
    expected = np.arctan2(radius * np.sin(angle), 6_878_137 - radius * np.cos(angle))
    assert orbit.view(undated, np.zeros(1), 0, 2, 3_000).off_nadir_deg == pytest.approx(np.degrees(expected))
