"""The compiled copy of the dynamics, its derivatives, and the QP solver, against outside references."""

import os
import subprocess
import sys
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems import quaternion
from slewbench.referee.flight import fly
from slewbench.solvers.chain.qp import ChainQp
from slewbench.solvers.chain.rates import RateModel, RateWork
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.cost import cost_of
from slewbench.solvers.coordinates.flight import FINE_STEP_ANGLE, Samples, fly_intervals, resampled
from slewbench.solvers.coordinates.mesh import Mesh, uniform
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.ptr.condensed import Condensed
from slewbench.solvers.ptr.shooting import Shooter
from slewbench.solvers.starts.families import first_start

UNEVEN = np.array([0, 0.05, 0.2, 0.3, 0.3 + 1e-7, 0.55, 0.6, 0.85, 1])


@dataclass(frozen=True)
class Awkward(sb.TerminalCondition):
    """It reads every part, with every operation."""

    def residual(self, end):
        x, y, z = end.inertial((0.6, 0, 0.8))
        return [x / (2 + z) - 0.001 * end.time, 0.5 - (y + 1) ** 1.5, 2 ** -end.rate[0] - 1 + sum(end.momenta[:1]) ** 2]


@pytest.fixture(params=[("skysat", "start_rate"), ("betts", "start_rate"), ("skysat", "end_rate"), ("skysat", "end")])
def started(request):
    """On a mesh with a pair of nodes at a switch. The third has no total momentum."""
    spacecraft, key = request.param
    slew = sb.Slew.about((1, 2, 3), angle_deg=70, spacecraft=spacecraft, nodes=len(UNEVEN))
    if key == "end":
        slew = sb.Slew(
            end=Awkward(), start_momentum=(0.1, 0, 0.2, 0), start_attitude=slew.end_attitude, nodes=slew.nodes
        )
    else:
        slew = replace(slew, **{key: (0.01, -0.02, 0.01)})
    task = Relaxation.of(slew)
    guess, uneven = first_start(task).plan, replace(task, mesh=Mesh(UNEVEN))
    return uneven, resampled(uneven, guess.duration, task.mesh.tau * guess.duration, task.torques(guess))


def shooter_of(task, plan):
    return Shooter(Terminal.of(task, plan, cost_of(task, plan).units), plan.duration, 0.1)


def test_the_integrator_flies_as_the_referee_does(started):
    task, plan = started
    path = task.trajectory(plan)
    true = fly(task.spacecraft, task.problem.start_state, path).states
    assert np.hstack([path.attitudes, path.rates]) == pytest.approx(true[:, :7], abs=1e-8)
    for chained in (True, False):
        ends, _ = fly_intervals(task.spacecraft, true, path.torques, np.diff(path.times), chained=chained)
        assert ends == pytest.approx(true[1:], abs=1e-8)
    shooter = shooter_of(task, plan)
    shot = task.trajectory(shooter.plan(shooter.first(plan)))
    assert np.hstack([shot.attitudes, shot.rates]) == pytest.approx(true[:, :7], abs=1e-6)


def test_the_terminal_rows_match_finite_differences(started):
    task, plan = started
    shooter = shooter_of(task, plan)
    shot, actuators = shooter.first(plan), task.spacecraft.actuators
    step = 1e-6 * np.random.default_rng(0).normal(size=len(shot.unknowns))
    step[:actuators] = 0
    up, down = (shooter.shoot(shot.unknowns + sign * step).conditions[:, -1] for sign in (1, -1))
    assert shot.conditions[:, :-1] @ step[actuators:] == pytest.approx((up - down) / 2, rel=1e-4)


def rate_slopes(model, effect):
    """The corners' derivatives in the control points and the duration, by the recursion that `chain.rates` states."""
    nodes, actuators = len(model.rates) // 2, len(effect)
    by_state, by_earlier, by_own, transition, carried = (part.reshape(-1, 3, 3) for part in model[2:])
    state = earlier = np.zeros((3, nodes * actuators))
    found = []
    for k in range(nodes):
        own = np.kron(np.eye(nodes)[k], effect.T)
        found += [by_state[i] @ state + by_earlier[i] @ earlier + by_own[i] @ own for i in (2 * k, 2 * k + 1)]
        state, earlier = transition[k] @ state + carried[k] @ own, own
    return np.concatenate([found, model.by_duration[..., None]], axis=2)


