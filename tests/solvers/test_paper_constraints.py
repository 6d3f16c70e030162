"""`ptr-paper` under constraints, which it keeps at its nodes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.conditions.constraints import Undefined

X, Y, Z = np.eye(3)
START = Rotation.from_rotvec([0.3, -1, 0.5])
SLEW = sb.Slew.about(Z, angle_deg=90, start_attitude=START.as_quat(), nodes=20)
SUN = sb.KeepOut(X, START.apply([1, 1, 0.2]), 20)
TURNS = Rotation.from_rotvec([[0, 0, 0], [0, 0, 40]], degrees=True)
SCHEDULE = sb.Pointing(sb.Schedule([0, 25], (START * TURNS).as_quat()))


@dataclass
class Margin(sb.Constraint):
    function: object

    def margin(self, now):
        return self.function(now)


def solved(problem, method="ptr-paper"):
    result = sb.solve(problem, method)
    assert result.status == "solved", result.message
    assert not any("attitude" in check.name for check in result.verdict.failures), result.message
    return result


def clearance_deg(problem, cone):
    seen = Rotation.from_quat(solved(problem).trajectory.attitudes.copy()).apply(cone.boresight)
    return (cone.side * (np.degrees(np.arccos(seen @ cone.direction)) - cone.half_angle_deg)).min()


@pytest.mark.parametrize("cone", [SUN, sb.KeepIn(X, -np.array(SUN.direction), 160)])
def test_a_slew_rides_the_edge_of_a_cone_at_the_nodes(cone):
    assert clearance_deg(SLEW, cone) < -1
    assert clearance_deg(replace(SLEW, constraints=[cone]), cone) == pytest.approx(0, abs=1e-4)


def test_a_schedule_keeps_out_of_a_cone_at_the_nodes():
    cone = sb.KeepOut(X, START.apply([1, 0.36, 0.05]), 8)
    assert clearance_deg(SCHEDULE, cone) < -1
    assert clearance_deg(replace(SCHEDULE, constraints=[cone]), cone) > -1e-4


def test_an_end_that_is_over_an_edge_by_rounding_does_not_stop_convergence():
    solved(replace(SLEW, constraints=[sb.KeepOut(X, START.apply([0, 1, 1]), 45.00009)]))


def test_a_users_margins_on_rate_momentum_and_torque_are_kept_at_the_nodes():
    def parts(now):
        return [1 - now.rate[2] / 0.06, 1 - now.momenta[0] / -0.2, 1 - now.torque[1] / 0.03]

    found = solved(replace(SLEW, constraints=[Margin(parts)])).trajectory
    reached = found.rates[:, 2].max(), found.momenta[:, 0].min(), found.torques[:, 1].max()
    assert reached == pytest.approx((0.06, -0.2, 0.03), rel=1e-5)


def test_a_margin_that_cannot_be_met_leaves_the_subproblem_feasible_and_is_not_solved():
    never = Margin(lambda now: -0.01 + 0 * now.torque[0])
    result = sb.solve(replace(SLEW, constraints=[never]), "ptr-paper@max_iterations=10")
    assert result.status == "iteration_limit"
    assert result.solution.history[-1].virtual_control == pytest.approx(1e5 * 0.01 * SLEW.nodes, rel=1e-3)


@pytest.mark.parametrize("max_torque_rate", [0.02, 0.0005])
def test_a_torque_rate_limit_is_verified_and_near_the_s_curve(max_torque_rate):
    slew = sb.Slew.about(X, angle_deg=30, limits=sb.Limits(max_torque_rate=max_torque_rate))
    result = solved(slew)
    assert result.verified, result.message
    assert result.objective == pytest.approx(sb.solve(slew, "eigenaxis").objective, rel=0.03)


def test_a_torque_rate_limit_holds_on_a_schedules_uneven_nodes(short_schedule):
    result = solved(sb.Pointing(short_schedule, limits=sb.Limits(max_torque_rate=0.01)))
    slopes = np.diff(result.trajectory.torques, axis=0) / np.diff(result.trajectory.times)[:, None]
    assert np.abs(slopes).max() == pytest.approx(0.01, rel=1e-4)
    assert not any("torque" in check.name for check in result.verdict.failures)


@pytest.mark.parametrize("angle", [20, 150])
def test_the_long_way_is_never_cut_short(angle):
    attitudes = solved(sb.Slew.about((1, 2, 3), angle_deg=angle, way="long")).trajectory.attitudes
    assert attitudes[-1, 3] == pytest.approx(-np.cos(np.radians(angle) / 2), abs=1e-5)


def test_a_spacecrafts_own_limit_is_kept():
    craft = replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.05))
    rates = solved(replace(SLEW, spacecraft=craft, limits=sb.Limits(max_rate=0.08))).trajectory.rates
    assert np.linalg.norm(rates, axis=1).max() == pytest.approx(0.05, rel=1e-5)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"constraints": [SUN, Undefined("glare")]}, "glare cannot be imposed"),
        ({"constraints": [Margin(lambda now: now.rate[0] < 1)]}, "Margin"),
        ({"duration": 60}, "least energy"),
    ],
)
def test_what_it_cannot_transcribe_is_declined_by_name(keywords, named):
    result = sb.solve(replace(SLEW, **keywords), "ptr-paper")
    assert result.status == "declined"
    assert named in result.message


def test_a_margin_that_fails_on_an_iterate_is_a_failure_that_names_it():
    result = sb.solve(replace(SLEW, constraints=[Margin(lambda now: 9 + (0.01 - now.rate[2]) ** 1.5)]), "ptr-paper")
    assert result.status == "failed"
    assert "Margin" in result.solution.message


def test_a_reused_subproblem_never_mixes_up_two_problems():
    changes = [
        {"constraints": [SUN]},
        {"constraints": [replace(SUN, half_angle_deg=25)]},
        {"constraints": [Margin(lambda now: [1 - now.rate[2] / 0.06, 1.0])]},
        {},
        {"way": "long"},
        {"way": "short"},
        {"limits": sb.Limits(max_torque_rate=0.02)},
        {"limits": sb.Limits(max_rate=0.02)},
        {"spacecraft": replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.05))},
    ]
    used = sb.get_method("ptr-paper@max_iterations=3")
    for keywords in changes:
        slew = replace(SLEW, nodes=8, **keywords)
        fresh = sb.solve(slew, sb.get_method("ptr-paper@max_iterations=3"))
        assert np.array_equal(sb.solve(slew, used).trajectory.torques, fresh.trajectory.torques)
