"""Gaps between answers on the same nodes."""

import shutil
from pathlib import Path

import pytest

import slewbench as sb

STORED = Path(__file__).parent.parent / "data" / "format-1" / "run"


@pytest.mark.usefixtures("in_process")
def test_the_same_mesh_gap_leaves_out_what_the_mesh_costs(tmp_path):
    """About x the eigenaxis slew is the optimum, and a switch spread over one of n intervals costs 1 / (6 n^2)."""
    suite = sb.Suite("roll", (sb.Case("roll", sb.Slew.about((1, 0, 0), angle_deg=40, nodes=12)),))
    run = sb.run(suite, tmp_path, methods=["ptr", "eigenaxis"], jobs=1)
    ptr, eigenaxis = run.results.itertuples()
    assert (ptr.on_mesh, eigenaxis.on_mesh) == (True, False)
    assert (ptr.same_mesh_gap, eigenaxis.gap) == (0, 0)
    assert (ptr.gap, -eigenaxis.same_mesh_gap) == pytest.approx([1 / (6 * 11**2)] * 2, rel=0.03)


def test_rows_as_many_as_the_nodes_are_not_yet_the_mesh():
    result = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=40, nodes=4), "eigenaxis")
    assert (len(result.trajectory), result.row()["on_mesh"]) == (4, False)


@pytest.mark.usefixtures("in_process")
def test_a_released_run_gains_the_column_when_it_is_resumed(tmp_path):
    old = sb.load_run(shutil.copytree(STORED, tmp_path / "run"))
    assert old.results[["on_mesh", "same_mesh_gap", "first_order_gap", "saddle", "lower_bound"]].isna().all(axis=None)
    cases = tuple(sb.Case(name, old.details(name, "ptr").problem) for name in old.results["case"])
    rows = sb.run(sb.Suite("stored", cases), old.folder, methods=["eigenaxis"], jobs=1).results
    kept = rows[rows["method"] == "ptr"]
    assert kept["time_total_s"].tolist() == old.results["time_total_s"].tolist()
    assert kept["same_mesh_gap"].tolist() == [0, 0]