@pytest.mark.parametrize(("momentum", "error"), [(0, 1e-6), (0.2, 5e-3)])
def test_the_rate_model_matches_the_referee_and_finite_differences(momentum, error):
    slew = sb.Slew.about((1, 2, 3), angle_deg=120, start_momentum=momentum * np.array([1, 0.5, -1, 0]))
    task = Relaxation.of(slew)
    plan = first_start(task).plan
    shooter = shooter_of(task, plan)
    shot = shooter.first(plan)
    times = np.linspace(0, plan.duration, 4 * slew.nodes - 3)
    flight = fly(slew.spacecraft, slew.start_state, task.trajectory(plan), times)
    rates = flight.states[np.searchsorted(flight.times, times - 1e-9), 4:7] / 0.1
    corners = 2 * rates[1::2] - (rates[:-1:2] + rates[2::2]) / 2
    assert shot.rates.rates[1:] == pytest.approx(np.vstack([corners, rates[-1]]), abs=1e-5)
    steps = 1e-6 * np.eye(len(shot.unknowns))[slew.spacecraft.actuators :]
    true = (
        np.stack([shooter.shoot(shot.unknowns + step).rates.rates - shot.rates.rates for step in steps], axis=2) / 1e-6
    )
    for part in (np.s_[..., :-1], np.s_[..., -1]):
        scale = max(np.abs(true[part]).max(), 1e-3)
        assert rate_slopes(shot.rates, shooter.effect)[part] == pytest.approx(true[part], abs=error * scale)


@pytest.mark.parametrize("part", ["attitude", "rate", "torque", "time"])
def test_the_sensitivities_match_finite_differences(started, part):
    task, plan = started
    task, random = replace(task, mesh=uniform(nodes := task.mesh.nodes)), np.random.default_rng(1)
    turns, free, points = (1e-6 * random.normal(size=shape) for shape in ((nodes, 3), (nodes, 3), plan.points.shape))

    def moved(sign):
        attitudes = quaternion.multiply(plan.attitudes, Rotation.from_rotvec(sign * turns).as_quat())
        momenta = task.free_at(attitudes) if task.spacecraft.wheels else plan.free + sign * free
        nudged = Plan(plan.duration + sign * 1e-6, attitudes, momenta, plan.points + sign * points)
        return Samples(task, nudged, 4, FINE_STEP_ANGLE, chained=False)

    up, down = moved(1), moved(-1)
    change = {
        "attitude": quaternion.to_rotation_vector(quaternion.relative(down.attitudes, up.attitudes)),
        "rate": up.rates - down.rates,
        "torque": up.torques - down.torques,
        "time": (up.instant.time - down.instant.time)[..., None],
    }[part]
    stretch = np.full((nodes - 1, 1), 1e-6)
    local = np.hstack([turns[:-1], free[:-1, : task.states - 3], points[:-2], points[1:-1], points[2:], stretch])
    linear = np.einsum("klij,kj->kli", moved(0).slopes_of(part), local)
    assert linear == pytest.approx(change / 2, rel=1e-4, abs=1e-11)


def test_the_papers_sensitivities_match_finite_differences(started):
    task, plan = started
    spacecraft, path, random = task.spacecraft, task.trajectory(plan), np.random.default_rng(2)
    states, steps = np.hstack([path.attitudes, path.rates, path.momenta]), np.full(len(path) - 1, plan.duration / 8)
    by_state, by_torque = (1e-7 * random.normal(size=part.shape) for part in (states, path.torques))
    by_state[:, :4] = 0

    def moved(sign):
        nudged = states + sign * by_state, path.torques + sign * by_torque, steps * (1 + sign * 1e-7)
        return fly_intervals(spacecraft, *nudged, chained=False)

    (up, _), (down, _), (_, slopes) = moved(1), moved(-1), moved(0)
    turns = quaternion.to_rotation_vector(quaternion.relative(down[:, :4], up[:, :4]))
    nudges = np.hstack([by_state[:-1, 4:], by_torque[:-1], by_torque[1:], np.full((len(steps), 1), 1e-7)])
    change = np.hstack([turns, (up - down)[:, 4:7]]) / 2
    assert np.einsum("kij,kj->ki", slopes, nudges) == pytest.approx(change, rel=1e-4, abs=1e-12)


