import numpy as np
import pytest
from scipy.integrate import solve_ivp

import slewbench as sb
from slewbench.problems.vehicle.dynamics import derivative
from slewbench.referee.flight import fly

SLEW = sb.Slew.about((1, 2, 3), angle_deg=60)


@pytest.fixture(scope="module")
def good():
    result = sb.solve(SLEW)
    assert result.verified
    return result.trajectory


def failures(problem, trajectory, **keywords):
    return {check.name: check for check in sb.verify(problem, trajectory, **keywords).failures}


@pytest.mark.parametrize("name", ["skysat", "betts", "observatory", "cubesat"])
def test_the_flight_agrees_with_dop853(name):
    spacecraft, random = sb.load_spacecraft(name), np.random.default_rng(3)
    pace = np.sqrt(spacecraft.max_torque[0] / spacecraft.inertia[0, 0])
    times = np.cumsum(random.uniform(0.1, 0.6, 8)) / pace
    torques = spacecraft.max_torque * random.uniform(-1, 1, (8, spacecraft.actuators))
    state = np.concatenate([[0.5, 0.5, 0.5, 0.5], pace * random.uniform(-0.3, 0.3, 3), 0.2 * spacecraft.max_momentum])
    flight = fly(spacecraft, state, sb.Trajectory(times, torques))
    gearing = 1 / spacecraft.rotor_inertia if spacecraft.wheels else np.ones(3)

    def torque(t):
        return np.array([np.interp(t, times, column) for column in torques.T]).T

    energy = peak_rate = peak_power = 0
    for row in range(1, len(times)):
        dense = np.linspace(times[row - 1], times[row], 4001)
        found = solve_ivp(
            lambda t, x: derivative(spacecraft, x, torque(t)),
            dense[[0, -1]],
            state,
            "DOP853",
            dense,
            rtol=1e-13,
            atol=1e-15,
        ).y.T
        state, power = found[-1], np.abs(torque(dense) * found[:, -spacecraft.actuators :]) @ gearing
        energy, peak_power = energy + np.trapezoid(power, dense), max(peak_power, power.max())
        peak_rate = max(peak_rate, np.linalg.norm(found[:, 4:7], axis=1).max())
        assert flight.states[row] == pytest.approx(state, abs=1e-10)
    assert flight.energy[-1] == pytest.approx(energy, rel=1e-5)
    assert (flight.peak_rate.value, flight.peak_power.value) == pytest.approx((peak_rate, peak_power), rel=1e-6)


def test_a_scaled_torque_history_is_rejected(good):
    assert "terminal attitude error" in failures(SLEW, sb.Trajectory(good.times, 0.9999 * good.torques))
    assert "torque" in failures(SLEW, sb.Trajectory(good.times, 1.00001 * good.torques))


def test_a_shifted_hold_is_rejected(good):
    shifted = np.vstack([good.torques[1:], good.torques[-1:]])
    assert "terminal rate error" in failures(SLEW, sb.Trajectory(good.times, shifted))
    held = sb.Trajectory(np.repeat(good.times, 2)[1:], np.repeat(good.torques, 2, axis=0)[:-1])
    assert "terminal attitude error" in failures(SLEW, held)


def test_a_momentum_overshoot_between_nodes_is_rejected():
    # The four torques cancel in the body. Momentum is zero at both rows, and 0.06 x 60 / 4 between them.
    trajectory = sb.Trajectory([0, 60], np.outer([0.06, -0.06], [1, -1, 1, -1]))
    found = failures(sb.Slew.about((1, 0, 0), angle_deg=0), trajectory)
    assert list(found) == ["momentum"]
    assert found["momentum"].value == pytest.approx(0.9)
    assert "t = 30 s" in str(found["momentum"])


def test_states_that_do_not_follow_from_their_torques_are_rejected(good):
    slerp = np.column_stack(
        [
            np.outer(np.sin(np.linspace(0, np.pi / 6, 30)), SLEW.rotation / (np.pi / 3)),
            np.cos(np.linspace(0, np.pi / 6, 30)),
        ]
    )
    assert list(failures(SLEW, sb.Trajectory(good.times, good.torques, slerp))) == ["claimed attitude error"]
    assert list(failures(SLEW, sb.Trajectory(good.times, good.torques, rates=1.1 * good.rates))) == [
        "claimed rate error"
    ]
    assert list(failures(SLEW, sb.Trajectory(good.times, good.torques, momenta=0 * good.momenta))) == [
        "claimed momentum error"
    ]
    assert not failures(SLEW, sb.Trajectory(good.times, good.torques, -good.attitudes))


@pytest.mark.parametrize(
    ("limit", "name", "peak"),
    [("max_rate", "body rate", 0.16 * 0.68 / 8.5), ("max_power", "power", 0.25660), ("max_energy", "energy", 0.66667)],
)
def test_operating_limits_are_judged_between_nodes(limit, name, peak):
    # Each wheel has u = 0.04 (1 - t / 2) and r = 0.04 t (1 - t / 4), so rate and power are zero at both rows.
    trajectory = sb.Trajectory([0, 4], np.outer([0.04, -0.04], [1, -1, -1, 1]))
    for share, rejected in ((0.997, True), (1.001, False)):
        problem = sb.Slew.about((1, 0, 0), angle_deg=2, limits=sb.Limits(**{limit: share * peak}))
        assert (name in failures(problem, trajectory)) is rejected


def test_tolerances_are_settings(good):
    rough = sb.Trajectory(good.times, 0.9999 * good.torques)
    assert not failures(SLEW, rough, tolerances=sb.Tolerances(terminal_attitude_deg=0.1))


def test_a_wild_trajectory_is_a_verdict_and_not_a_hang():
    assert not sb.verify(SLEW, sb.Trajectory([0, 1e9], np.full((2, 4), 1e6))).verified


def test_the_pointing_cost_of_standing_still(short_schedule):
    problem = sb.Pointing(
        sb.Schedule([5], [[np.sin(0.1), 0, 0, np.cos(0.1)]], [[0, 0.03, 0.04]]),
        start_attitude=[0, 0, 0, 1],
        weights=sb.Weights(2, 3, 4),
    )
    spinning_against_each_other = sb.Trajectory([0, 5], np.full((2, 1), 0.01) * [1, -1, 1, -1])
    assert sb.verify(problem, spinning_against_each_other).objective == pytest.approx(
        2 * 2 * np.sin(0.05) + 3 * 0.05 + 4 * 5 * 0.02
    )
    assert "duration error" in failures(sb.Pointing(short_schedule), spinning_against_each_other)
