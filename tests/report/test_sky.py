"""The panels that constraints add to a flight's figure."""

from dataclasses import replace

import numpy as np
import pytest

import slewbench as sb
from slewbench.problems.conditions.constraints import Undefined
from slewbench.report.flight_plots import flight_figure

YAW = sb.Slew.about((0, 0, 1), angle_deg=20)


def figure_of(**changes):
    return flight_figure(replace(YAW, **changes), sb.solve(YAW, "eigenaxis").trajectory, "yaw")


def maps(figure):
    return [axes for axes in figure.axes if "boresight" in axes.get_xlabel()]


def test_there_is_a_map_for_each_boresight_and_none_without_cones():
    assert len(figure_of().axes) == 6
    cones = [
        sb.KeepOut((1, 0, 0), (0, 0, 1), 9),
        sb.KeepIn((2, 0, 0), (1, 0, 0), 80),
        sb.KeepOut((0, 1, 0), (0, 0, 1), 9),
    ]
    assert len(maps(figure_of(constraints=cones))) == 2


@pytest.mark.parametrize(
    "cone",
    [
        sb.KeepOut((1, 0, 0), (0, 0.1, 1), 40),
        sb.KeepOut((1, 0, 0), (-1, 0, 0.2), 40),
        sb.KeepOut((1, 0, 0), (-1, 0, 0), 120),
        sb.KeepIn((1, 0, 0), (1, 1, 1), 100),
    ],
    ids=["pole", "seam", "wide", "keep-in"],
)
def test_the_shade_has_the_area_of_the_forbidden_sky(cone):
    """The map is equal-area, and a cap is (1 - cos a) / 2 of the sphere."""
    (axes,) = maps(figure_of(constraints=[cone]))
    rings = [ring for path in axes.collections[0].get_paths() for ring in path.to_polygons()]
    area = abs(sum(x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in map(np.transpose, rings))) / 2
    cap = (1 - np.cos(np.radians(cone.half_angle_deg))) / 2
    assert area / (2 * np.pi) == pytest.approx(cap if isinstance(cone, sb.KeepOut) else 1 - cap, rel=0.01)


def test_a_spacecrafts_own_limit_is_drawn():
    figure = figure_of(spacecraft=replace(sb.SKYSAT, limits=sb.Limits(max_power=1.25)), limits=sb.Limits(max_power=2))
    (power,) = (axes for axes in figure.axes if axes.get_ylabel() == "power (W)")
    assert [line.get_ydata()[0] for line in power.lines if line.get_linestyle() == "--"] == [1.25]


def test_a_constraint_that_is_not_loaded_is_named():
    assert figure_of(constraints=[Undefined("Smear")]).axes[-1].get_legend_handles_labels()[1] == ["Smear: unknown"]