NODES, START = 12, np.array([0.2, -0.1, 0.0])


def by_clarabel(reference, conditions, cap, model=None, work=None):
    step = cp.Variable(len(reference) - 3)
    points = cp.reshape(reference[:-1] + cp.hstack([np.zeros(3), step[:-1]]), (NODES + 1, 3), "C")
    duration, miss = reference[-1] + step[-1], conditions[:, :-1] @ step + conditions[:, -1]
    widths = np.array([0.5, *[1] * (NODES - 2), 0.5])[:, None] * np.ones(3)
    limits = [cp.abs(cp.diff(points)) <= widths * duration, cp.abs(points[1:]) <= cap]
    cost = duration + 0.005 * cp.sum_squares(step[:-1]) + 10 * cp.norm1(miss)
    if model:
        changes = [slopes @ step for slopes in rate_slopes(model, work.effect)]
        limits += [cp.norm(rate + change) <= 1 for rate, change in zip(model.rates, changes, strict=True)]
        cost += cp.sum_squares(cp.multiply(cp.diff(points) @ np.linalg.cholesky(work.null_space), widths**-0.5)) / 2
    cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL)
    return reference + np.append(np.zeros(3), step.value)


@pytest.mark.parametrize(("rows", "size"), [(6, 1), (6, 100), (2, 1), (9, 1)])
def test_the_chain_qp_matches_clarabel(rows, size):
    """With a large residual, the conditions cannot be met and virtual control is used."""
    random = np.random.default_rng(2)
    reference = np.concatenate([START, random.normal(size=3 * NODES), [1.0]])
    conditions = 0.1 * random.normal(size=(rows, 3 * NODES + 2))
    conditions[:, -1] *= size
    qp = ChainQp(np.full(3, 2.0), uniform(NODES), rows, 10.0, None)
    assert qp.solve(reference, conditions, None, 0.01, 1e-9) == pytest.approx(
        by_clarabel(reference, conditions, 2), abs=1e-4
    )
    assert (np.abs(qp.virtual_control).sum() > 1) == (size == 100)


