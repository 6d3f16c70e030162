"""The figure of Pontryagin's conditions."""

import numpy as np
import pytest

import slewbench as sb
from slewbench.report.pontryagin import pontryagin_figure
from slewbench.report.style import save_figure


@pytest.mark.parametrize("body", ["skysat", "bilimoria-wie"])
def test_each_torque_opposes_its_switching_function(body, tmp_path):
    spacecraft = sb.load_spacecraft(body)
    slew = sb.Slew.about((1, 2, 3), angle_deg=100, spacecraft=spacecraft)
    figure = pontryagin_figure(slew, sb.solve(slew, "ptr").trajectory, "a $ in a name")
    assert len(figure.axes) == spacecraft.actuators + 3
    for axes in figure.axes[: spacecraft.actuators]:
        torque, (times, switching) = axes.lines[0].get_data(), axes.lines[1].get_data()
        clear = np.abs(switching) > np.abs(switching).max() / 3
        assert np.interp(times[clear], *torque) == pytest.approx(-np.sign(switching[clear]), abs=1e-3)
    save_figure(figure, tmp_path / "figure.png")


def test_no_figure_without_a_gap():
    assert pontryagin_figure(sb.Slew.about((1, 0, 0), angle_deg=0), sb.Trajectory([0], np.zeros((1, 4))), "") is None
