"""The first-order gap and the costates, against closed forms, fine meshes and symmetry."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import radians, sqrt

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.optimality.curvature import saddle
from slewbench.optimality.first_order import first_order

# About x, SkySat's four wheels push alike, and the slew is a double integrator.
ACCELERATION, ANGLE = 4 * 0.68 * 0.06 / 8.5, radians(60)
LEAST_TIME = 2 * sqrt(ANGLE / ACCELERATION)
PUSH = 0.06 * np.array([1, -1, -1, 1])
PROMISED = 0.25
"""How near the true gap the first-order gap is said to be."""


def roll(**keywords):
    return sb.Slew.about((1, 0, 0), angle_deg=60, **keywords)


def coasting(share, push_time):
    """Push at a share of the limit, coast and brake, through the roll's angle."""
    total = push_time + ANGLE / (share * ACCELERATION * push_time)
    times = np.repeat([0, push_time, max(total - push_time, push_time), total], 2)[1:-1]
    return sb.Trajectory(times, np.outer([1, 1, 0, 0, -1, -1], share * PUSH))


def bang_bang(share=1.0):
    return coasting(share, LEAST_TIME / 2 / sqrt(share))


def on_nodes(slew, nodes):
    names = "spacecraft start_attitude end_attitude start_rate end_rate start_momentum limits constraints way"
    return sb.Slew(**{name: getattr(slew, name) for name in names.split()}, nodes=nodes)


def assert_near_fine_mesh(slew, nodes):
    coarse, fine = (sb.solve(problem, "ptr").trajectory for problem in (slew, on_nodes(slew, nodes)))
    true = 1 - fine.duration / coarse.duration
    assert first_order(slew, coarse).gap == pytest.approx(true, rel=PROMISED)
    found = first_order(slew, fine)
    assert found.gap < true / 10
    assert np.median(found.hamiltonian) == pytest.approx(-1, abs=0.02)


@dataclass(frozen=True)
class RateBall(sb.Constraint):
    limit: float

    def margin(self, now):
        return 1 - sum(part**2 for part in now.rate) / self.limit**2


@dataclass(frozen=True)
class Derated(sb.Constraint):
    share: float

    def margin(self, now):
        return [1 - (torque / (0.06 * self.share)) ** 2 for torque in now.torque]


@dataclass(frozen=True)
class Broken(sb.Constraint):
    def margin(self, now):
        raise RuntimeError("no ephemeris")


@dataclass(frozen=True)
class Condition(sb.TerminalCondition):
    rows: Callable

    def residual(self, end):
        return self.rows(end)


@dataclass(frozen=True)
class Receding(sb.Constraint):
    """A keep-out cone of 60 degrees for the z axis, whose near edge is at a roll of `edge` + `speed` x time."""

    edge: float
    speed: float

    def margin(self, now):
        (_, y, z), axis = now.inertial((0, 0, 1)), self.edge + self.speed * now.time + radians(60)
        return 0.5 + y * np.sin(axis) - z * np.cos(axis)


def under(rows, slew):
    return replace(slew, end_attitude=None, end_rate=None, end=Condition(rows))


def restated(slew):
    """Its end in 12 rows of many scales, which read the momenta too. One is a cosine, and one is rounding."""
    axes, target = slew.spacecraft.wheel_axes, slew.end_attitude.tolist()
    held = Rotation.from_quat(target).inv().apply(slew.start_momentum @ axes)

    def rows(end):
        x, y, z, w = end.error_from(target)
        momentum = [sum(a * m for a, m in zip(axes[:, k], end.momenta, strict=True)) - held[k] for k in range(3)]
        return [100 * x, 1e-6 * y, z + x, w * w - 1, *end.rate, *momentum, x * x + y * y + z * z + w * w - 1, 0.0]

    return under(rows, slew)


def test_an_exact_optimum_has_no_gap_and_the_double_integrators_costates():
    found = first_order(roll(), bang_bang())
    assert found.gap < 1e-7
    assert found.reason == ""
    assert found.hamiltonian == pytest.approx(-1, abs=1e-3)
    # T = 2 sqrt(angle / acceleration), so a radian already turned saves T / (2 angle).
    assert found.attitude_costates[:, 0] == pytest.approx(-LEAST_TIME / (2 * ANGLE), rel=1e-3)
    assert found.switching @ np.sign(PUSH) == pytest.approx(2 * found.times / LEAST_TIME - 1, abs=0.03)


@pytest.mark.parametrize("share", [0.9999, 0.99, 0.9])
def test_torque_left_unused(share):
    assert first_order(roll(), bang_bang(share)).gap == pytest.approx(1 - sqrt(share), rel=0.04)


