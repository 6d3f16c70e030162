"""Slews past cones that move, with a free roll, and onto ground targets."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb

ROWS = json.loads((Path(__file__).parent.parent / "data" / "orbit_slews.json").read_text())
"""Flyable times, from searches round the solver for a fixed end."""
RADIUS_KM, STORED = 6378.137, (0.1, -0.15, 0.05, 0.1)
EQUATORIAL = sb.CircularOrbit(altitude_km=600, inclination_deg=0)
MOTION = np.sqrt(398_600.4418 / (RADIUS_KM + 600) ** 3)
OVER_GROUND = MOTION - 7.2921158553e-5
IN_VIEW = np.arcsin((1 + 600 / RADIUS_KM) * np.sin(np.radians(55))) - np.radians(55)
"""The angle at the Earth's centre between the satellite and a place that is 55 degrees off nadir."""
LIMB = np.arcsin(RADIUS_KM / (RADIUS_KM + 600))
DOWN = Rotation.from_matrix([[0, 0, -1], [1, 0, 0], [0, -1, 0]]).as_quat()
"""Body z on nadir and x along the velocity, at time 0."""


def slew_of(row):
    if row["kind"] == "aim":
        return sb.Slew(end=sb.Aim(row["boresight"], row["direction"]), start_momentum=row["start_momentum"])
    names = {"altitude": "altitude_km", "inclination": "inclination_deg", "raan": "raan_deg", "phase": "phase_deg"}
    given = {key: row[key] for key in ("start_attitude", "start_momentum")}
    given["orbit"] = sb.CircularOrbit(**{names[key]: value for key, value in row["orbit"].items()})
    if row["kind"] == "target":
        return sb.Slew(end=sb.OnTarget(*row["target"]), start_rate=np.radians(row["start_rate_deg_s"]), **given)
    cone = sb.KeepOut(row["boresight"], "earth", row["above_limb_deg"])
    return sb.Slew(end_attitude=row["end_attitude"], constraints=[cone], **given)


def onto(longitude_deg, **rest):
    return sb.Slew(
        end=sb.OnTarget(0, longitude_deg), orbit=EQUATORIAL, start_attitude=DOWN, start_momentum=STORED, **rest
    )


@pytest.mark.parametrize(
    ("method", "number"),
    [*(("ptr", number) for number in range(len(ROWS))), ("nlp", 0), ("nlp", 4), ("nlp", 8), ("scvx", 5), ("scvx", 9)],
)
def test_the_best_known_times_are_reached(method, number):
    result = sb.solve(slew_of(ROWS[number]), method)
    assert result.verified, result.message
    assert result.objective < 1.002 * ROWS[number]["best_s"]


@pytest.mark.parametrize("number", [1, 7, 9])
def test_the_first_order_gap_is_what_refinement_gains(number):
    slew = slew_of(ROWS[number])
    coarse, fine = sb.solve(slew), sb.solve(slew, "refined")
    assert fine.verified
    gap = sb.examine(slew, coarse.trajectory, curvature=False).first_order_gap
    assert gap == pytest.approx(1 - fine.objective / coarse.objective, rel=0.3)


def test_a_free_roll_is_as_fast_as_the_best_of_a_sweep():
    random = np.random.default_rng(19)
    for boresight, offset in zip(random.normal(size=(3, 3)), (3.0, 0.5, 0.0), strict=True):
        direction = offset * random.normal(size=3) - boresight  # the last is straight behind
        arc = Rotation.from_quat(sb.Slew.aiming(boresight, toward=direction).end_attitude)
        rolls = Rotation.from_rotvec(np.outer(np.radians(range(0, 360, 20)), boresight / np.linalg.norm(boresight)))
        swept = [sb.solve(sb.Slew(end_attitude=end, start_momentum=STORED)) for end in (arc * rolls).as_quat()]
        free = sb.solve(sb.Slew(end=sb.Aim(boresight, direction), start_momentum=STORED))
        assert free.verified
        assert free.objective < 1.0001 * min(result.objective for result in swept)


def test_pointing_the_opposite_way_is_not_on_target():
    still = sb.Trajectory([0, 1], np.zeros((2, 4)))
    assert sb.verify(sb.Slew(end=sb.Aim((0, 0, 1), (0, 0, 1))), still).verified
    (failure,) = sb.verify(sb.Slew(end=sb.Aim((0, 0, 1), (0, 0, -1))), still).failures
    assert failure.value == pytest.approx(180)


@pytest.mark.parametrize("longitude_deg", [30, 200])
def test_a_target_is_waited_for_with_a_tracker_off_the_earth(longitude_deg):
    slew = onto(longitude_deg, constraints=[sb.KeepOut((0, 0.5, -0.86), "earth", 20)])
    result = sb.solve(slew)
    assert result.verified, result.message
    assert result.objective == pytest.approx((np.radians(longitude_deg) - IN_VIEW) / OVER_GROUND, rel=1e-5)
    assert sb.examine(slew, result.trajectory).first_order_gap < 1e-5


