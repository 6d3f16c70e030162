from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.earth import geodesy as earth
from slewbench.problems.earth import orbit
from slewbench.problems.maneuvers import scenario

EQUATORIAL = sb.CircularOrbit(altitude_km=710, inclination_deg=0)


def test_the_pass_is_the_papers():
    times, latitude, longitude = scenario.targets()
    seen = orbit.view(scenario.ORBIT, times, latitude, longitude)
    assert len(set(zip(latitude, longitude, strict=True))) == 165
    assert seen.off_nadir_deg.max() <= 55
    assert len(sb.Pointing(sb.paper_schedule(), duration=600).node_times) == 601
    places = Rotation.from_euler("yz", np.column_stack([-latitude, longitude]), degrees=True).apply([6378.137, 0, 0])
    assert np.linalg.norm(np.diff(places[:33], axis=0), axis=1) == pytest.approx(8, rel=1e-3)


def test_the_pointing_frame():
    times, latitude, longitude = scenario.targets()
    frames = Rotation.from_quat(sb.paper_schedule().attitudes.copy())
    position, velocity = scenario.ORBIT.states(times)
    x, z = frames.apply([1, 0, 0]), frames.apply([0, 0, 1])
    assert np.abs((x * np.cross(position, velocity)).sum(axis=1)).max() < 1e-3
    assert ((x * velocity).sum(axis=1) > 0).all()
    # The boresight meets a spherical, turning Earth near each target; the ellipsoid accounts for the rest.
    along = (position * z).sum(axis=1)
    hit = position + z * (-along - np.sqrt(along**2 - (position**2).sum(axis=1) + 6.376e6**2))[:, None]
    assert np.degrees(np.arcsin(hit[:, 2] / 6.376e6)) == pytest.approx(latitude, abs=0.25)
    assert np.degrees(np.arctan2(hit[:, 1], hit[:, 0])) - times * 360 / 86164.1 == pytest.approx(longitude, abs=0.1)


def test_sidereal_time_matches_vallados_example():
    # His example is at 12:14 UT1, which by the IERS was 0.3680 s ahead of UTC that day.
    turn = earth.fixed_from_teme(datetime(1992, 8, 20, 12, 14, tzinfo=UTC), np.array([-0.3680]))[0]
    assert np.degrees(np.arctan2(turn[0, 1], turn[0, 0])) == pytest.approx(152.578788, abs=1e-5)


def test_an_untimed_target_gets_the_moment_that_it_comes_into_view():
    radius, limit = 7088.137, np.radians(55)
    reach = np.arcsin(radius / 6378.137 * np.sin(limit)) - limit
    expected = (np.radians(30) - reach) / (np.sqrt(398600.4418 / radius**3) - 7.292116e-5)
    assert sb.plan_schedule([sb.Target(0, 30)], EQUATORIAL).schedule.times.tolist() == [np.ceil(expected)]


def test_targets_that_cannot_be_served_are_named():
    targets = [
        sb.Target(0, 0, 0, "first"),
        sb.Target(5, 0, 2, "too soon"),
        sb.Target(80, 0, name="polar"),
        sb.Target(0, 180, 50, "behind"),
        sb.Target(1, 8, name="last"),
    ]
    planned = sb.plan_schedule(targets, EQUATORIAL)
    assert [target.name for target in planned.targets] == ["first", "last"]
    assert [(target.name, reason.split()[1]) for target, reason in planned.missed] == [
        ("too soon", "reachable"),
        ("polar", "visible"),
        ("behind", "visible"),
    ]


def test_a_planned_schedule_can_be_flown_exactly():
    planned = sb.plan_schedule([sb.Target(latitude, 2) for latitude in (0, 3, 3.1, -2)], EQUATORIAL)
    assert not planned.missed
    assert sb.solve(sb.Pointing(planned.schedule, eps_q=0, eps_w=0)).verified