def test_a_needless_coast():
    flight = coasting(1, 0.45 * LEAST_TIME)
    assert first_order(roll(), flight).gap == pytest.approx(1 - LEAST_TIME / flight.duration, rel=PROMISED)


@pytest.mark.parametrize("own", [False, True])
def test_a_slow_start_under_a_rate_limit(own):
    limit = radians(0.5)
    slew = roll(constraints=[RateBall(limit)]) if own else roll(limits=sb.Limits(max_rate=limit))
    fastest, slow = (coasting(share, limit / (share * ACCELERATION)) for share in (1, 0.1))
    assert first_order(slew, slow).gap == pytest.approx(1 - fastest.duration / slow.duration, rel=0.05)
    assert first_order(slew, fastest).gap < 1e-5


def test_a_coarse_flight_under_a_low_power_limit():
    # Torque is all but unlimited. The wheels hold load x rate^2 / 2 joules, which grow at the limit for half the time.
    power, load = 0.01, 4 * (8.5 / (4 * 0.68)) ** 2 / 0.0096
    least = 2 * (0.75 * ANGLE / sqrt(2 * power / load)) ** (2 / 3)
    slew = roll(limits=sb.Limits(max_power=power))
    flight = sb.solve(slew, "ptr").trajectory
    assert first_order(slew, flight).gap == pytest.approx(1 - least / flight.duration, rel=PROMISED)


def test_a_users_margin_on_the_torque():
    assert first_order(roll(constraints=[Derated(0.5)]), bang_bang(0.49)).gap == pytest.approx(1 - sqrt(0.98), rel=0.04)


def test_a_flight_with_no_torque_at_all():
    # At rate w with a little angle to go, pushing and then braking covers w T + acceleration T^2 / 4.
    rate, drift = 0.1, 1.0
    slew = sb.Slew.about((1, 0, 0), angle_deg=np.degrees(rate * drift), start_rate=(rate, 0, 0), end_rate=(rate, 0, 0))
    least = np.roots([ACCELERATION / 4, rate, -rate * drift]).max()
    found = first_order(slew, sb.Trajectory([0, drift], np.zeros((2, 4))))
    assert found.gap == pytest.approx(1 - least / drift, rel=PROMISED)


@pytest.mark.parametrize("rows", [50, 100_000])
def test_more_rows_and_another_epoch_change_nothing(rows):
    slew = sb.Slew.about((1, 2, 3), angle_deg=120)
    flight = sb.solve(slew, "ptr").trajectory
    times = np.union1d(flight.times, np.random.default_rng(0).uniform(0, flight.duration, rows))
    torques = np.column_stack([np.interp(times, flight.times, column) for column in flight.torques.T])
    gap = first_order(slew, sb.Trajectory(times + 1e4, torques)).gap
    assert gap == pytest.approx(first_order(slew, flight).gap, rel=0.01)


def test_the_inertial_frame_changes_nothing():
    stored = {"angle_deg": 100, "start_momentum": (0.2, 0.1, -0.1, 0.3)}
    slew = sb.Slew.about((1, 2, 3), **stored)
    turned = sb.Slew.about((1, 2, 3), start_attitude=-Rotation.from_rotvec([1, -2, 0.5]).as_quat(), **stored)
    flight = sb.solve(slew, "ptr").trajectory
    assert first_order(turned, flight).gap == pytest.approx(first_order(slew, flight).gap, rel=1e-3)


@pytest.mark.parametrize(("name", "optimum"), [("betts", 28.63041), ("bilimoria-wie", 3.243084)])
def test_external_torques_against_known_optima(name, optimum):
    slew = on_nodes(next(case.problem for case in sb.load_suite("literature").cases if case.name == name), 30)
    flight = sb.solve(slew, "ptr").trajectory
    assert first_order(slew, flight).gap == pytest.approx(1 - optimum / flight.duration, rel=PROMISED)


@pytest.mark.parametrize("seed", range(4))
def test_any_spacecraft_against_a_fine_mesh(random_slew, seed):
    assert_near_fine_mesh(random_slew(seed, moving=seed % 2), 240)


@pytest.mark.parametrize("name", ["rate-01", "power-03", "energy-01", "torque-rate-02", "cones-02", "keep-in-03"])
def test_constraints_against_a_fine_mesh(name):
    assert_near_fine_mesh(next(case.problem for case in sb.load_suite("constrained").cases if case.name == name), 200)