def test_a_target_that_is_about_to_set_is_met_on_the_next_pass():
    behind = -np.degrees(IN_VIEW - 2 * OVER_GROUND)  # it is in view for two seconds more
    result = sb.solve(onto(behind))
    assert result.verified, result.message
    assert result.objective == pytest.approx(2 + (2 * np.pi - 2 * IN_VIEW) / OVER_GROUND, rel=1e-5)
    hurried = sb.solve(replace(onto(behind), end=sb.OnTarget(0, behind, horizon_s=1000)))
    assert hurried.status is sb.Status.INFEASIBLE
    assert "must end by 2 s" in hurried.message
    assert "out of view" in hurried.verdict.failures[0].name


def test_an_end_that_the_earth_is_passing_over_is_waited_for():
    """Body z ends 10 degrees inside the edge that the Earth draws away from."""
    behind = LIMB + np.radians(20 - 10)
    end = sb.Slew.aiming((0, 0, 1), toward=(-np.cos(behind), np.sin(behind), 0)).end_attitude
    result = sb.solve(sb.Slew(end_attitude=end, orbit=EQUATORIAL, constraints=[sb.KeepOut((0, 0, 1), "earth", 20)]))
    assert result.verified, result.message
    # The margin is still rising at the end, and its hull asks for it to be positive a quarter of an interval before.
    assert 0 < result.objective - np.radians(10) / MOTION < result.objective / 29 / 4


def test_the_referee_sees_the_earth_pass_over_a_body_at_rest():
    """Between two rows that are ten revolutions apart, nadir comes within 30 degrees of the boresight ten times."""
    cone = sb.KeepOut((0.6 * np.cos(np.pi / 6), 0.8 * np.cos(np.pi / 6), 0.5), "nadir", 31)
    slew = sb.Slew(end_attitude=(0, 0, 0, 1), orbit=EQUATORIAL, constraints=[cone])
    (failure,) = sb.verify(slew, sb.Trajectory([0, 16 * np.pi / MOTION], np.zeros((2, 4)))).failures
    assert failure.value == pytest.approx(1, abs=1e-6)


@dataclass(frozen=True)
class SlowWheel(sb.Constraint):
    def margin(self, now):
        return 1 - (now.momenta[0] / 0.3) ** 2


def test_a_mixture_with_a_limit_and_a_margin_of_ones_own():
    (case,) = (case for case in sb.load_suite("quick").cases if case.name == "earth-limb")
    slew, tracker = case.problem, case.problem.constraints[0].boresight
    aim = sb.Aim(tracker, Rotation.from_quat(np.array(slew.end_attitude)).apply(tracker))
    mixed = replace(
        slew,
        end=aim,
        end_attitude=None,
        end_rate=None,
        limits=sb.Limits(max_rate_deg_s=3),
        constraints=(*slew.constraints, SlowWheel()),
    )
    result = sb.solve(mixed)
    assert result.verified, result.message
    assert result.verdict.peak_rate_deg_s < 3.003
    assert np.abs(result.trajectory.momenta[:, 0]).max() < 0.301


@pytest.mark.parametrize("method", ["ptr", "nlp"])
def test_a_schedule_keeps_to_the_limb_where_it_is_then(method):
    """The target is clear of the Earth at first, and 5 degrees inside the cone at its own time."""
    ahead = LIMB + np.radians(20 - 5) + 300 * MOTION
    held = sb.Slew.aiming((0, 0, 1), toward=(-np.cos(ahead), -np.sin(ahead), 0)).end_attitude
    schedule, cone = sb.Schedule([0, 300], [held, held]), sb.KeepOut((0, 0, 1), "earth", 20)
    result = sb.solve(sb.Pointing(schedule, orbit=EQUATORIAL, constraints=[cone], nodes=12), method)
    assert result.verified, result.message
    assert result.verdict.errors.attitude_error_max_deg == pytest.approx(5, abs=0.05)


def test_the_others_decline_by_name():
    slew = slew_of(ROWS[4])
    for method in ("eigenaxis", "ptr-paper"):
        result = sb.solve(slew, method)
        assert result.status is sb.Status.DECLINED
        assert "the ground target at 7.82, -110.43" in result.message
    assert sb.certify(slew, sb.solve(slew).trajectory).lower_bound is None


def test_a_narrow_range_of_rolls_is_found_without_waiting():
    """Two cones leave body x a gap of 10 degrees, half way between the rolls of 30 and 60 from the shortest arc."""
    cones = [sb.KeepOut((1, 0, 0), (np.cos(angle), np.sin(angle), 0), 87.5) for angle in np.radians([-47.5, 137.5])]
    tilted = Rotation.from_rotvec([0, -89, 0], degrees=True).as_quat()
    slew = sb.Slew(
        start_attitude=tilted,
        end=sb.Aim((0, 0, 1), (0, 0, 1)),
        orbit=EQUATORIAL,
        constraints=[*cones, sb.KeepOut((0, 0, 1), "velocity", 5)],
    )
    result = sb.solve(slew)
    assert result.verified, result.message
    x, y, _ = Rotation.from_quat(result.trajectory.attitudes[-1].copy()).apply((1, 0, 0))
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(45, abs=5.01)
    assert result.objective < 40
