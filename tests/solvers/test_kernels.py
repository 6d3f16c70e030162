"""The compiled copies of the dynamics, their derivatives, and the QP solver, against outside references."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems import quaternion
from slewbench.referee.flight import fly
from slewbench.solvers.chain.qp import ChainQp
from slewbench.solvers.coordinates import flow
from slewbench.solvers.coordinates.cost import cost_of
from slewbench.solvers.coordinates.flight import Samples
from slewbench.solvers.coordinates.mesh import Mesh, uniform
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.ptr import method as tuned
from slewbench.solvers.ptr.condensed import NO_GAIN_YET, Shooter
from slewbench.solvers.ptr.rule import RatioTest
from slewbench.solvers.scp.at_rest import best_at_rest
from slewbench.solvers.scp.loop import SubproblemError
from slewbench.solvers.scp.plain import descend_plain, descend_stepwise
from slewbench.solvers.starts import families
from slewbench.solvers.starts.families import first_start
from slewbench.solvers.starts.search import relaxations
from slewbench.solvers.starts.slew_guess import BENDS, Bender


@pytest.fixture(params=[("skysat", "start_rate"), ("betts", "start_rate"), ("skysat", "end_rate")])
def started(request):
    """The last has no total momentum, and so is flown by Magnus steps."""
    spacecraft, moving_end = sb.load_spacecraft(request.param[0]), {request.param[1]: (0.01, -0.02, 0.01)}
    slew = sb.Slew.about((1, 2, 3), angle_deg=70, spacecraft=spacecraft, nodes=8, **moving_end)
    task = Task.of(slew)
    return task, Bender(task, slew, slew.rotation).bent(BENDS["arch 0"])


def test_the_integrators_fly_as_the_referee_does(started):
    task, plan = started
    path = task.trajectory(plan)
    true = fly(task.spacecraft, task.problem.start_state, path).states
    assert flow.propagate(task.spacecraft, true[0], path.times, path.torques)[:, :7] == pytest.approx(
        true[:, :7], abs=1e-8
    )
    shooter = Shooter(task, plan)
    assert shooter.shoot(shooter.scaled(plan)).nodes == pytest.approx(true[:, :7], abs=1e-6)
    flown = Samples(task, plan, 2, flow.STEP_ANGLE, chained=True)
    assert np.hstack([flown.attitudes[:, -1], flown.rates[:, -1]]) == pytest.approx(true[1:, :7], abs=1e-8)


def test_the_adjoint_matches_finite_differences(started):
    task, plan = started
    shooter = Shooter(task, plan)
    point = shooter.scaled(plan)
    step = 1e-6 * np.random.default_rng(0).normal(size=len(point))
    slopes = shooter.shoot(point).conditions[:, :-1]
    change = shooter.shoot(point + step).conditions[:, -1] - shooter.shoot(point - step).conditions[:, -1]
    assert slopes @ step == pytest.approx(change / 2, rel=1e-4)


@pytest.mark.parametrize("part", ["attitude", "rate", "torque"])
def test_the_sensitivities_match_finite_differences(started, part):
    task, plan = started
    random = np.random.default_rng(1)
    turns, free, points = (1e-6 * random.normal(size=shape) for shape in ((8, 3), (8, 3), plan.points.shape))

    def moved(sign):
        attitudes = quaternion.multiply(plan.attitudes, Rotation.from_rotvec(sign * turns).as_quat())
        nudged = Plan(
            plan.duration + sign * 1e-6, attitudes, plan.free + sign * free * task.coupled, plan.points + sign * points
        )
        return Samples(task, nudged, 4, flow.STEP_ANGLE, chained=False)

    up, down = moved(1), moved(-1)
    change = {
        "attitude": quaternion.to_rotation_vector(quaternion.relative(down.attitudes, up.attitudes)),
        "rate": up.rates - down.rates,
        "torque": up.torques - down.torques,
    }[part]
    local = np.hstack(
        [turns[:-1], free[:-1, : 3 * task.coupled], points[:-2], points[1:-1], points[2:], np.full((7, 1), 1e-6)]
    )
    linear = np.einsum("klij,kj->kli", moved(0).slopes_of(part), local)
    assert linear == pytest.approx(change / 2, rel=1e-4, abs=1e-11)


def by_clarabel(reference, conditions, start, cap):
    x, nodes = cp.Variable(len(reference)), len(reference) // 3
    points, miss = cp.reshape(x[:-1], (nodes, 3), "C"), conditions[:, :-1] @ (x - reference) + conditions[:, -1]
    widths = np.array([0.5, *[1] * (nodes - 2), 0.5])[:, None] * np.ones(3)
    limits = [cp.abs(cp.diff(cp.vstack([start[None], points]))) <= widths * x[-1], cp.abs(points) <= cap]
    cost = x[-1] + 0.005 * cp.sum_squares(x[:-1] - reference[:-1]) + 10 * cp.norm1(miss)
    cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL)
    return x.value


@pytest.mark.parametrize("size", [1, 100])
def test_the_chain_qp_matches_clarabel(size):
    """With a large residual, the conditions cannot be met and virtual control is used."""
    random, nodes = np.random.default_rng(2), 12
    reference, start = np.append(random.normal(size=3 * nodes), 1.0), np.array([0.2, -0.1, 0.0])
    conditions = 0.1 * random.normal(size=(6, 3 * nodes + 2))
    conditions[:, -1] *= size
    found, _, virtual = ChainQp(start, np.full(3, 2.0), uniform(nodes), 10.0).solve(reference, conditions, 0.01, 1e-9)
    assert found == pytest.approx(by_clarabel(reference, conditions, start, 2), abs=1e-4)
    assert (np.abs(virtual).sum() > 1) == (size == 100)


@pytest.mark.parametrize("cap", [0.8, 50])
def test_the_chain_qp_matches_clarabel_when_it_leaves_caps_and_zeros_out(cap):
    """The reference is far from the caps. The solution without them breaks the lower one."""
    random, nodes = np.random.default_rng(4), 12
    reference, conditions = np.append(np.zeros(3 * nodes), 1.0), 0.1 * random.normal(size=(6, 3 * nodes + 2))
    conditions[3:, :-5], conditions[:3, -2:] = 0, [0, 0.8]
    conditions[3:, -1] = 0
    found = ChainQp(np.zeros(3), np.full(3, float(cap)), uniform(nodes), 10.0).solve(reference, conditions, 0.01, 1e-9)
    assert found.unknowns == pytest.approx(by_clarabel(reference, conditions, np.zeros(3), cap), abs=1e-4)
    assert (np.abs(found.unknowns[:-1]).max() > 0.81) == (cap > 1)


@pytest.mark.parametrize(
    ("max_iterations", "tolerance", "incumbent", "status"),
    [
        (100, 1e-6, np.inf, "solved"),
        (100, 1e-6, 1.0, None),
        (2, 1e-6, np.inf, "iteration_limit"),
        (60, 1e-15, np.inf, "acceptable"),
    ],
)
def test_the_compiled_descent_is_the_shared_loops(max_iterations, tolerance, incumbent, status):
    slew = sb.Slew.about((1, 2, 3), angle_deg=160, end_rate=(0, 0.01, 0))
    task = Task.of(slew)
    guess = Bender(task, slew, slew.rotation).bent(BENDS["arch 0"])
    compiled, stepwise = (
        descend(task, guess, RatioTest(0.03, tolerance, incumbent), max_iterations, sb.Phases(), NO_GAIN_YET)
        for descend in (descend_plain, descend_stepwise)
    )
    assert (compiled.status, compiled.flyable) == (status, stepwise.flyable)
    assert stepwise.status == status
    assert np.array(compiled.history[:4]) == pytest.approx(np.array(stepwise.history[:4]), rel=1e-5, abs=1e-9)
    for ours, theirs in zip(compiled.point, stepwise.point, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize(
    ("body", "nodes", "rate_deg_s"),
    [("skysat", 30, 3), ("skysat", 300, 0.5), ("skysat", 5, 6), ("cubesat", 30, 2), ("observatory", 30, 0.1)],
)
def test_the_ball_in_the_chain_qp_finds_what_the_cone_programme_does(body, nodes, rate_deg_s, monkeypatch):
    limits = sb.Limits(max_rate=np.radians(rate_deg_s))
    slew = sb.Slew.about((1, 2, 3), angle_deg=140, spacecraft=sb.load_spacecraft(body), nodes=nodes, limits=limits)
    with monkeypatch.context() as patched:
        patched.setattr(tuned, "_rate_alone", lambda _: 0.0)
        by_cones = sb.solve(slew)
    sb.get_method("ptr").prepare(slew)
    monkeypatch.delattr(tuned.Descents, "_in_stages")
    by_ball = sb.solve(slew)
    assert (by_ball.status, by_ball.verified) == ("solved", True)
    assert by_ball.verdict.peak_rate_deg_s == pytest.approx(rate_deg_s, rel=0.02)
    assert by_ball.objective == pytest.approx(by_cones.objective, rel=2e-5)
    task = relaxations(slew)[-1]
    blends, spans = cost_of(task, first_start(task).plan).fighting, task.mesh.spans
    ball_cost, cone_cost = (
        found.objective + spans @ ((found.trajectory.torques * found.objective @ blends.T) ** 2).sum(axis=1) / 2
        for found in (by_ball, by_cones)
    )
    assert ball_cost == pytest.approx(cone_cost, rel=2e-5)  # with the price of wheels that fight


@pytest.mark.parametrize(
    ("body", "angle", "starts"), [("skysat", 10, 0), ("skysat", 150, 0), ("cubesat", 80, 1), ("observatory", 120, 7)]
)
def test_the_short_cut_for_a_slew_at_rest_is_the_general_search(body, angle, starts, monkeypatch):
    spacecraft, start = sb.load_spacecraft(body), (0.5, -0.5, 0.5, 0.5)
    slew = sb.Slew.about((1, 2, 3), angle_deg=angle, spacecraft=spacecraft, start_attitude=start)
    quick = best_at_rest(slew, 0.03, 1e-6, 100, starts, phases := sb.Phases()).solution(phases)
    monkeypatch.setattr(tuned, "best_at_rest", lambda *_: None)
    general = tuned.Ptr(starts=starts).solve(slew)
    assert replace(quick, trajectory=None, phases=None) == replace(general, trajectory=None, phases=None)
    for part in ("times", "torques", "attitudes", "rates", "momenta"):
        assert getattr(quick.trajectory, part) == pytest.approx(getattr(general.trajectory, part), abs=1e-12)


@pytest.mark.parametrize(("angle", "nodes", "starts"), [(10, 30, 0), (150, 30, 0), (160, 4, 12), (80, 50, 1)])
def test_a_peer_gets_the_same_guesses_by_the_short_cut(angle, nodes, starts, monkeypatch):
    slew = sb.Slew.about((1, 2, 3), angle_deg=angle, nodes=nodes, start_attitude=(0.5, -0.5, 0.5, -0.5))
    assert families.starts_at_rest(slew, starts)
    quick = sb.initial_guesses(slew, starts)
    monkeypatch.setattr(families, "starts_at_rest", lambda *_: 0)
    for ours, general in zip(quick, sb.initial_guesses(slew, starts), strict=True):
        assert vars(ours).keys() == vars(general).keys()
        for part in ("times", "torques", "attitudes", "rates", "momenta"):
            assert getattr(ours, part) == pytest.approx(getattr(general, part), abs=1e-12)
            assert not getattr(ours, part).flags.writeable


def test_the_chain_qp_says_when_it_breaks_down_and_then_starts_afresh():
    random, nodes = np.random.default_rng(2), 12
    reference, conditions = np.append(random.normal(size=3 * nodes), 1.0), random.normal(size=(6, 3 * nodes + 2))
    qp = ChainQp(np.zeros(3), np.full(3, np.inf), uniform(nodes), 10.0)
    first = qp.solve(reference, conditions, 0.01, 1e-6).unknowns
    with pytest.raises(SubproblemError):
        qp.solve(reference, conditions * np.nan, 0.01, 1e-6)
    assert qp.solve(reference, conditions, 0.01, 1e-6).unknowns.tolist() == first.tolist()


def test_the_power_points_are_the_bezier_points_of_the_cubic():
    mesh, points = Mesh(np.array([0, 0.2, 0.7, 1])), np.random.default_rng(3).normal(size=(5, 1))
    r, slope, b = mesh.values(points)[:, 0], mesh.slopes(points)[:, 0], mesh.power_points(points)[0][:, 0]
    s, h = 0.3, 0.5
    torque = slope[1] + s * (slope[2] - slope[1])
    momentum = r[1] + s * h * (slope[1] + torque) / 2
    assert b[3:7] @ [(1 - s) ** 3, 3 * s * (1 - s) ** 2, 3 * s * s * (1 - s), s**3] == pytest.approx(torque * momentum)
