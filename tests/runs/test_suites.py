"""The built-in suites."""

import hashlib
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.runs.constrained import constrained_slews


def parts(case):
    return set(case.name.rpartition("-")[0].split("+"))


def test_the_constrained_cases_never_change():
    """Published results name these cases. The digest is of their rounded settings."""
    cases = dict(constrained_slews(sb.SKYSAT))
    assert len(cases) == 100
    assert hashlib.sha256(json.dumps(cases, sort_keys=True).encode()).hexdigest()[:12] == "5ee1fb0fcdf9"


def test_a_constrained_cases_name_tells_its_kind():
    for case in sb.load_suite("constrained").cases:
        slew, limits = case.problem, case.problem.limits
        has = {
            "rate": limits.max_rate,
            "power": limits.max_power,
            "energy": limits.max_energy,
            "torque-rate": limits.max_torque_rate,
            "cones": slew.constraints_of(sb.KeepOut),
            "keep-in": slew.constraints_of(sb.KeepIn),
            "momentum": slew.start_momentum.any(),
            "moving": slew.start_rate.any() and slew.end_rate.any(),
            "least-energy": slew.duration,
        }
        assert {name for name, value in has.items() if value} == parts(case)
        assert (slew.spacecraft, slew.nodes) == (sb.SKYSAT, 30)


def test_every_cone_blocks_the_eigenaxis_path_and_clears_the_ends():
    for case in sb.load_suite("constrained").cases:
        path = Rotation.from_rotvec(np.linspace(0, 1, 200)[:, None] * case.problem.rotation)
        for cone in case.problem.constraints:
            angles = np.degrees(np.arccos(path.apply(cone.boresight) @ cone.direction))
            clearance = (angles - cone.half_angle_deg) * (1 if isinstance(cone, sb.KeepOut) else -1)
            assert clearance.min() < -4 and clearance[[0, -1]].min() > 5


@pytest.mark.parametrize("name", ["skysat", "cubesat", "observatory"])
def test_limits_bind_and_ends_can_be_held_on_any_spacecraft(name):
    craft = sb.load_spacecraft(name)
    for case in sb.load_suite("constrained", spacecraft=craft).cases:
        slew = case.problem
        free = sb.solve(sb.Slew(end_attitude=slew.end_attitude, spacecraft=craft), "eigenaxis")
        peaks = np.radians(free.verdict.peak_rate_deg_s), free.verdict.peak_power_w, free.energy_j
        for limit, peak in zip(
            (slew.limits.max_rate, slew.limits.max_power, slew.limits.max_energy), peaks, strict=True
        ):
            assert limit is None or limit < 0.7 * peak
        assert slew.duration is None or slew.duration > 1.1 * free.objective
        # Angular momentum is conserved in inertial axes, and the wheels hold what the body does not.
        total = craft.inertia @ slew.start_rate + slew.start_momentum @ craft.wheel_axes
        held = Rotation.from_quat(slew.end_attitude).inv().apply(total) - craft.inertia @ slew.end_rate
        assert (np.abs(np.linalg.pinv(craft.wheel_axes.T) @ held) < craft.max_momentum).all()


def test_kinds_that_a_spacecraft_cannot_have_are_left_out():
    cases = sb.load_suite("constrained", spacecraft=sb.load_spacecraft("betts")).cases
    assert set().union(*map(parts, cases)) == {"rate", "torque-rate", "cones", "keep-in", "moving"}


def test_limits_are_scaled_within_the_spacecrafts_own():
    craft = replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.01, max_power=0.1))
    for slew in (case.problem for case in sb.load_suite("constrained", spacecraft=craft).cases):
        assert (slew.limits.max_rate or 0) < 0.01 and (slew.limits.max_power or 0) < 0.1
        assert np.linalg.norm([slew.start_rate, slew.end_rate], axis=1).max() < 0.01
        assert (slew.duration or np.inf) > np.linalg.norm(slew.rotation) / 0.01


def test_meltons_eigenaxis_path_crosses_the_centre_of_the_sun():
    case = sb.load_suite("literature").cases[-1]
    sun = case.problem.constraints[0]
    assert (case.name, case.labels["published"], case.problem.nodes) == ("melton", 3.5, 60)
    assert Rotation.from_rotvec(case.problem.rotation * 60 / 135).apply(sun.boresight) == pytest.approx(
        sun.direction, abs=1e-4
    )


def test_a_changed_problem_has_no_published_optimum():
    assert "published" not in sb.load_suite("literature", limits=sb.Limits(max_rate=0.1)).cases[0].labels


@pytest.mark.usefixtures("in_process")
def test_a_case_may_have_any_name(tmp_path):
    names = ["NA", "null", "007", "nan", "True", "=1+1"]
    cases = "".join(f'[[slew]]\nname = "{name}"\naxis = [1, 0, 0]\nangle_deg = 20\n' for name in names)
    (tmp_path / "suite.toml").write_text(cases)
    sb.run(sb.load_suite(tmp_path / "suite.toml"), methods=["eigenaxis"], out=tmp_path / "run", jobs=1)
    run = sb.load_run(tmp_path / "run")
    assert run.results["case"].tolist() == names
    assert all(run.trajectory(name, "eigenaxis").duration > 0 for name in names)
