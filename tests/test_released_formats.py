"""Files stored by released versions. They are never made again: each must open whole for ever."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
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


@pytest.mark.usefixtures("in_process")
def test_a_plain_problem_is_written_and_keyed_as_it_was_released(tmp_path):
    old = sb.load_run(shutil.copytree(STORED / "run", tmp_path / "run"))
    before = stored_problems(old.folder)
    cases = tuple(sb.Case(name, old.details(name, "ptr").problem) for name in old.results["case"])
    new = sb.run(sb.Suite("stored", cases), tmp_path / "new", methods=["eigenaxis"], jobs=1)
    assert stored_problems(new.folder) == before
    assert new.results["problem_key"].tolist() == old.results["problem_key"].tolist()
    assert (new.info["format_version"], store_version(new.folder)) == (1, 1)
    for name in ("spacecraft", "slew_limits"):
        assert new.info["settings"][name] == old.info["settings"][name]


@pytest.mark.usefixtures("in_process")
def test_a_released_run_rises_to_format_2_only_when_it_needs_to_and_keeps_its_rows(tmp_path):
    old = sb.load_run(shutil.copytree(STORED / "run", tmp_path / "run"))
    plain = old.details("slew", "ptr").problem
    for problem, version in ((plain, 1), (replace(plain, way="short"), 2), (plain, 2)):
        run = sb.run(sb.Suite("stored", (sb.Case("slew", problem),)), old.folder, methods=["eigenaxis"], jobs=1)
        assert (run.info["format_version"], store_version(run.folder)) == (version, version)
    assert run.results.set_index("method").loc["ptr", "objective"] == old.results["objective"][0]


def test_a_model_is_saved_as_it_was_released(tmp_path):
    sb.SlewModel.load(STORED / "model.json").save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == (STORED / "model.json").read_bytes()


def stored_problems(folder):
    with closing(sqlite3.connect(folder / "records.sqlite")) as records:
        return sorted(records.execute("SELECT * FROM problems"))


def store_version(folder):
    with closing(sqlite3.connect(folder / "records.sqlite")) as records:
        return records.execute("PRAGMA user_version").fetchone()[0]
