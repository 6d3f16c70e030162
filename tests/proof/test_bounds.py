"""Proved bounds against closed forms and flights."""

from dataclasses import replace

import numpy as np
import pytest

import slewbench as sb
from slewbench.proof.certify import certify
from slewbench.proof.checker import check_certificate

ROLL_ACCELERATION = 4 * 0.68 * 0.06 / 8.5
"""Of SkySat, in rad/s^2. No axis has more, so a roll from one torque limit to the other is the optimum."""
TILTED = (0.5, -0.5, 0.1, 0.7)


def roll_time(angle_deg):
    return 2 * np.sqrt(np.radians(angle_deg) / ROLL_ACCELERATION)


def test_a_roll_from_any_attitude_is_bounded_at_its_closed_form():
    bound = certify(sb.Slew.about((1, 0, 0), angle_deg=10, start_attitude=TILTED), roll_time(10))
    assert 0.999 * roll_time(10) < bound.seconds <= roll_time(10)
    assert bound.reason == ""


@pytest.mark.parametrize("flown_s", [3.0, 14.0])
def test_a_wrong_flight_does_not_move_the_bound(flown_s):
    # About z the closed form is 26% short. A flight of the exact time exists, and none gains much at so small an angle.
    exact = 2 * np.sqrt(np.radians(5) * 6.0 / (4 * 0.26 * 0.06))
    assert 0.995 * exact < certify(sb.Slew.about((0, 0, 1), angle_deg=5), flown_s).seconds <= exact


def test_a_tiny_turn_is_bounded_as_closely():
    exact = 2 * np.sqrt(np.radians(1e-3) * 6.0 / (4 * 0.26 * 0.06))
    assert 0.999 * exact < certify(sb.Slew.about((0, 0, 1), angle_deg=1e-3), exact).seconds <= exact


def test_a_bound_is_under_the_flight_that_beats_the_eigenaxis():
    slew = sb.Slew.about((1, 1, 0), angle_deg=90, nodes=100)
    flown_s = sb.solve(slew).objective
    assert flown_s < 0.995 * sb.solve(slew, "eigenaxis").objective
    assert 0.97 * flown_s < certify(slew, flown_s).seconds < flown_s


def test_a_wheel_coasts_at_its_momentum_limit():
    craft = sb.Spacecraft(inertia=[2, 3, 4], wheel_axes=1.008 * np.eye(3), max_torque=0.1, max_momentum=0.1)
    exact = np.radians(8) * 3 / (1.008 * 0.1) + 0.1 / 0.1
    assert 0.98 * exact < certify(sb.Slew.about((0, 1, 0), angle_deg=8, spacecraft=craft), exact).seconds <= exact


def test_many_wheels_are_bounded_together():
    turns = np.arange(32) * np.pi / 16
    axes = np.column_stack([0.8 * np.cos(turns), 0.8 * np.sin(turns), np.full(32, 0.6)])
    craft = sb.Spacecraft(inertia=[5, 6, 20], wheel_axes=axes, max_torque=0.01, max_momentum=1)
    exact = 2 * np.sqrt(np.radians(10) * 20 / (32 * 0.6 * 0.01))
    bound = certify(sb.Slew.about((0, 0, 1), angle_deg=10, spacecraft=craft), exact)
    assert 0.9 * exact < bound.seconds <= exact
    assert "together" in bound.reason


def test_a_rate_limit_counts_and_other_limits_are_named():
    rate = np.radians(1.5)
    slew = sb.Slew.about((0, 0, 1), angle_deg=10, limits=sb.Limits(max_rate=rate, max_power=1000))
    exact = np.radians(10) / rate + rate * 6.0 / (4 * 0.26 * 0.06)
    bound = certify(slew, exact)
    assert 0.98 * exact < bound.seconds <= exact
    assert "max_power" in bound.reason
    assert "max_rate" not in bound.reason
    with pytest.raises(sb.InputError, match="wrong size"):
        check_certificate(replace(slew, limits=sb.Limits()), bound.certificate)


def test_external_torques_have_the_closed_form():
    slew = sb.Slew.about((1, 1, 1), angle_deg=90, spacecraft=sb.load_spacecraft("bilimoria-wie"))
    bound = certify(slew, 2.0)
    assert bound.seconds == pytest.approx(2 * np.sqrt(np.pi / 2 / np.sqrt(3)), rel=1e-9)
    assert "no wheels" in bound.reason
    long_way = certify(replace(slew, way="long"), 4.0)
    assert long_way.seconds == pytest.approx(np.sqrt(3) * bound.seconds, rel=1e-9)
    with pytest.raises(sb.InputError, match="short way round: it shows only"):
        check_certificate(slew, long_way.certificate)


def test_moving_ends_have_the_closed_form():
    rate = 0.02
    momentum = rate * 8.5 / (4 * 0.68) * np.array([1, -1, -1, 1])  # so that there is none in all
    ends = {"start_rate": (rate, 0, 0), "end_rate": (rate, 0, 0), "start_momentum": momentum}
    bound = certify(sb.Slew.about((1, 0, 0), angle_deg=10, **ends), 5.0)
    peak = np.sqrt(rate**2 + ROLL_ACCELERATION * np.radians(10))
    assert bound.seconds == pytest.approx(2 * (peak - rate) / ROLL_ACCELERATION, rel=1e-9)
    assert "rest to rest" in bound.reason


@pytest.mark.parametrize(
    "options",
    [{"start_momentum": (0.5, -0.2, 0.3, 0.1)}, {"spacecraft": sb.load_spacecraft("betts"), "end_rate": (0, 0.05, 0)}],
)
def test_a_closed_form_is_under_a_flight(options):
    slew = sb.Slew.about((1, 2, 3), angle_deg=70, **options)
    flown_s = sb.solve(slew).objective
    assert flown_s / 4 < certify(slew, flown_s).seconds < flown_s


def test_no_turn_takes_no_time():
    assert certify(sb.Slew.about((1, 0, 0), angle_deg=0), 0.0).seconds == 0


def test_a_given_duration_has_no_bound():
    bound = certify(sb.Slew.about((1, 0, 0), angle_deg=10, duration=20), 20.0)
    assert (bound.seconds, bound.certificate) == (None, None)
    assert "duration is given" in bound.reason


def test_a_schedule_has_no_bound():
    bound = certify(sb.load_suite("pointing").cases[0].problem, 20.0)
    assert bound.seconds is None
    assert "schedule" in bound.reason


def test_a_flight_must_have_a_duration():
    with pytest.raises(sb.InputError, match="flown_s"):
        certify(sb.Slew.about((1, 0, 0), angle_deg=10), float("nan"))
