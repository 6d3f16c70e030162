"""Constraints, and the problems that carry them."""

import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.conditions.limits import MaxEnergy, MaxPower, MaxRate, MaxTorqueRate

X, Y, Z = np.eye(3)
SUN = sb.KeepOut(X, (1, 1, 1), 20, "Sun")
SLEW = sb.Slew.about(Z, angle_deg=90, constraints=[SUN], limits=sb.Limits(max_rate=0.1), way="long", duration=99)


@pytest.mark.parametrize("seed", range(5))
def test_a_cones_angle_is_scipys(seed):
    random = np.random.default_rng(seed)
    attitude, (boresight, axis) = Rotation.random(rng=random), random.normal(size=(2, 3))
    now, seen = sb.Instant(attitude.as_quat(), (), (), ()), attitude.apply(boresight)
    assert now.inertial(boresight) == pytest.approx(seen)
    angle = np.degrees(np.arctan2(np.linalg.norm(np.cross(seen, axis)), seen @ axis))
    for cone, depth in ((sb.KeepOut(boresight, axis, 80), 80 - angle), (sb.KeepIn(boresight, axis, 80), angle - 80)):
        assert cone.depth_deg(cone.margin(now)) == pytest.approx(depth)
        assert (cone.margin(now) < 0) == (depth > 0)


@pytest.mark.parametrize(
    ("cone", "message"),
    [
        (
            sb.KeepOut(X, (3, 0, 3**0.5), 31, "Sun"),
            "start attitude is inside the keep-out cone 'Sun' of 31 .* is 30 deg",
        ),
        (sb.KeepOut(X, (0, 1, 1), 45.001, "Moon"), "end attitude is inside the keep-out cone 'Moon'.* is 45 deg"),
        (sb.KeepIn(X, X, 89), "end attitude is outside the keep-in cone of 89 deg.* is 90 deg"),
    ],
)
def test_an_end_on_the_wrong_side_of_a_cone_is_refused(cone, message):
    with pytest.raises(sb.InputError, match=message):
        sb.Slew.about(Z, angle_deg=90, constraints=[SUN, cone])
    end = Rotation.from_rotvec(Z * np.pi / 2).as_quat()
    with pytest.raises(sb.InputError, match=message):
        sb.Pointing(sb.Schedule([9], [[0, 0, 0, 1]]), end_attitude=end, constraints=[cone])


def test_an_end_on_the_edge_is_allowed():
    cones = sb.KeepOut(X, (0, 1, 1), 45), sb.KeepIn(X, X, 90)
    assert sb.Slew.about(Z, angle_deg=90, constraints=iter(cones)).all_constraints == cones


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sb.KeepOut((0, 0, 0), X, 10), "boresight of a keep-out cone is zero"),
        (lambda: sb.KeepIn(X, (1, np.nan, 0), 10), "direction of a keep-in cone must be finite"),
        (lambda: sb.KeepOut(X, Y, 0), "must be positive"),
        (lambda: sb.KeepOut(X, Y, 180), "under 180"),
        (lambda: MaxRate(np.nan), "must be finite"),
        (lambda: sb.Limits(max_torque_rate=-1), "max_torque_rate must be positive"),
        (lambda: replace(SLEW, constraints=[sb.KeepOut]), "instance of a Constraint"),
        (lambda: replace(SLEW, constraints="Sun"), "not 'Sun'"),
        (lambda: replace(SLEW, way="lnog"), "did you mean 'long'"),
        (lambda: replace(SLEW, duration=0), "duration must be positive"),
        (lambda: replace(SLEW, spacecraft=replace(sb.SKYSAT, rotor_inertia=None)), "rotor_inertia"),
        (lambda: replace(sb.SKYSAT, rotor_inertia=None, limits=sb.Limits(max_power=1)), "rotor_inertia"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(sb.InputError, match=message):
        make()


def test_the_tighter_of_each_limit_stands():
    craft = replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.05, max_power=9, max_energy=70))
    slew = replace(
        SLEW, spacecraft=craft, limits=sb.Limits(max_rate=0.1, max_power=4), constraints=[SUN, MaxEnergy(60)]
    )
    assert slew.all_constraints == (MaxRate(0.05), MaxPower(4), MaxEnergy(60), SUN)
    assert (slew.limit(MaxPower), slew.limit(MaxTorqueRate)) == (4, None)
    assert craft != sb.SKYSAT


def test_both_ways_round_reach_the_same_attitude():
    slew = sb.Slew.about((1, 2, 3), angle_deg=250)
    short, long = slew.rotations
    assert np.degrees(np.linalg.norm([short, long], axis=1)) == pytest.approx([110, 250])
    assert Rotation.from_rotvec(long).approx_equal(Rotation.from_quat(slew.end_attitude.copy()))
    assert np.array_equal(replace(slew, way="short").rotations, [short])
    assert np.array_equal(replace(slew, way="long").rotations, [long])
    assert len(sb.Slew.about(X, angle_deg=180, way="short").rotations) == 2


def test_replace_keeps_the_rest_and_checks_again():
    assert SLEW.all_constraints == (MaxRate(0.1), SUN)
    changed = replace(SLEW, limits=sb.Limits())
    assert (changed.all_constraints, changed.way, changed.duration) == ((SUN,), "long", 99)
    assert (changed.objective.unit, replace(SLEW, duration=None).objective.unit) == ("J", "s")
    assert replace(SUN, half_angle_deg=60) == sb.KeepOut(X, (2, 2, 2), 60, "Sun") != sb.KeepIn(X, (2, 2, 2), 60, "Sun")
    with pytest.raises(sb.InputError, match="inside"):
        replace(SLEW, constraints=[replace(SUN, half_angle_deg=60)])


def test_a_problem_survives_pickling():
    copy = pickle.loads(pickle.dumps(SLEW))
    assert (copy.all_constraints, copy.way, copy.duration) == ((MaxRate(0.1), SUN), "long", 99)
    assert {copy.spacecraft, *copy.constraints} == {sb.SKYSAT, SUN}


@pytest.mark.parametrize(
    ("record", "name"),
    [(SLEW, "way"), (SLEW, "all_constraints"), (SUN, "half_angle_deg"), (SUN, "side"), (sb.SKYSAT, "limits")],
)
def test_records_are_frozen(record, name):
    with pytest.raises(FrozenInstanceError):
        setattr(record, name, None)
