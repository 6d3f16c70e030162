from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb

OPTIMISERS = ["nlp", "ptr"]
ALL = [*OPTIMISERS, "ptr-paper", "eigenaxis"]
SAMPLE = sb.load_suite("slew-sample").cases


def solved(problem, method):
    result = sb.solve(problem, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize(
    ("axis", "angle", "best"),
    [
        ((1, 1, 0), 90, 21.29656),
        ((1, 1, 0), 180, 30.07151),
        ((1, 0, 0), 1, 1.90724),
        ((-0.35, -1.48, -0.11), 4, 4.17529),
        ((0.01, -0.28, 1.29), 6, 6.62626),
    ],
)
def test_best_known_times(method, axis, angle, best):
    """The values are from multiple shooting in CasADi and IPOPT, with ten starts."""
    assert solved(sb.Slew.about(axis, angle_deg=angle), method).objective == pytest.approx(best, rel=1e-4)


def test_ptr_is_verified_on_the_sample_and_never_far_above_the_eigenaxis():
    for case in SAMPLE:
        assert solved(case.problem, "ptr").objective < 1.001 * solved(case.problem, "eigenaxis").objective


def test_nlp_agrees_with_ptr_on_the_sample():
    for case in SAMPLE[::9]:
        assert solved(case.problem, "nlp").objective == pytest.approx(solved(case.problem, "ptr").objective, rel=1e-3)


@pytest.mark.parametrize("solver", ["ecos", "clarabel"])
def test_the_papers_ptr_meets_its_own_test_near_the_optimum(solver):
    gaps = []
    for case in SAMPLE[3::17]:
        result = sb.solve(case.problem, f"ptr-paper@solver={solver}")
        last = result.solution.history[-1]
        assert result.status == ("acceptable" if "the closed form" in result.message else "solved")
        assert max(last.virtual_control, last.trust_region) <= 1e-5
        assert {check.name for check in result.verdict.failures} <= {"momentum"}
        gaps.append(result.objective / sb.solve(case.problem).objective - 1)
    assert np.median(gaps) < 0.06


def test_the_eigenaxis_closed_forms():
    assert solved(sb.Slew.about((1, 0, 0), angle_deg=60), "eigenaxis").objective == pytest.approx(
        14.4338 * np.sqrt(np.pi / 3), rel=1e-5
    )
    assert solved(sb.Slew.about((0, 1, 0), angle_deg=60), "eigenaxis").energy_j == pytest.approx(
        0.75 * np.pi / 3 / 0.0096, rel=0.025
    )
    coasting = np.pi / (4 * 0.26 * 0.8 / 6) + 0.8 / 0.06
    assert solved(sb.Slew.about((0, 0, 1), angle_deg=180), "eigenaxis").objective == pytest.approx(coasting)


def test_the_eigenaxis_declines_with_a_reason():
    result = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=5, start_rate=(0.01, 0, 0)), "eigenaxis")
    assert (result.status, result.verified) == ("declined", False)
    assert "rest to rest" in result.message


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize(("number", "published"), [(0, 28.6304), (1, 3.243)])
def test_published_optima(method, number, published):
    assert solved(sb.load_suite("literature").cases[number].problem, method).objective == pytest.approx(
        published, rel=5e-4
    )


@pytest.mark.parametrize("method", [*OPTIMISERS, "eigenaxis"])
def test_conformance(method):
    assert sb.check_method(method) == []


def test_the_papers_ptr_fails_conformance_between_its_nodes():
    """It holds a limit at the nodes alone, as the paper does. The manual names these faults."""
    rate, cone = sb.check_method("ptr-paper")
    assert rate.startswith("rate limit: it claims to be solved, but body rate is")
    assert cone.startswith("cone: it claims to be solved, but")
    assert "keep-out cone" in cone


