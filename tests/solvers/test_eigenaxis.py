"""The eigenaxis slew under limits, in a given time, and among constraints that it cannot steer round."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.conditions.constraints import Undefined

# About z, one wheel does it all: 1 rad/s^2 takes 2 N m, and a peak rate v takes 400 v^2 joules.
CRAFT = sb.Spacecraft(inertia=[3, 4, 2], wheel_axes=np.eye(3), max_torque=0.2, max_momentum=10, rotor_inertia=0.01)
ACCELERATION, LOAD = 0.1, 400


def about_z(angle, **keywords):
    return sb.Slew.about((0, 0, 1), angle_deg=np.degrees(angle), **{"spacecraft": CRAFT} | keywords)


def flown(slew):
    result = sb.solve(slew, "eigenaxis")
    assert (result.status, result.verified) == ("solved", True), result.message
    return result


def declined(slew):
    result = sb.solve(slew, "eigenaxis")
    assert (result.status, result.trajectory) == ("declined", None)
    return result.message


@dataclass(frozen=True)
class Margin(sb.Constraint):
    function: object

    def margin(self, now):
        return self.function(now)


@pytest.mark.parametrize(
    ("angle", "limits", "seconds"),
    [
        (0.05, {"max_torque_rate": 0.1}, (32 * 0.05 / 0.05) ** (1 / 3)),  # four ramps, and no full torque
        (2.4, {"max_torque_rate": 0.1}, 12),  # twice: 2 s up, 2 s held, 2 s down, to 0.4 rad/s
        (3.0, {"max_torque_rate": 0.1, "max_rate": 0.3}, 3 / 0.3 + 3 + 2),
        (3.0, {"max_torque_rate": 0.1, "max_rate": 0.05}, 3 / 0.05 + 2),
        (3.0, {"max_torque_rate": 0.1, "max_energy": LOAD * 0.3**2}, 3 / 0.3 + 3 + 2),
        (2.5, {"max_torque_rate": 1e15}, 10),
        (2.0, {"max_power": LOAD * 1e-3}, 2 / 0.1 + 0.1**2 / 1e-3),
        (2.0, {"max_power": LOAD * 1e-3, "max_torque_rate": 1e3}, 30),
    ],
)
def test_closed_forms_under_limits(angle, limits, seconds):
    assert flown(about_z(angle, limits=sb.Limits(**limits))).objective == pytest.approx(seconds, rel=2e-5)


def test_a_spacecrafts_own_limit_is_kept():
    craft = replace(CRAFT, limits=sb.Limits(max_rate=0.1))
    assert flown(about_z(2, spacecraft=craft, limits=sb.Limits(max_rate=0.2))).objective == pytest.approx(21)


@pytest.mark.parametrize("max_torque_rate", [0.01, 0.05, 0.5])
def test_an_s_curve_uses_all_the_power_that_it_may(max_torque_rate):
    result = flown(about_z(3, limits=sb.Limits(max_power=1, max_torque_rate=max_torque_rate)))
    assert result.verdict.peak_power_w == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("limits", "duration", "rate"),
    [({}, 21, 0.1), ({}, 2 * np.sqrt(2 / ACCELERATION), np.sqrt(0.2)), ({"max_torque_rate": 0.1}, 42, 0.05)],
)
def test_a_given_duration_takes_the_slowest_coast(limits, duration, rate):
    assert flown(about_z(2, duration=duration, limits=sb.Limits(**limits))).objective == pytest.approx(LOAD * rate**2)


def test_a_duration_that_is_too_short_is_declined_and_standing_still_is_free():
    assert "needs 10 s, more than the duration of 9.99 s" in declined(about_z(2.5, duration=9.99))
    assert flown(about_z(0, duration=7)).objective == 0


def sometimes(low, high):
    return st.none() | st.floats(low, high).map(lambda power: 10**power)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10_000),
    shares=st.tuples(sometimes(-1, 0.2), sometimes(-2, 0.2), sometimes(-2, 0.2), sometimes(-1, 3)),
    way=st.sampled_from(["any", "long"]),
    stretch=st.floats(1, 3),
)
def test_any_mixture_of_limits_is_verified_and_more_time_costs_no_more_energy(random_slew, seed, shares, way, stretch):
    plain = replace(random_slew(seed, moving=False), way=way)
    free = flown(plain).verdict
    sizes = {
        "max_rate": np.radians(free.peak_rate_deg_s),
        "max_power": free.peak_power_w,
        "max_energy": free.energy_j,
        "max_torque_rate": plain.spacecraft.max_torque.max() / free.objective,
    }
    limits = sb.Limits(
        **{key: share and share * size for (key, size), share in zip(sizes.items(), shares, strict=True)}
    )
    fastest = flown(replace(plain, limits=limits))
    assert fastest.objective >= free.objective * (1 - 1e-12)
    leisurely = flown(replace(plain, limits=limits, duration=stretch * fastest.objective))
    assert leisurely.objective <= fastest.energy_j * (1 + 1e-6)


@pytest.mark.parametrize(("angle", "turned"), [(1, 2 * np.pi - 1), (0, 2 * np.pi)])
def test_the_long_way_is_flown_when_asked_for(angle, turned):
    craft = replace(CRAFT, inertia=[2, 2, 2])
    result = flown(about_z(angle, way="long", spacecraft=craft))
    assert result.objective == pytest.approx(2 * np.sqrt(turned / ACCELERATION))


@pytest.mark.parametrize("seed", range(4))
def test_a_cone_is_declined_just_when_the_path_crosses_its_edge(seed):
    # The boresight runs along an equator, and the cone's axis is at a latitude of 20 deg.
    start = Rotation.random(rng=seed)
    axis = start.apply(Rotation.from_euler("yz", [-20, 13 + 17 * seed], degrees=True).apply([1, 0, 0]))

    def slew(cone, **keywords):
        return about_z(1.5, start_attitude=start.as_quat(), constraints=[cone], **keywords)

    flown(slew(sb.KeepOut((1, 0, 0), axis, 20)))
    flown(slew(sb.KeepIn((1, 0, 0), -axis, 160)))
    for cone in (sb.KeepOut((1, 0, 0), axis, 20.002, "Sun"), sb.KeepIn((1, 0, 0), -axis, 159.998, "Sun")):
        assert "cone 'Sun'" in (message := declined(slew(cone)))
        assert "by 0.002 deg; way=long would be clear" in message
        flown(slew(cone, way="long"))


def test_the_long_way_is_not_offered_when_it_is_barred_too():
    cones = [sb.KeepOut((1, 0, 0), (1, 1, 0), 10, "Sun"), sb.KeepOut((1, 0, 0), (0, -1, 0), 10, "Moon")]
    message = declined(about_z(np.pi / 2, constraints=cones))
    assert "'Sun'" in message
    assert "way=long" not in message
    assert "'Moon'" in declined(about_z(np.pi / 2, constraints=cones, way="long"))


@pytest.mark.parametrize(
    "touching",
    [
        lambda now: 1e3 * (now.attitude[2] - 0.2) ** 2,
        lambda now: [1.0, (now.rate[2] / 0.01 - 20) ** 2],
        lambda now: 1 + now.momenta[2],
        lambda now: 1 - now.torque[2] / 0.2,
    ],
)
def test_a_users_margin_is_checked_between_rows(touching):
    flown(about_z(2.5, constraints=[Margin(touching)]))
    lowered = Margin(lambda now: [part - 0.002 for part in Margin(touching).margins(now)])
    assert "with a margin of -0.002" in declined(about_z(2.5, constraints=[lowered]))


@pytest.mark.parametrize("angle", [0, 1])
@pytest.mark.parametrize("constraint", [Undefined("glare"), Margin(lambda now: now.rate[0] * np.nan)])
def test_what_cannot_be_evaluated_is_declined_by_name(angle, constraint):
    assert f"cannot check {constraint}, because " in declined(about_z(angle, constraints=[constraint]))
