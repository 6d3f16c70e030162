"""A model of `refined`'s slews, on a grid small enough to solve here."""

import numpy as np
import pytest

import slewbench as sb
from slewbench.model import building
from slewbench.problems.maneuvers import grid

ROLL = 2 * np.sqrt(8.5 / (4 * 0.68 * 0.06))
"""SkySat's bang-bang time about x, per root radian: 2 sqrt(inertia / torque)."""


def test_a_new_model_has_the_true_optimum_and_not_the_meshs(cli, monkeypatch):
    point = next(case for case in sb.load_suite("slew-grid").cases if case.name == "a001+090")
    run = sb.run(sb.Suite("one", (point,)), "run", methods=["ptr", "refined"], jobs=1)
    axes = grid.grid_axes()[[1, 30, 60, 90]]
    monkeypatch.setattr(building, "_signed_axes", lambda: np.vstack([axes, -axes]))
    monkeypatch.setattr(building, "ANGLES_DEG", np.array([10.0, 90.0, 180.0]))
    monkeypatch.setattr(building, "CHECKS", 3)
    monkeypatch.setattr(grid, "AXES", len(axes))
    assert cli("model run").code == 0
    model = sb.SlewModel.load("run/model.json")
    ptr, refined = run.results["objective"]
    assert model.times[0, 1] == pytest.approx(refined, rel=1e-6) != ptr
    assert model.accuracy["method"] == "refined"
    assert 0 < model.discretisation < 1e-5  # on 30 nodes it is 1 / (6 x 29^2), or 2e-4
    tiny = [np.sin(5e-5), 0, 0, np.cos(5e-5)]
    assert ROLL * 1e-2 < model.time([0, 0, 0, 1], tiny, safe=True) < ROLL * 1e-2 * (1 + 1e-5)
    assert cli("model run/model.json --method=ptr").code == 2
