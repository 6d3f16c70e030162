from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems import quaternion
from slewbench.problems.vehicle.dynamics import derivative
from slewbench.referee.flight import fly
from slewbench.tracking import lqr


def test_the_error_dynamics_match_finite_differences():
    random = np.random.default_rng(0)
    reference, torque = (
        np.concatenate([Rotation.random(rng=0).as_quat(), 0.1 * random.normal(size=7)]),
        0.05 * random.normal(size=4),
    )
    error, extra = 1e-5 * random.normal(size=10), 1e-5 * random.normal(size=4)
    state = np.concatenate(
        [quaternion.multiply(reference[:4], Rotation.from_rotvec(error[:3]).as_quat()), reference[4:] + error[3:]]
    )
    ahead, behind = (
        lqr.error_state(
            reference + h * derivative(sb.SKYSAT, reference, torque),
            state + h * derivative(sb.SKYSAT, state, torque + extra),
        )
        for h in (1e-3, -1e-3)
    )
    a, b = lqr.error_dynamics(sb.SKYSAT, reference[None])
    assert a[0] @ error + b @ extra == pytest.approx((ahead - behind) / 2e-3, abs=1e-9)


def test_far_from_the_end_the_gain_is_the_steady_riccati_gain():
    from scipy.linalg import solve_discrete_are

    body, states = sb.load_spacecraft("bilimoria-wie"), np.tile([0.0, 0, 0, 1, 0, 0, 0], (60, 1))
    a, b, q = np.array([[1, 1], [0, 1]]), np.array([[0.5], [1]]), np.eye(2) / 4
    cost = solve_discrete_are(a, b, q, np.eye(1))
    expected = np.linalg.solve(1 + b.T @ cost @ b, b.T @ cost @ a)[0]
    assert lqr.gains(body, np.arange(60.0), states, np.ones(60))[0, 0, [0, 3]] == pytest.approx(expected)


def test_the_tracker_cuts_the_error_tenfold_within_the_actuators_limits():
    problem = sb.Pointing(sb.paper_schedule(), duration=600)
    flights = sb.track(problem, sb.solve(problem).trajectory)
    assert flights.inertia == pytest.approx(np.array([[15, -1, 2], [-1, 7, -3], [2, -3, 9]]))
    assert flights.closed_loop.errors.q_error_mean < flights.open_loop.errors.q_error_mean / 10
    assert np.abs(flights.closed_loop.trajectory.torques).max() == 0.06


def test_momentum_saturates_and_the_flight_is_a_true_one():
    schedule = sb.Schedule([0, 30], Rotation.from_euler("z", [[0], [110]], degrees=True).as_quat())
    problem, inertia = sb.Pointing(schedule, duration=60), [8.5, 8.5, 9]
    flown = sb.track(problem, sb.solve(problem).trajectory, inertia=inertia).closed_loop.trajectory
    assert 0.799 < np.abs(flown.momenta).max() <= 0.8 + 1e-12
    true = replace(sb.SKYSAT, inertia=inertia)
    assert fly(true, problem.start_state, flown).states[:, :4] == pytest.approx(flown.attitudes, abs=1e-7)


def test_with_the_right_inertia_there_is_nothing_to_correct(short_schedule):
    problem = sb.Pointing(short_schedule)
    flights = sb.track(problem, sb.solve(problem).trajectory, inertia=sb.SKYSAT.inertia)
    assert max(flights.open_loop.errors.q_error_max, flights.closed_loop.errors.q_error_max) < 1e-7
