"""What publishing refuses, and the figures that it writes."""

import re
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest

from bench import cells, publish, steps, tables
from bench.manifest import Manifest, RefusalError, clean_code

ROOT = Path(__file__).parent.parent.parent


def test_no_published_file_has_been_edited():
    assert Manifest(ROOT / "results").differences() == []


def test_one_code_made_all_that_is_published():
    done = Manifest(ROOT / "results").steps
    assert set(done) == set(publish.STEPS)
    assert len({step["code"] for step in done.values()}) == 1


def test_the_pages_say_what_the_results_do():
    for path, text in tables.pages(ROOT).items():
        assert path.read_text() == text, "run `python -m bench.publish tables`"


def commit(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    for command in ("init -q", "add .", "-c user.name=test -c user.email=test -c commit.gpgsign=false commit -qm test"):
        subprocess.run(["git", *command.split()], cwd=folder, check=True)


@pytest.fixture
def project(tmp_path, monkeypatch):
    commit(tmp_path, {"solvers/a.py": "1", "README.md": "", "docs/other.md": "", "results/README.md": ""})
    monkeypatch.setattr(publish, "ROOT", tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["solvers/a.py", "solvers/new.py", "docs/other.md"])
def test_a_dirty_tree_is_refused_but_for_the_outputs(project, name):
    clean = clean_code(project)
    for output in ("README.md", "results/new.json"):
        (project / output).write_text("written")
    assert clean_code(project) == clean
    (project / name).write_text("edited")
    with pytest.raises(RefusalError, match=name):
        clean_code(project)


def test_steps_from_other_code_or_with_edited_files_are_not_built_on(project):
    def write(name):
        (path := project / "results" / name).write_text("1\n")
        return [path]

    fake = SimpleNamespace(results=project / "results", quick_grid=lambda: write("grid"), model=lambda: write("model"))
    for spoil in (lambda: commit(project, {"solvers/a.py": "2"}), lambda: (fake.results / "grid").write_text("2\n")):
        publish.do_step("quick-grid", fake)
        commit(project, {"docs/other.md": repr(spoil)})
        publish.do_step("model", fake)
        spoil()
        with pytest.raises(RefusalError, match="quick-grid"):
            publish.do_step("model", fake)


def test_the_manifest_finds_edits_additions_and_losses(tmp_path):
    (run := tmp_path / "run").mkdir()
    for name in ("edited", "lost", "same"):
        (run / name).write_bytes(b"1\n")
    Manifest(tmp_path).record("step", {}, [run])
    assert Manifest(tmp_path).differences() == []
    (run / "lost").unlink()
    for name, text in {"edited": b"2\n", "added": b"", "same": b"1\r\n"}.items():
        (run / name).write_bytes(text)
    assert Manifest(tmp_path).differences() == ["run/added", "run/edited", "run/lost"]


def test_a_withdrawn_step_takes_its_own_files_with_it(tmp_path):
    (tmp_path / "run").mkdir()
    for name in ("run/table", "figures", "kept"):
        (tmp_path / name).write_text("1")
    Manifest(tmp_path).record("old", {}, [tmp_path / "run", tmp_path / "figures"])
    Manifest(tmp_path).record("new", {}, [tmp_path / "kept"])
    Manifest(tmp_path).withdraw("old")
    assert {path.name for path in tmp_path.iterdir()} == {"kept", "manifest.json"}
    assert list(Manifest(tmp_path).steps) == ["new"]


def test_rows_of_other_code_are_refused(tmp_path):
    with pytest.raises(RefusalError, match="other code"):
        steps.refuse_outdated(shutil.copytree(ROOT / "tests" / "data" / "format-1" / "run", tmp_path / "run"))


def test_only_the_marked_parts_of_a_page_are_written():
    page = "mine\n<!-- generated: part -->\n{}<!-- end -->\nmine too\n"
    assert tables.filled(page.format("by hand\n"), SimpleNamespace(part=lambda: r"\1")) == page.format("\n\\1\n\n")


def test_figures_are_rounded_and_have_no_exponent():
    assert [cells.figure(value) for value in (1234.5, 100, 0.000012345, 0)] == ["1,230", "100", "0.0000123", "0"]
    assert [cells.percent(share) for share in (0.000344, 0.194, -1e-9)] == ["0.034%", "19.4%", "<0.0001%"]
    assert [cells.duration(seconds) for seconds in (0.0012, 26, float("nan"))] == ["1.2 ms", "26 s", ""]


def test_asv_takes_no_helper_for_a_benchmark():
    named = re.compile(r"^(?:def |from .* import .*\b)(?:time|timeraw|mem|peakmem|track)_", re.MULTILINE)
    assert [path.name for path in (ROOT / "bench").rglob("*.py") if named.search(path.read_text())] == []