@pytest.mark.parametrize("stored", [(0, 0, 0, 0), (0.2, 0.1, -0.1, 0.3)])
def test_a_users_class_that_restates_the_fixed_end(stored):
    slew = sb.Slew.about((1, 2, 3), angle_deg=100, start_momentum=stored)
    flight = sb.solve(slew, "ptr").trajectory
    assert first_order(restated(slew), flight).gap == pytest.approx(first_order(slew, flight).gap, rel=0.01)


def test_a_saddle_under_a_users_terminal_condition():
    slew = sb.Slew.about((1, 1, 0), angle_deg=90)
    eigenaxis, optimum = (sb.solve(slew, method).trajectory for method in ("eigenaxis", "ptr"))
    assert (saddle(restated(slew), eigenaxis), saddle(restated(slew), optimum)) == (True, False)


def test_a_needless_twist_under_a_free_roll():
    aim = Rotation.from_rotvec([ANGLE, 0, 0])
    direction = aim.apply([0, 0, 1])
    free = under(
        lambda end: [*(a - b for a, b in zip(end.inertial((0, 0, 1)), direction, strict=True)), *end.rate], roll()
    )
    twisted = sb.Slew(end_attitude=(aim * Rotation.from_rotvec([0, 0, radians(10)])).as_quat())
    flight = sb.solve(twisted, "refined").trajectory
    true = 1 - LEAST_TIME / flight.duration
    assert first_order(twisted, flight).gap < true / 100
    assert first_order(free, flight).gap == pytest.approx(true, rel=PROMISED)
    assert first_order(free, bang_bang()).gap < 1e-7


def test_a_target_that_moves_with_time():
    lead, speed = 0.3, 0.06

    def rows(end):
        half = (lead + speed * end.time) / 2
        return [*end.error_from([np.sin(half), 0, 0, np.cos(half)])[:3], end.rate[0] - speed, *end.rate[1:]]

    def chase(share):  # seen from the target, it is a double integrator that starts at -speed
        acceleration = share * ACCELERATION
        peak = sqrt(acceleration * lead + speed**2 / 2)
        times = np.array([0, peak + speed, peak + speed, 2 * peak + speed]) / acceleration
        return sb.Trajectory(times, np.outer([1, 1, -1, -1], share * PUSH))

    slew, fastest, slow = under(rows, roll()), chase(1), chase(0.98)
    assert first_order(slew, slow).gap == pytest.approx(1 - fastest.duration / slow.duration, rel=0.04)
    found = first_order(slew, fastest)
    assert found.gap < 1e-7
    assert found.hamiltonian == pytest.approx(-1, abs=0.01)  # the switching function's zero is known to a cell


def test_a_cone_that_moves_with_time():
    # Its edge touches the flight half way through the braking. It passes the target at 7/8 of the flight's time, and
    # no slew can stop there sooner than speed / (2 acceleration) after that.
    flight = bang_bang(0.9)
    speed = ANGLE / flight.duration
    least = 7 / 8 * flight.duration + speed / (2 * ACCELERATION)
    found = first_order(roll(constraints=[Receding(ANGLE / 8, speed)]), flight)
    assert found.gap == pytest.approx(1 - least / flight.duration, rel=0.1)


@pytest.mark.parametrize(
    ("slew", "flight", "reason"),
    [
        (roll(duration=30), bang_bang(), "given duration"),
        (sb.Slew.about((1, 0, 0), angle_deg=0), sb.Trajectory([0], np.zeros((1, 4))), "takes no time"),
        (roll(constraints=[Broken()]), bang_bang(), "cannot be evaluated, because no ephemeris"),
        (roll(), sb.Trajectory([0, 1], np.zeros((2, 3))), "3 torques for 4 actuators"),
        (roll(), sb.Trajectory([0, 1], np.zeros((2, 4))), "misses its target by 60 deg"),
        (under(lambda end: end.attitude[0], roll()), bang_bang(), "misses its target by 0.5"),
        (under(lambda _: 0.0, roll()), bang_bang(), "its residual has no slope"),
        (under(lambda end: end.rate[0] / 0, roll()), bang_bang(), "its residual is not finite"),
        (roll(), bang_bang(1.2), "keeps the constraints"),
        (roll(), sb.Trajectory([0, 1e6], [PUSH * 1e6] * 2), "tumbles"),
    ],
)
def test_the_reason_for_no_gap(slew, flight, reason):
    found = first_order(slew, flight)
    assert found.gap is None
    assert reason in found.reason


def test_a_schedule_has_no_gap(short_schedule):
    assert "schedule" in first_order(sb.Pointing(short_schedule), bang_bang()).reason
