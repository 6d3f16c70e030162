from dataclasses import dataclass, replace

import numpy as np
import pytest

import slewbench as sb
from slewbench.solvers.refined import rounds
from slewbench.solvers.refined.profile import Profile
from slewbench.solvers.refined.switches import sharpened

SAMPLE = sb.load_suite("slew-sample").cases
SKEW = sb.Slew.about((1, 2, 3), angle_deg=60)


def solved(problem, method="refined"):
    result = sb.solve(problem, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result


@dataclass(frozen=True)
class TorqueBall(sb.Constraint):
    def margin(self, now):
        return 1 - sum(torque * torque for torque in now.torque) / (2 * sb.SKYSAT.max_torque[0] ** 2)


def test_it_conforms():
    assert sb.check_method("refined") == []


@pytest.mark.parametrize(
    ("body", "axis", "angle", "least", "most"),
    [("betts", (1, 0, 0), 150, 28.6304, 28.63042), ("bilimoria-wie", (0, 0, 1), 180, 3.243, 3.24309)],
)
def test_it_reaches_the_published_optima(body, axis, angle, least, most):
    slew = sb.Slew.about(axis, angle_deg=angle, spacecraft=sb.load_spacecraft(body))
    assert least <= solved(slew).objective <= most


def test_bilimoria_and_wies_half_turn_is_bang_bang_with_their_five_switches():
    slew = sb.Slew.about((0, 0, 1), angle_deg=180, spacecraft=sb.load_spacecraft("bilimoria-wie"))
    path = solved(slew).trajectory
    jumps = np.abs(np.diff(path.torques, axis=0)) > 1
    assert jumps.sum() == 5
    assert np.diff(path.times)[jumps.any(axis=1)].max() < 1e-6
    assert np.abs(path.torques).min() > 0.99


@pytest.mark.parametrize("number", [2, 3, 19, 100, 171])
def test_a_hundred_rows_match_two_thousand_equal_ones(number):
    """The first two have singular arcs, and in the third a wheel touches its momentum limit for an instant."""
    slew = SAMPLE[number].problem
    result, fine = solved(slew), sb.get_method("ptr").solve(replace(slew, nodes=2000)).trajectory
    assert result.objective == pytest.approx(fine.duration, rel=1e-6)
    assert len(result.trajectory) <= 100


@pytest.mark.parametrize("seed", [1, 2])
def test_any_spacecraft_with_momentum_and_moving_ends(random_slew, seed):
    slew = random_slew(seed, True)
    fine = sb.get_method("ptr").solve(replace(slew, nodes=500)).trajectory
    assert fine.duration * (1 - 1e-4) < solved(slew).objective < fine.duration


@pytest.mark.parametrize("nodes", [3, 45, 400])
def test_the_first_mesh_does_not_matter(nodes):
    assert solved(replace(SKEW, nodes=nodes)).objective == pytest.approx(solved(SKEW).objective, rel=1e-6)


def test_the_long_way_is_kept():
    assert solved(replace(SKEW, way="long")).objective > 1.5 * solved(SKEW).objective


def test_a_long_coast_beats_the_closed_form_where_ptr_loses_to_it():
    slew = sb.Slew.about((1, 2, 3), angle_deg=170, limits=sb.Limits(max_rate=np.radians(0.5)))
    result = solved(slew)
    assert 170 / 0.5 < result.objective < solved(slew, "eigenaxis").objective < solved(slew, "ptr").objective
    assert "trajectory" not in result.solution.guess


@pytest.mark.parametrize(
    "changes",
    [
        {"limits": sb.Limits(max_torque_rate=0.05)},
        {"duration": 40.0},
        {"constraints": [sb.KeepOut((0, 0, 1), (0.27, -0.17, 0.95), 8)]},
        {"constraints": [TorqueBall()]},
    ],
    ids=["torque rate", "least energy", "cone", "own margin"],
)
def test_it_improves_on_ptr_under_constraints(changes):
    slew = replace(SKEW, **changes)
    assert solved(slew).objective < solved(slew, "ptr").objective * (1 - 1e-4)


@pytest.mark.parametrize("duration", [None, 40.0])
def test_the_closed_form_is_given_where_it_is_the_optimum(duration):
    slew = sb.Slew.about((1, 0, 0), angle_deg=60, duration=duration)
    result = solved(slew)
    assert result.objective <= solved(slew, "eigenaxis").objective * (1 + 1e-12)
    assert result.solution.guess == "eigenaxis's trajectory"


def test_ptrs_answer_stands_if_no_finer_mesh_can_be_solved(monkeypatch):
    monkeypatch.setattr(rounds.Rounds, "solved_on", lambda *_: None)
    result = sb.solve(SKEW, "refined")
    assert (result.status, result.verified) == ("acceptable", True)
    assert result.objective == pytest.approx(solved(SKEW, "ptr").objective, rel=1e-6)
    assert result.solution.guess.startswith("ptr's trajectory")
    assert "stopped short" in result.message


def test_what_it_cannot_solve_it_says():
    schedule = sb.solve(sb.Pointing(sb.paper_schedule(3)), "refined")
    assert schedule.status == "declined"
    assert "schedule" in schedule.message
    assert sb.solve(replace(SKEW, duration=5.0), "refined").status == "infeasible"
    with pytest.raises(sb.InputError, match="starts"):
        sb.get_method("refined@starts=-1")


def test_a_jump_keeps_the_integral_of_its_ramp():
    tau, torque = np.array([0, 0.4, 0.401, 0.404, 1]), np.array([1, 1, 0.2, -1, -1.0])
    sharp = sharpened(Profile(tau, torque[:, None]), most=1)
    assert set(sharp.torques[:, 0]) == {1, -1}
    assert np.trapezoid(sharp.torques[:, 0], sharp.tau) == pytest.approx(np.trapezoid(torque, tau), abs=1e-12)
