"""Saddles are the eigenaxis slews that the literature, or a faster verified flight, shows to be no optimum."""

import pytest

import slewbench as sb
from slewbench.optimality.curvature import saddle
from slewbench.optimality.first_order import first_order

SADDLES = {case.name: case.problem for case in sb.load_suite("literature").cases if not case.problem.constraints} | {
    "between two wheels": sb.Slew.about((1, 1, 0), angle_deg=90),
    "a shallow one": sb.Slew.about((1, 1, 0), angle_deg=30),
}


@pytest.mark.parametrize("slew", SADDLES.values(), ids=SADDLES)
def test_a_stationary_eigenaxis_slew_that_can_be_beaten(slew):
    eigenaxis, optimum = (sb.solve(slew, method).trajectory for method in ("eigenaxis", "ptr"))
    assert optimum.duration < 0.999 * eigenaxis.duration
    assert first_order(slew, eigenaxis).gap < 1e-4
    assert saddle(slew, eigenaxis) is True
    assert saddle(slew, optimum) is False


@pytest.mark.parametrize("method", ["eigenaxis", "ptr"])
def test_a_roll_that_saturates_every_wheel(method):
    slew = sb.Slew.about((1, 0, 0), angle_deg=60)
    assert saddle(slew, sb.solve(slew, method).trajectory) is False


@pytest.mark.parametrize("seed", range(6))
def test_optima_of_any_spacecraft(random_slew, seed):
    slew = random_slew(seed, moving=seed % 2)
    assert saddle(slew, sb.solve(slew, "ptr").trajectory) is False


def test_nothing_is_said_of_a_flight_that_is_not_stationary():
    slew = sb.Slew.about((1, 2, 3), angle_deg=120)
    flight = sb.solve(slew, "eigenaxis").trajectory
    assert saddle(slew, flight) is None
    assert saddle(sb.Slew.about((1, 2, 3), angle_deg=120, duration=40), flight) is None


def test_a_saddle_with_stored_momentum():
    # Wheels 2 and 4 idle, and 1 and 3 turn the body about the direction in which they hold momentum.
    flight = sb.solve(sb.Slew.about((1, 1, 0), angle_deg=30), "eigenaxis").trajectory
    flight = sb.Trajectory(flight.times, flight.torques)
    slew = sb.Slew.about((1, 1, 0), angle_deg=30, start_momentum=(-0.1, 0, 0.1, 0))
    assert sb.verify(slew, flight).verified
    assert sb.solve(slew, "ptr").objective < 0.999 * flight.duration
    assert saddle(slew, flight) is True
