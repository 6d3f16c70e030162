import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems import quaternion
from slewbench.problems.maneuvers import grid
from slewbench.problems.vehicle.dynamics import derivative, total_momentum


@given(st.integers(0, 10**6))
def test_quaternions_agree_with_scipy(seed):
    first, second = Rotation.random(2, rng=seed)
    p, q, vector = first.as_quat(), second.as_quat(), np.array([1.0, -2.0, 0.5])
    assert Rotation.from_quat(quaternion.multiply(p, q)).approx_equal(first * second)
    assert quaternion.rotate(p, vector) == pytest.approx(first.apply(vector))
    assert quaternion.to_rotation_vector(quaternion.relative(p, -q)) == pytest.approx(
        (first.inv() * second).as_rotvec()
    )
    assert quaternion.angle_between(p, q) == pytest.approx((first.inv() * second).magnitude())


def test_wheels_conserve_inertial_momentum():
    random = np.random.default_rng(0)
    state = np.concatenate([Rotation.random(rng=1).as_quat(), 0.1 * random.normal(size=7)])
    slope = derivative(sb.SKYSAT, state, 0.05 * random.normal(size=4))
    ahead, behind = (
        Rotation.from_quat(x[:4]).apply(total_momentum(sb.SKYSAT, x[4:7], x[7:]))
        for x in (state + 1e-5 * slope, state - 1e-5 * slope)
    )
    assert (ahead - behind) / 2e-5 == pytest.approx(np.zeros(3), abs=1e-8)


def test_a_slew_goes_the_short_way():
    assert sb.Slew.about((0, 0, 2), angle_deg=350).rotation == pytest.approx(np.radians([0, 0, -10]))
    assert not sb.Slew.about((0, 0, 2), angle_deg=360).rotation.any()
    assert sb.Slew(end_attitude=[0, 1, 0, 0]).rotation == pytest.approx(sb.Slew(end_attitude=[0, -1, 0, 0]).rotation)


def test_the_grid():
    points = grid.grid()
    assert len({point.name for point in points}) == 8800
    assert (points[0].name, points[-1].name) == ("a000-180", "a099+180")
    assert np.abs(grid.grid_axes().mean(axis=0)).max() < 0.01
    sample = grid.sample()
    assert len(set(sample)) == 200
    assert (len({point.axis for point in sample}), len({point.angle_deg for point in sample})) == (100, 88)


def test_targets_off_the_grid_get_nodes(short_schedule):
    problem = sb.Pointing(short_schedule)
    assert problem.node_times.tolist() == sorted([*range(41), 14.5])
    assert problem.node_times[problem.target_nodes].tolist() == short_schedule.times.tolist()


def test_a_wheel_axis_near_unit_length_is_used_as_typed():
    spacecraft = sb.Spacecraft(
        inertia=[1, 1, 1], wheel_axes=[[0.995, 0, 0], [0, 2, 0], [0, 0, 1]], max_torque=1, max_momentum=1
    )
    assert spacecraft.wheel_axes.diagonal().tolist() == [0.995, 1, 1]
    assert len(spacecraft.notes) == 1