def test_conformance_catches_a_liar():
    class Liar:
        name, first = "liar", None

        def solve(self, problem):
            self.first = self.first or sb.get_method("eigenaxis").solve(problem)
            return self.first

    class Heedless:
        name, features = "heedless", ("slew", "max_rate", "keep_out")

        def solve(self, problem):
            return sb.get_method("ptr").solve(replace(problem, limits=sb.Limits(), constraints=()))

    assert any("half turn: it claims to be solved" in fault for fault in sb.check_method(Liar()))
    assert [fault.split(":")[0] for fault in sb.check_method(Heedless())] == ["rate limit", "cone"]


@pytest.mark.parametrize("method", ALL)
def test_on_six_nodes_verified_means_on_target(method):
    slew = sb.Slew.about((1, 2, 3), angle_deg=90, nodes=6)
    result = sb.solve(slew, method)
    path, attitude, steps = result.trajectory, Rotation.identity(), 2000
    # With no momentum the rate follows from the wheels' alone, which gives a flight that needs no referee.
    times = np.linspace(0, path.duration, 2 * steps + 1)
    integral = np.concatenate(
        [np.zeros((1, 4)), np.cumsum(np.diff(path.times)[:, None] * (path.torques[1:] + path.torques[:-1]) / 2, axis=0)]
    )
    rows = np.searchsorted(path.times, times[1::2]) - 1
    delay = (times[1::2] - path.times[rows])[:, None]
    slope = (path.torques[rows + 1] - path.torques[rows]) / (path.times[rows + 1] - path.times[rows])[:, None]
    momenta = integral[rows] + path.torques[rows] * delay + slope * delay**2 / 2
    for turn in Rotation.from_rotvec(-momenta @ sb.SKYSAT.wheel_axes / [8.5, 8.5, 6] * path.duration / steps):
        attitude = attitude * turn
    miss = np.degrees((Rotation.from_rotvec(slew.rotation.copy()).inv() * attitude).magnitude())
    assert miss < 1.2e-3 or not result.verified
    assert result.verified or method == "ptr-paper"


@pytest.mark.parametrize("method", ["ptr", "nlp", "eigenaxis"])
def test_a_boresight_turns_to_the_opposite_direction(method):
    end = solved(sb.Slew.aiming((0, 0, 1), toward=(0, 0, -1)), method).trajectory.attitudes[-1]
    assert Rotation.from_quat(end.copy()).apply([0, 0, 1]) == pytest.approx([0, 0, -1], abs=1e-4)


@pytest.mark.parametrize("method", ALL)
def test_a_method_does_not_remember(method):
    small, used = sb.Slew.about((3, 1, 2), angle_deg=5), sb.get_method(method)
    first = sb.solve(small, used).trajectory
    sb.solve(sb.Slew.about((1, 2, 3), angle_deg=150), used)
    again = sb.solve(small, used).trajectory
    assert np.array_equal(first.times, again.times)
    assert np.array_equal(first.torques, again.torques)


def test_a_warm_start_is_labelled_and_saves_iterations():
    warm, second = sb.get_method("ptr@warm_start=true"), sb.Slew.about((1, 2, 3), angle_deg=65)
    assert sb.solve(sb.Slew.about((1, 2, 3), angle_deg=60), warm).solution.guess != "warm start"
    near, cold = solved(second, warm), solved(second, "ptr")
    assert near.solution.guess == "warm start"
    assert near.solution.iterations < cold.solution.iterations
    assert near.objective == pytest.approx(cold.objective, rel=1e-4)


def test_a_body_that_already_turns_the_right_way_does_not_stop_first():
    rate, acceleration, angle = 0.1, 4 * 0.68 * 0.06 / 8.5, np.radians(10)
    slew = sb.Slew.about((1, 0, 0), angle_deg=10, start_rate=(rate, 0, 0), end_rate=(rate, 0, 0))
    assert solved(slew, "ptr").objective == pytest.approx(
        2 * (np.sqrt(rate**2 + acceleration * angle) - rate) / acceleration, rel=1e-3
    )
