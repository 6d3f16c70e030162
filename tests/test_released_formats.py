"""Files stored by released versions. They are never made again: each must open whole for ever."""

import shutil
from pathlib import Path

import pytest

import slewbench as sb

STORED = Path(__file__).parent / "data" / "format-1"


def test_a_run_opens_whole(tmp_path, cli):
    run = sb.load_run(shutil.copytree(STORED / "run", tmp_path / "run"))
    assert len(run.results) == 2
    for row in run.results.itertuples():
        problem, trajectory, history = run.details(row.case, row.method)
        verdict = sb.verify(problem, trajectory)
        assert verdict.verified
        assert verdict.objective == pytest.approx(row.objective, rel=1e-6)
        assert history
    assert cli("report run").code == 0


def test_a_model_gives_its_stored_values():
    model = sb.SlewModel.load(STORED / "model.json")
    half_turn = [*model.axes[0] * 0.999999999, 1e-7]
    assert model.time([0, 0, 0, 1], half_turn) == pytest.approx(model.times[0, -1], rel=2e-3)
    assert model.energy([0, 0, 0, 1], half_turn) == pytest.approx(model.energies[0, -1], rel=2e-3)


@pytest.mark.parametrize(
    ("name", "opened", "load"), [("run/run.json", "run", sb.load_run), ("model.json", "model.json", sb.SlewModel.load)]
)
def test_a_later_format_is_refused(tmp_path, name, opened, load):
    file = shutil.copytree(STORED, tmp_path / "copy") / name
    file.write_text(file.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(sb.InputError, match="format version 99"):
        load(tmp_path / "copy" / opened)
