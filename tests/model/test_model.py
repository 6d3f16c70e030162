import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.cli import main


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """From a run that has a part of the grid, so that both its rows and fresh solves are used."""
    folder = tmp_path_factory.mktemp("run")
    sb.run("slew-sample", folder, methods=["ptr"], jobs=1)
    assert main(["model", str(folder), "--method=ptr"]) == 0
    return folder / "model.json"


def test_the_model(path, cli):
    """One test, so that the model is built once however the tests are shared out."""
    model = sb.SlewModel.load(path)
    check_fits(model)
    check_accuracy(model)
    check_shapes(model)
    check_table(path, model, cli)
    query = f"slewbench.SlewModel.load({str(path)!r}).time([0, 0, 0, 1], [1, 0, 0, 0])"
    code = f"import sys, slewbench; {query}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "cvxpy", "pyomo", "casadi", "qoco", "scipy"} & set(loaded)


def check_fits(model):
    for axis in "xy":
        assert [model.fits[axis][name] for name in ("a", "b", "c_nodes")] == pytest.approx(
            [14.4371, 0.5, 78.0329], rel=5e-3
        )
        # The torque reverses over one of the 29 intervals, which takes a 58th off the peak momentum.
        assert model.fits[axis]["c"] == pytest.approx(78.125 * (57 / 58) ** 2, rel=1e-3)
    assert [model.fits["z"][name] for name in "ab"] == pytest.approx([19.7292, 0.5033], rel=5e-3)


def check_accuracy(model):
    assert model.accuracy["errors"]["time, model"]["median"] < 3e-3
    assert model.accuracy["safe_too_short"] <= 1
    starts, ends = Rotation.random(200, rng=7).as_quat(), Rotation.random(200, rng=8).as_quat()
    slews = [sb.Slew(start_attitude=start, end_attitude=end) for start, end in zip(starts, ends, strict=True)]
    times, energies = np.array([(result.objective, result.energy_j) for result in map(sb.solve, slews)]).T
    safe = model.time(starts, ends, safe=True)
    assert np.median(np.abs(model.time(starts, ends) / times - 1)) < 3e-3
    assert np.median(np.abs(model.energy(starts, ends) / energies - 1)) < 3e-2
    assert (safe < times).sum() <= 1
    assert (safe <= (1 + 1 / 29**2) * np.array([sb.solve(slew, "eigenaxis").objective for slew in slews])).all()


def check_shapes(model):
    attitudes = Rotation.random(5, rng=1).as_quat()
    table = model.time(attitudes[:, None], -attitudes)
    assert table.shape == (5, 5)
    assert table.diagonal().tolist() == [0] * 5
    assert model.time(attitudes[1], attitudes[2]) == pytest.approx(table[1, 2])
    tiny = Rotation.from_rotvec([1e-4, 0, 0]).as_quat()
    assert model.time([0, 0, 0, 1], tiny) == pytest.approx(14.4338e-2, rel=2e-3)
    with pytest.raises(sb.InputError, match="unit quaternion"):
        model.time([0, 0, 0, 2], tiny)


def check_table(path, model, cli):
    Path("list.csv").write_text("name,qw,qx,qy,qz\n=nadir,1,0,0,0\nleft,0.8,0.6,0,0\n")
    assert cli("model --attitudes=list.csv --table=table.csv", path).code == 0
    header, *rows = csv.reader(Path("table.csv").read_text().splitlines())
    assert header == ["fromPO", "toPO", "time", "energy"]
    assert [row[:2] for row in rows] == [
        ["'=nadir", "'=nadir"],
        ["'=nadir", "left"],
        ["left", "'=nadir"],
        ["left", "left"],
    ]
    assert float(rows[1][2]) == pytest.approx(model.time([0, 0, 0, 1], [0.6, 0, 0, 0.8]))
