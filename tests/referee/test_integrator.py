"""The referee's flight against SciPy's DOP853 and against closed forms, on spacecraft of every size."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.vehicle.dynamics import derivative
from slewbench.referee.flight import fly

AT_REST = np.array([0, 0, 0, 1, 0, 0, 0.0])


def any_spacecraft(random, pace, has_wheels):
    """Up to 100 to 1, with a torque that turns its slenderest axis by about a radian in 1 / `pace` seconds."""
    size, frame = 10 ** random.uniform(-4, 6), Rotation.random(rng=random).as_matrix()
    slender = 10 ** random.uniform(-2, 0)
    body = {
        "inertia": size * frame @ np.diag([slender, 1, 1 + slender * random.uniform(0, 0.9)]) @ frame.T,
        "max_torque": size * slender * pace**2,
    }
    if not has_wheels:
        return sb.Spacecraft(**body)
    axes = np.vstack([np.eye(3), Rotation.random(random.integers(1, 4), rng=random).apply([1, 0, 0])])
    return sb.Spacecraft(**body, wheel_axes=axes, max_momentum=size * slender * pace, rotor_inertia=1e-3 * size)


def greatest(function, grid):
    """On a fine grid, and then by Brent's method round the best point."""
    values = function(grid)
    best = values.argmax()
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(lambda x: -function(np.array([x]))[0], bounds=bounds, options={"xatol": 1e-12})
    return max(values[best], -found.fun)


def by_scipy(spacecraft, state, span, torques, scales):
    """The end state, energy, peak rate and peak power of one ramp of torque. Its variable runs from 0 to 1."""
    gearing = 1 / spacecraft.rotor_inertia if spacecraft.wheels else np.ones(3)

    def torque(x):
        return torques[0] + np.multiply.outer(x, torques[1] - torques[0])

    def slope(x, state):
        return span * derivative(spacecraft, state, torque(x))

    def power(x):
        return np.abs(torque(x) * found.sol(x).T[:, -spacecraft.actuators :]) @ gearing

    found = solve_ivp(slope, (0, 1), state, "DOP853", rtol=1e-13, atol=1e-15 * scales, dense_output=True)
    grid = np.linspace(0, 1, 4001)
    peak_rate = greatest(lambda x: np.linalg.norm(found.sol(x)[4:7], axis=0), grid)
    return found.y[:, -1], span * np.trapezoid(power(grid), grid), peak_rate, greatest(power, grid)


@pytest.mark.parametrize("start", ["a ramp from zero at rest", "full torque at rest", "turning"])
@given(seed=st.integers(0, 2**32), has_wheels=st.booleans(), has_momentum=st.booleans())
def test_any_flight_agrees_with_dop853(start, seed, has_wheels, has_momentum):
    random = np.random.default_rng(seed)
    pace = 10 ** random.uniform(-4, 3)
    spacecraft = any_spacecraft(random, pace, has_wheels)
    times = np.append(0, np.cumsum(random.uniform(0.2, 3, 2))) / pace
    torques = spacecraft.max_torque * random.uniform(-1, 1, (3, spacecraft.actuators))
    torques[0] *= start != "a ramp from zero at rest"
    attitude, rate = Rotation.random(rng=random).as_quat(), (start == "turning") * pace * random.uniform(-0.5, 0.5, 3)
    momenta = has_momentum * spacecraft.max_momentum * random.uniform(-1, 1, spacecraft.wheels)
    state = np.concatenate([attitude, rate, momenta])
    scales = np.concatenate([np.ones(4), np.full(3, pace), spacecraft.max_momentum])

    flight = fly(spacecraft, state, sb.Trajectory(times, torques))
    figures = []
    for row, span in enumerate(np.diff(times)):
        state, *found = by_scipy(spacecraft, state, span, torques[row : row + 2], scales)
        figures.append(found)
        assert flight.states[row + 1] / scales == pytest.approx(state / scales, abs=1e-10)
    energies, rates, powers = np.transpose(figures)
    assert flight.energy[-1] == pytest.approx(energies.sum(), rel=1e-5, abs=0)
    assert flight.peak_rate.value == pytest.approx(rates.max(), rel=1e-9, abs=0)
    assert flight.peak_power.value == pytest.approx(powers.max(), rel=1e-9, abs=0)


@pytest.mark.parametrize("seconds", [1e-6, 1, 1e6])
@pytest.mark.parametrize("angle", [1e-3, 1, 30])
def test_a_ramp_from_rest_turns_by_the_cube_of_the_time(seconds, angle):
    """Only every third term of this attitude's series is not zero."""
    torque = 6 * angle / seconds**2
    body = sb.Spacecraft(inertia=[1, 1, 1], max_torque=torque)
    flight = fly(body, AT_REST, sb.Trajectory([0, seconds], [[0, 0, 0], [torque, 0, 0]]))
    assert flight.states[-1, :4] == pytest.approx([np.sin(angle / 2), 0, 0, np.cos(angle / 2)], abs=1e-12)


def test_peaks_between_rows_have_their_exact_values_and_times():
    # With u = 1 - t, the rate is t - t^2 / 2. Their product is stationary at t = 1 - 1 / sqrt(3).
    body = sb.Spacecraft(inertia=[1, 1, 1], max_torque=1)
    flight = fly(body, AT_REST, sb.Trajectory([0, 1.37], [[1, 0, 0], [-0.37, 0, 0]]))
    assert flight.peak_rate == pytest.approx((0.5, 1), rel=1e-8)
    assert flight.peak_power == pytest.approx((3**-1.5, 1 - 3**-0.5), rel=1e-8)
    assert flight.energy[-1] == pytest.approx(0.5**2 - (1.37 - 1.37**2 / 2) ** 2 / 2, rel=1e-12)


def test_the_long_way_round_under_a_torque_rate_limit_is_verified():
    slew = sb.Slew.about((1, 0, 0), angle_deg=5, way="long", limits=sb.Limits(max_torque_rate=0.001))
    assert sb.solve(slew, "eigenaxis").verified


@pytest.mark.parametrize("wobble", [1e-2, 1e-6, 1e-10])
def test_a_symmetric_body_wobbles_at_a_constant_rate(wobble):
    """The squared rate is flat but for the series' error, which is the hardest case for the search for peaks."""
    start = np.array([0, 0, 0, 1, wobble, 0, 0, 0.5, 0.5, 0.5, 0.5])
    flight = fly(sb.SKYSAT, start, sb.Trajectory([0, 6000], np.zeros((2, 4))))
    turned = 6000 * 4 * 0.26 * 0.5 / 8.5
    assert flight.states[-1, 4:6] == pytest.approx(
        wobble * np.array([np.cos(turned), np.sin(turned)]), abs=1e-14 + 1e-10 * wobble
    )
    assert flight.peak_rate.value == pytest.approx(wobble, abs=1e-14)
