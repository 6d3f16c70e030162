"""SLERP between the rows of an attitude file is within 0.01 degrees of the motion."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation, Slerp

import slewbench as sb
from slewbench.problems.vehicle import dynamics

LABELS = {"epoch": "2026-01-01", "frame": "EME2000"}


def worst_error_deg(problem, trajectory, path):
    def slope(time, state):
        torque = [np.interp(time, trajectory.times, column) for column in trajectory.torques.T]
        return dynamics.derivative(problem.spacecraft, state, np.array(torque))

    times = np.linspace(0, trajectory.duration - 1e-5, 1000)
    true = solve_ivp(slope, (0, times[-1]), problem.start_state, t_eval=times, rtol=1e-9, atol=1e-10).y[:4].T
    read = sb.load_schedule(path)
    between = Slerp(read.times, Rotation.from_quat(read.attitudes.copy()))(times)
    return np.degrees((between.inv() * Rotation.from_quat(true)).magnitude().max())


@pytest.mark.parametrize("flown", [False, True])
@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ("eigenaxis", sb.Slew.about((1, 0, 0), angle_deg=30)),
        ("eigenaxis", sb.Slew.about((1, 2, 3), angle_deg=20, way="long")),
        ("ptr", sb.Slew.about((1, 2, 3), angle_deg=120)),
        ("refined", sb.Slew.about((1, 2, 3), angle_deg=40)),
    ],
)
def test_a_slew(tmp_path, method, problem, flown):
    trajectory = sb.solve(problem, method).trajectory
    sb.save_trajectory(trajectory, tmp_path / "out.aem", problem=problem if flown else None, **LABELS)
    assert worst_error_deg(problem, trajectory, tmp_path / "out.aem") < 0.01


def test_rows_far_apart_are_flown_or_else_noted(tmp_path):
    problem = sb.Slew.about((1, 2, 3), angle_deg=170, nodes=6, start_momentum=(0.4, -0.4, 0.2, 0))
    trajectory = sb.solve(problem).trajectory
    sb.save_trajectory(trajectory, tmp_path / "out.aem", problem=problem, **LABELS)
    assert worst_error_deg(problem, trajectory, tmp_path / "out.aem") < 0.01
    with pytest.warns(sb.InputNote, match="far apart"):
        sb.save_trajectory(trajectory, tmp_path / "out.aem", **LABELS)


def test_labels_that_nothing_gave_are_noted(tmp_path):
    trajectory = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=3), "eigenaxis").trajectory
    with pytest.warns(sb.InputNote, match="nothing dates"), pytest.warns(sb.InputNote, match="written as EME2000"):
        sb.save_trajectory(trajectory, tmp_path / "out.aem")
