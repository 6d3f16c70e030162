from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import slewbench as sb

SEEDS = st.integers(0, 10**6)


def time_of(slew, method="ptr"):
    result = sb.solve(slew, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result.objective


@given(SEEDS, st.booleans(), st.floats(-3, 3))
def test_scaling_inertia_and_limits_together_keeps_the_time(random_slew, seed, moving, exponent):
    slew, factor = random_slew(seed, moving), 10**exponent
    sizes = {name: factor * getattr(slew.spacecraft, name) for name in ("inertia", "max_torque", "max_momentum")}
    scaled = replace(slew, spacecraft=replace(slew.spacecraft, **sizes), start_momentum=factor * slew.start_momentum)
    assert time_of(scaled) == pytest.approx(time_of(slew), rel=1e-4)


@given(SEEDS, st.booleans())
def test_rotating_the_body_frame_keeps_the_time(random_slew, seed, moving):
    slew, turn = random_slew(seed, moving), Rotation.random(rng=seed)
    matrix, old = turn.as_matrix(), slew.spacecraft
    rotated = replace(
        slew,
        spacecraft=replace(old, inertia=matrix @ old.inertia @ matrix.T, wheel_axes=old.wheel_axes @ matrix.T),
        start_attitude=turn.inv().as_quat(),
        end_attitude=(Rotation.from_quat(slew.end_attitude.copy()) * turn.inv()).as_quat(),
        start_rate=matrix @ slew.start_rate,
        end_rate=matrix @ slew.end_rate,
    )
    assert time_of(rotated) == pytest.approx(time_of(slew), rel=1e-4)


@pytest.mark.parametrize("moving", [False, True])
@settings(max_examples=2)
@given(seed=SEEDS)
def test_nlp_and_ptr_agree(random_slew, moving, seed):
    slew = random_slew(seed, moving)
    assert time_of(slew, "nlp") == pytest.approx(time_of(slew), rel=1e-3)


@pytest.mark.parametrize("name", ["cubesat", "observatory"])
def test_they_agree_on_the_examples(name):
    slew = sb.Slew.about((1, -2, 1), angle_deg=100, spacecraft=sb.load_spacecraft(name))
    assert time_of(slew, "nlp") == pytest.approx(time_of(slew), rel=1e-3)
