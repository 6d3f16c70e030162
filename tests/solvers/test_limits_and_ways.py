"""Operating limits, given durations and the way round, for `nlp` and `ptr`."""

from dataclasses import replace

import numpy as np
import pytest

import slewbench as sb

pytestmark = pytest.mark.parametrize("method", ["nlp", "ptr"])
ROLL_ACCELERATION = 4 * 0.68 * 0.06 / 8.5


def solved(problem, method):
    result = sb.solve(problem, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result


@pytest.mark.parametrize(
    ("axis", "angle", "ends", "at_most"),
    [
        ((1, 0, 0), 170, {"start_rate": np.radians([-2, 0, 0])}, 24.5998),
        ((0, 0, 1), 150, {"start_rate": np.radians([0, 0, -2]), "end_rate": np.radians([0, 0, -2])}, 31.7901),
        ((1, 0, 0), 170, {"start_momentum": [0.4, -0.4, -0.4, 0.4]}, 26.2894),
    ],
)
def test_the_long_way_is_taken_when_it_is_faster(method, axis, angle, ends, at_most):
    result = solved(sb.Slew.about(axis, angle_deg=angle, **ends), method)
    assert round(result.objective, 4) <= at_most
    assert result.trajectory.attitudes[-1, 3] < 0


def test_each_way_can_be_asked_for(method):
    slew = sb.Slew.about((1, 0, 0), angle_deg=170, start_rate=np.radians([-2, 0, 0]), way="short")
    assert solved(slew, f"{method}@starts=5").objective == pytest.approx(26.9104, rel=1e-3)
    long = solved(sb.Slew.about((1, 0, 0), angle_deg=20, way="long"), method)
    assert long.trajectory.attitudes[-1, 3] == pytest.approx(-np.cos(np.radians(10)))


def test_the_wheels_do_not_fight_while_it_coasts(method):
    """Each wheel is spun up to its share of the body's momentum, and down again."""
    rate = np.radians(2)
    result = solved(sb.Slew.about((1, 0, 0), angle_deg=180, limits=sb.Limits(max_rate=rate)), method)
    assert result.energy_j == pytest.approx(4 * (8.5 * rate / (4 * 0.68)) ** 2 / 0.0096, rel=0.02)


def test_a_low_torque_rate_gives_a_triangle_wave(method):
    """With a jerk j, the torque rises, falls and rises again, and turns by j T^3 / 32."""
    slew = sb.Slew.about((1, 0, 0), angle_deg=5, limits=sb.Limits(max_torque_rate=0.002), nodes=33)
    result = solved(slew, method)
    assert result.objective == pytest.approx(np.cbrt(32 * np.radians(5) * 30 / ROLL_ACCELERATION), rel=1e-3)
    assert np.abs(result.trajectory.torques[[0, -1]]).max() < 1e-8


def test_sparing_the_wheels_costs_no_time_to_speak_of(method):
    """The bound is a verified flight that was found by a linear programme, with no thought for energy."""
    slew = sb.Slew.about((1, 2, 3), angle_deg=90, limits=sb.Limits(max_torque_rate=1e-4), nodes=60)
    assert solved(slew, f"{method}@starts=1").objective < 144.87 * 1.001


def test_the_least_energy_is_that_of_the_slowest_coast(method):
    angle, duration = np.radians(30), 16.0
    coast = ROLL_ACCELERATION * (duration - np.sqrt(duration**2 - 4 * angle / ROLL_ACCELERATION)) / 2
    result = solved(sb.Slew.about((1, 0, 0), angle_deg=30, duration=duration, nodes=60), method)
    assert result.trajectory.duration == pytest.approx(duration)
    assert result.objective == pytest.approx(4 * (8.5 * coast / (4 * 0.68)) ** 2 / 0.0096, rel=5e-3)


def test_least_energy_and_an_energy_limit_are_one_curve(method):
    slew = sb.Slew.about((1, 2, 3), angle_deg=40)
    duration = solved(replace(slew, limits=sb.Limits(max_energy=20)), method).objective
    assert solved(replace(slew, duration=duration), method).objective == pytest.approx(20, rel=3e-3)


def test_no_start_is_given_up_before_it_has_settled(method):
    """The second start is the best, and with IPOPT it is far behind while the barrier is already small."""
    (case,) = (case for case in sb.load_suite("constrained").cases if case.name == "least-energy+momentum-01")
    assert solved(case.problem, method).objective < 24.2


def test_too_short_a_duration_is_infeasible(method):
    result = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=30, duration=5, nodes=10), method)
    assert (result.status, result.verified) == ("infeasible", False)
    assert "the duration of 5 s" in result.message


def test_no_turn_in_a_given_duration_holds_still(method):
    result = solved(sb.Slew.about((1, 0, 0), angle_deg=0, duration=5, start_momentum=[0.1, 0, 0, 0]), method)
    assert (result.objective, result.trajectory.duration) == (0, 5)


def test_a_spacecrafts_own_limit_is_kept(method):
    limited = replace(sb.SKYSAT, limits=sb.Limits(max_rate=np.radians(3)))
    result = solved(sb.Slew.about((1, 2, 3), angle_deg=60, spacecraft=limited), method)
    assert result.verdict.peak_rate_deg_s == pytest.approx(3, rel=1e-3)


def test_a_schedule_keeps_a_torque_rate(method, short_schedule):
    free = solved(sb.Pointing(short_schedule), method).objective
    assert solved(sb.Pointing(short_schedule, limits=sb.Limits(max_torque_rate=0.01)), method).objective > free