@pytest.mark.parametrize("cap", [0.8, 50])
def test_the_chain_qp_matches_clarabel_when_it_leaves_the_caps_out(cap):
    """The reference is far from the caps. The solution without them breaks the lower one."""
    random = np.random.default_rng(4)
    reference, conditions = np.append(np.zeros(3 * NODES + 3), 1.0), 0.1 * random.normal(size=(6, 3 * NODES + 2))
    conditions[3:, :-5], conditions[:3, -2:] = 0, [0, 0.8]
    conditions[3:, -1] = 0
    found = ChainQp(np.full(3, float(cap)), uniform(NODES), 6, 10.0, None).solve(
        reference, conditions, None, 0.01, 1e-9
    )
    assert found == pytest.approx(by_clarabel(reference, conditions, cap), abs=1e-4)
    assert (np.abs(found[:-1]).max() > 0.81) == (cap > 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_riccati_recursion_matches_clarabel(seed):
    random = np.random.default_rng(seed)
    reference = np.concatenate([START, 0.3 * random.normal(size=3 * NODES), [1.0]])
    conditions = 0.1 * random.normal(size=(4, 3 * NODES + 2))
    model = RateModel._make(0.4 * random.normal(size=part.shape) for part in RateModel.zeros(NODES))
    effect, price = random.normal(size=(3, 3)), 0.01 * (np.eye(3) + 0.5)
    work = RateWork.of(effect, price, np.ones(2 * NODES), 4)
    qp = ChainQp(np.full(3, 2.0), uniform(NODES), 4, 10.0, work)
    found = qp.solve(reference, conditions, model, 0.01, 1e-9)
    assert found == pytest.approx(by_clarabel(reference, conditions, 2, model, work), abs=1e-3)
    assert qp.ball_multipliers.max() > 1e-3


def test_the_chain_qp_says_when_it_breaks_down_and_then_starts_afresh():
    random = np.random.default_rng(2)
    reference, conditions = np.append(random.normal(size=3 * NODES + 3), 1.0), random.normal(size=(6, 3 * NODES + 2))
    qp = ChainQp(np.full(3, np.inf), uniform(NODES), 6, 10.0, None)
    first = qp.solve(reference, conditions, None, 0.01, 1e-6)
    assert qp.solve(reference, conditions * np.nan, None, 0.01, 1e-6) is None
    assert qp.solve(reference, conditions, None, 0.01, 1e-6).tolist() == first.tolist()


@pytest.mark.parametrize(
    ("body", "nodes", "rate_deg_s", "stored"),
    [
        ("skysat", 30, 3, 0),
        ("skysat", 30, 3, 0.25),
        ("skysat", 300, 0.5, 0),
        ("skysat", 5, 6, 0),
        ("cubesat", 30, 2, 0.1),
        ("observatory", 30, 0.1, 0),
    ],
)
def test_the_two_subproblems_agree_under_a_rate_limit(body, nodes, rate_deg_s, stored, monkeypatch):
    spacecraft, limits = sb.load_spacecraft(body), sb.Limits(max_rate_deg_s=rate_deg_s)
    momentum = stored * spacecraft.max_momentum * np.cos(np.arange(spacecraft.wheels))
    slew = sb.Slew.about(
        (1, 2, 3), angle_deg=140, spacecraft=spacecraft, nodes=nodes, limits=limits, start_momentum=momentum
    )
    with monkeypatch.context() as patched:
        patched.setattr(Condensed, "serves", lambda _: False)
        by_cones = sb.solve(slew)
    monkeypatch.delattr("slewbench.solvers.ptr.sparse.Sparse.advance")
    by_chains = sb.solve(slew)
    assert (by_chains.status, by_chains.verified) == ("solved", True)
    assert by_chains.verdict.peak_rate_deg_s == pytest.approx(rate_deg_s, rel=0.02)
    assert by_chains.objective == pytest.approx(by_cones.objective, rel=2e-5)


def test_the_kernels_run_without_the_compiler():
    """So that they can be debugged, and covered."""
    slews = "[sb.Slew.about((1, 2, 3), angle_deg=40, nodes=4, start_momentum=(0.1, 0, 0, 0), limits=sb.Limits(**limit))"
    slews += " for limit in ({}, {'max_rate_deg_s': 2}, {'max_power': 1})]"
    solving = f"import slewbench as sb; found = [sb.solve(slew, 'ptr@starts=1') for slew in {slews}]"
    code = f"{solving}; assert all(each.verified for each in found), found; print(*(each.objective for each in found))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    plain = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code], env=environment, capture_output=True, text=True
    )
    assert plain.returncode == 0, plain.stderr
    exec(solving, compiled := {})
    assert list(map(float, plain.stdout.split())) == pytest.approx(
        [result.objective for result in compiled["found"]], rel=1e-4
    )


def test_the_power_points_are_the_bezier_points_of_the_cubic():
    mesh, points = Mesh(np.array([0, 0.2, 0.7, 1])), np.random.default_rng(3).normal(size=(5, 1))
    r, slope, b = mesh.values(points)[:, 0], mesh.slopes(points)[:, 0], mesh.power_points(points)[0][:, 0]
    s, h = 0.3, 0.5
    torque = slope[1] + s * (slope[2] - slope[1])
    momentum = r[1] + s * h * (slope[1] + torque) / 2
    assert b[3:7] @ [(1 - s) ** 3, 3 * s * (1 - s) ** 2, 3 * s * s * (1 - s), s**3] == pytest.approx(torque * momentum)
