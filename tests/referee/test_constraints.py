"""The referee on constraints, with flights about one axis whose every figure has a closed form."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.conditions.limits import MaxRate

# About z, one wheel does it all: -0.2 N m gives 0.1 rad/s^2, and a peak rate v takes 400 v^2 joules.
CRAFT = sb.Spacecraft(inertia=[3, 4, 2], wheel_axes=np.eye(3), max_torque=0.2, max_momentum=10, rotor_inertia=0.01)
X = (1, 0, 0)


def history(times, accelerations):
    return sb.Trajectory(times, np.outer(accelerations, [0, 0, -2]))


def about_z(angle, **keywords):
    return sb.Slew.about((0, 0, 1), angle_deg=np.degrees(angle), **{"spacecraft": CRAFT} | keywords)


def sky(longitude, latitude_deg):
    return Rotation.from_euler("yz", [-np.radians(latitude_deg), longitude]).apply(X)


def check(problem, trajectory, name):
    (found,) = (item for item in sb.verify(problem, trajectory).checks if name in item.name)
    return found


def failures(problem, trajectory):
    return [item.name for item in sb.verify(problem, trajectory).failures]


SMOOTH = history([0, 5, 10], [0.1, 0, -0.1])  # the angle is t^2 / 20 - t^3 / 300, and ends at 5/3 rad
BANG = history([0, 5, 5, 10], [0.1, 0.1, -0.1, -0.1])  # 2.5 rad, with a peak rate of 0.5 rad/s
S_CURVE = history([0, 2, 6, 8], [0, 0.1, -0.1, 0])  # 0.8 rad, at 0.1 N m/s


@dataclass(frozen=True)
class Margin(sb.Constraint):
    function: object

    def margin(self, now):
        return self.function(now)


@settings(max_examples=60)
@given(
    longitude=st.floats(0.4, 1.25) | st.floats(5 / 6 - 2e-3, 5 / 6 + 2e-3),
    latitude=st.sampled_from([0.05, 1, 15]),
    depth=st.sampled_from([-2e-3, 5e-4, 2e-3]),
    seed=st.integers(0, 100),
)
def test_a_grazed_cone_is_measured_between_three_rows(longitude, latitude, depth, seed):
    start = Rotation.random(rng=seed)
    axis = start.apply(sky(longitude, latitude))
    for cone in (sb.KeepOut(X, axis, latitude + depth), sb.KeepIn(X, -axis, 180 - latitude - depth)):
        slew = about_z(5 / 3, start_attitude=start.as_quat(), constraints=[cone])
        assert check(slew, SMOOTH, "cone").value == pytest.approx(depth, abs=1e-5)
        assert sb.verify(slew, SMOOTH).verified == (depth < 1e-3)


def test_a_crossing_of_the_very_centre_gives_its_depth_and_time():
    found = check(about_z(2.5, constraints=[sb.KeepOut(X, sky(0.45, 0), 10, "Sun")]), BANG, "'Sun'")
    assert found.value == pytest.approx(10, abs=1e-4)
    assert float(found.where.split()[-2]) == pytest.approx(3, abs=1e-4)


def test_the_deepest_of_many_dips_in_a_long_spin_is_found():
    # With inertia (1, 1, 2) and no torque, body z circles the momentum at |h| rad/s, once in about 3 s.
    top = sb.Spacecraft(inertia=[1, 1, 2], max_torque=1)
    momentum = np.array([0.5, 0, 2])
    tilt = np.degrees(np.arctan2(0.5, 2))
    axis = Rotation.from_rotvec([0, tilt + 30, 0], degrees=True).apply([0, 0, 1])
    spin = sb.Slew(end_attitude=[0, 0, 0, 1], spacecraft=top, start_rate=momentum / [1, 1, 2])
    idle = sb.Trajectory([0, 300], np.zeros((2, 3)))
    found = check(replace(spin, constraints=[sb.KeepOut((0, 0, 1), axis, 16)]), idle, "cone")
    assert found.value == pytest.approx(16 - (30 - tilt), abs=1e-5)

    # Spun up steadily, the wheel's momentum is -0.2 t and the angle t^2 / 20. Each dip is a little deeper.
    sinking = Margin(lambda now: 1 + now.inertial(X)[0] * (1 - 1e-6 * now.momenta[2]))
    last = np.sqrt(20 * 39 * np.pi)
    found = check(about_z(0, constraints=[sinking]), history([0, 50], [0.1, 0.1]), "Margin")
    assert found.value == pytest.approx(2e-7 * last, rel=1e-4)
    assert float(found.where.split()[-2]) == pytest.approx(last, abs=1e-3)


@pytest.mark.parametrize("offset", np.linspace(0.002, 0.02, 10))
def test_a_dip_beside_a_very_short_interval_is_not_hidden_by_a_shallower_one(offset):
    # A steady 0.5 rad/s. One dip is just before two close rows, and the other, on a row, is 1e-3 higher.
    def dips(now):
        return [
            1e4 * (now.attitude[2] - np.sin((2 - offset) / 4)) ** 2 - 2e-3,
            1e4 * (now.attitude[2] - np.sin(1)) ** 2 - 1e-3,
        ]

    coasting = about_z(2.5, start_rate=(0, 0, 0.5), constraints=[Margin(dips)])
    found = check(coasting, history([0, 2, 2 + 1e-6, 4, 5], np.zeros(5)), "Margin")
    assert found.value == pytest.approx(2e-3, abs=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_margin_on_torque_sees_both_sides_of_a_jump_and_nothing_within_it(sign):
    sawtooth = history([0, 5, 5, 10], [0, 0.1, -0.1, 0])
    found = check(about_z(1, constraints=[Margin(lambda now: 1 + sign * now.torque[2] / 0.1)]), sawtooth, "Margin")
    assert (found.value, found.where) == (pytest.approx(1), "at t = 5 s")
    assert not failures(about_z(2.5, constraints=[Margin(lambda now: (now.torque[2] / 0.1) ** 2 - 1)]), BANG)


def test_every_part_of_a_list_is_judged_with_the_constraints_own_tolerance():
    class Strict(Margin):
        tolerance = 1e-6

    def parts(now):
        return [1, 1 - now.rate[0], 0.4999 - now.rate[2]]

    assert check(about_z(2.5, constraints=[Margin(parts)]), BANG, "Margin").value == pytest.approx(1e-4)
    assert not failures(about_z(2.5, constraints=[Margin(parts)]), BANG)
    assert len(failures(about_z(2.5, constraints=[Strict(parts)]), BANG)) == 1


def test_arithmetic_in_place_changes_neither_the_instant_nor_another_constraints_flight():
    def in_place(now):
        scaled = now.rate[2]
        scaled *= 0.1
        return scaled - now.rate[2] + 0.4

    slew = about_z(2.5, constraints=[Margin(in_place), Margin(lambda now: 0.3 - now.rate[2])])
    assert [item.value for item in sb.verify(slew, BANG).failures] == pytest.approx([0.2, 0.05])


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda now: 1 / 0, "division by zero"),
        (lambda now: now.momenta[7], "out of range"),
        (lambda now: (0.4 - now.rate[2]) ** 0.5, "not finite"),
        (lambda now: [1.0, np.nan], "not finite"),
        (lambda now: np.inf, "not finite"),
        (lambda now: now.rate[2] < 1, "not a number"),
        (lambda now: True, "not a number"),
        (lambda now: None, "not a number"),
        (lambda now: [], "not a number"),
        (lambda now: 1j + now.rate[2], "not a number"),
        (lambda now: np.linalg.norm(now.rate) - 0.1, "mixes different times"),
    ],
)
def test_a_margin_that_cannot_be_judged_is_never_verified(function, reason):
    (failure,) = sb.verify(about_z(2.5, constraints=[Margin(function)]), BANG).failures
    assert "Margin" in failure.name
    assert "cannot be judged" in str(failure)
    assert reason in str(failure)


def test_an_unknown_limit_is_never_verified():
    @dataclass(frozen=True, kw_only=True)
    class Mine(sb.Limits):
        max_jitter: float | None = None

    assert failures(about_z(2.5, limits=Mine(max_jitter=1e9)), BANG) == ["max_jitter"]
    assert failures(about_z(2.5, spacecraft=replace(CRAFT, limits=Mine(max_jitter=1e9))), BANG) == ["max_jitter"]
    assert not failures(about_z(2.5, limits=Mine(max_rate=1)), BANG)


def test_each_of_a_limits_subclass_is_judged_by_its_own_margin():
    @dataclass(frozen=True)
    class AxisRate(MaxRate):
        axis: int

        def margin(self, now):
            return 1 - now.rate[self.axis] / self.value

    slew = about_z(2.5, constraints=[AxisRate(0.1, 0), AxisRate(0.4, 2)])
    assert [item.value for item in sb.verify(slew, BANG).failures] == pytest.approx([0.25])
    assert slew.limit(MaxRate) is None


def test_a_spacecrafts_own_limit_is_judged():
    craft = replace(CRAFT, limits=sb.Limits(max_rate=0.49))
    assert failures(about_z(2.5, spacecraft=craft, limits=sb.Limits(max_rate=1)), BANG) == ["body rate"]


@pytest.mark.parametrize(("limit", "failed"), [(0.1, []), (0.0998, ["torque rate"])])
def test_the_torque_rate(limit, failed):
    assert failures(about_z(0.8, limits=sb.Limits(max_torque_rate=limit)), S_CURVE) == failed


@pytest.mark.parametrize(
    ("times", "accelerations", "jump", "time"),
    [
        ([0, 2, 2, 4], [0, 0.01, -0.02, 0], 0.06, 2),
        ([0, 2, 2, 2, 4], [0, 0.01, 0.05, 0.01, 0], 0.08, 2),
        ([0, 4], [0.01, 0], 0.02, 0),
        ([0, 0, 4], [0, 0.01, 0], 0.02, 0),
        ([0, 4], [0, -0.01], 0.02, 4),
    ],
)
def test_a_limited_torque_neither_jumps_nor_starts_or_ends_away_from_zero(times, accelerations, jump, time):
    found = check(about_z(1, limits=sb.Limits(max_torque_rate=1e3)), history(times, accelerations), "torque jump")
    assert found.violation > 1
    assert found.value == pytest.approx(jump)
    assert f"t = {time} s" in found.where


def test_rows_a_rounding_error_from_a_schedules_nodes_do_not_steepen_the_torque():
    schedule = sb.Schedule([8], [[0, 0, 0, 1]])
    problem = sb.Pointing(schedule, spacecraft=CRAFT, nodes=81, limits=sb.Limits(max_torque_rate=0.01))
    times = np.nextafter(problem.node_times, 0)
    found = check(problem, history(times, 0.09 - 0.005 * times), "torque rate")
    assert found.value == pytest.approx(0.01)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("turned", "wrong"), [(1, "long"), (1 - 2 * np.pi, "short"), (np.pi, ""), (-np.pi, "")])
def test_the_way_round(turned, wrong, sign):
    half, push = np.sqrt(abs(turned) / 0.1), 0.1 * np.sign(turned)
    flight = history([0, half, half, 2 * half], [push, push, -push, -push])
    start = Rotation.random(rng=1)
    end = sign * (start * Rotation.from_rotvec([0, 0, turned])).as_quat()
    for way in ("any", "short", "long"):
        slew = sb.Slew(spacecraft=CRAFT, start_attitude=start.as_quat(), end_attitude=end, way=way)
        assert failures(slew, flight) == ["way round error"] * (way == wrong)


def test_a_given_duration_is_held_and_its_objective_is_energy():
    verdict = sb.verify(about_z(2.5, duration=10), BANG)
    assert (verdict.verified, verdict.objective) == (True, pytest.approx(400 * 0.5**2))
    for duration in (9.999, 10.001):
        assert failures(about_z(2.5, duration=duration), BANG) == ["duration error"]


def test_a_flight_of_one_row_is_judged():
    still = history([0], [0])
    assert not failures(about_z(0, limits=sb.Limits(max_torque_rate=1), constraints=[sb.KeepIn(X, X, 1)]), still)
    assert len(failures(about_z(0, constraints=[Margin(lambda now: now.rate[0] - 1)]), still)) == 1
