"""Records are keyed by the code that decides them."""

import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import slewbench as sb
from slewbench.runs import runner, sources, store
from slewbench.runs.makers import describe_methods, stage_code
from slewbench.runs.source_files import compiled_source

RELEASED = Path(__file__).parent.parent / "data" / "format-1" / "run"
SUITE = sb.Suite("turn", (sb.Case("turn", sb.Slew.about((1, 2, 3), angle_deg=20, nodes=8)),))
PLAIN = b'"Text"\nLIMIT = 2\ndef f(x):\n    "Text"\n    return f"{x:.{LIMIT}f} and {x!r} s"\n'
PLUG_IN = """
from pathlib import Path

class Mine:
    name = "mine"
    def sources(self):
        return [Path("program.m")]
    def solve(self, problem):
        from kit import inner
"""


@pytest.fixture(autouse=True)
def solved(in_process, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return in_process


@pytest.fixture
def edit(monkeypatch):
    """Make files of ours read as if a line had been added."""
    edited, usual = [], sources.read_source

    def read(path):
        if path.as_posix().endswith(tuple(edited)):
            return compiled_source(path.read_bytes() + b"\nEDITED = True\n")
        return usual(path)

    monkeypatch.setattr(sources, "read_source", read)
    return edited


def test_comments_and_the_words_of_docstrings_do_not_count():
    dressed = b'''"""A module."""
LIMIT = (2)  # digits

def f(
    x,
):
    """A function."""
    return (f'{x:.{LIMIT}f} an' "d " f'{x!r} s')
'''
    assert compiled_source(dressed) == compiled_source(PLAIN)
    edits = (b"2", b"2.0"), (b"2", b"'2'"), (b"!r", b""), (b"and", b"or"), (b"(x)", b"(x=None)"), (b"(x)", b"(*x)")
    assert len({compiled_source(PLAIN.replace(*each)).digest for each in [(b"", b""), *edits]}) == 7


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("import kit.inner as other", "kit.inner"),
        ("from kit import inner", "kit.inner"),
        ("from ..kit import inner", "..kit.inner"),
        ("from . import inner", ".inner"),
        ("import slewbench as other; other.solve(1)", "slewbench.solve"),
        ("importlib.import_module('kit.inner')", "kit.inner"),
    ],
)
def test_each_way_to_import_is_seen(line, name):
    many_names = "; ".join(f"x{number} = {number}.5" for number in range(300))
    for code in (line, f"def f():\n    {line}", f"{many_names}\n{line}"):
        assert name in compiled_source(code.encode()).imports


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("solvers/nlp/model.py", {"nlp", "polish"}),
        ("solvers/paper/subproblem.py", {"ptr-paper"}),
        ("solvers/refined/rounds.py", {"refined"}),
        ("slewbench/proof/interior.py", {"proof"}),
        ("slewbench/optimality/curvature.py", {"evidence"}),
        ("slewbench/report/page.py", set()),
        ("slewbench/display/rendering.py", set()),
        ("slewbench/display/dataframes.py", set()),
        ("slewbench/_version.py", set()),
        ("slewbench/__init__.py", set()),
        ("solvers/registry.py", set()),
        ("slewbench/referee/taylor.py", "all"),
        ("problems/quaternion.py", "all"),
    ],
)
def test_an_edit_outdates_what_depends_on_it_and_no_more(edit, file, expected):
    def digests():
        code = sources.Sources()
        methods = describe_methods(["ptr", "nlp", "ptr-paper", "eigenaxis", "refined"], code)
        return {name: each["fingerprint"] for name, each in methods.items()} | stage_code(runner.STAGES, code)

    before = digests()
    edit.append(file)
    changed = {name for name, found in digests().items() if found != before[name]}
    assert changed == (set(before) if expected == "all" else expected)


def test_a_digest_is_the_same_in_every_process():
    code = "from slewbench.runs.sources import Sources; print(Sources().of_built_in('ptr'))"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert found.strip() == sources.Sources().of_built_in("ptr")


def test_public_names_are_followed():
    assert sb.initial_guesses.__module__ in sources.Sources().reached(["bench.peers"])
    assert {
        name: getattr(sb, name).__module__ for name in sb.__all__
    }.items() <= sources.Sources()._public_names.items()


def test_a_method_named_like_a_public_function_does_not_count_as_its_use():
    code = b"import slewbench as sb\nclass Mine:\n def solve(self, problem): return sb.Solution(self.inner.solve())"
    assert compiled_source(code).imports == {"slewbench", "slewbench.Solution"}


@pytest.mark.parametrize("file", ["own_method.py", "kit/inner.py", "kit/deep.py", "program.m", "bystander.py"])
def test_a_plug_in_is_keyed_by_its_own_files(file, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "own_method", raising=False)
    Path("kit").mkdir()
    texts = {"own_method.py": PLUG_IN, "kit/inner.py": "from . import deep", "kit/deep.py": "raise SystemExit"}
    for name, text in (texts | {"program.m": "", "bystander.py": ""}).items():
        Path(name).write_text(text)
    before = describe_methods(["own_method:Mine"], sources.Sources())
    Path(file).write_text(Path(file).read_text() + "\nx = 1\n")
    assert (describe_methods(["own_method:Mine"], sources.Sources()) == before) == (file == "bystander.py")
    Path("program.m").unlink()
    with pytest.raises(sb.InputError, match=r"program\.m"):
        describe_methods(["own_method:Mine"], sources.Sources())


def test_rows_of_other_code_are_solved_again_only_when_asked_for(edit, solved):
    first = sb.run(SUITE, "run", methods=["ptr", "eigenaxis"])
    assert sb.outdated(first) == []
    edit.append("solvers/ptr/method.py")
    solved.clear()
    with warnings.catch_warnings(action="error", category=sb.InputNote):
        kept = sb.run(SUITE, "run", methods=["eigenaxis"])
    assert kept.results.equals(first.results)
    assert (solved, sb.outdated(kept), kept.info["methods"]) == ([], ["ptr"], first.info["methods"])
    with pytest.warns(sb.InputNote, match="records of ptr were made by other code"):
        again = sb.run(SUITE, "run", methods=["ptr", "eigenaxis"])
    assert [job.method for job in solved] == ["ptr"]
    assert (sb.outdated(again), again.results["method"].tolist()) == ([], ["ptr", "eigenaxis"])
    edit.clear()
    assert sb.run(SUITE, "run", methods=["ptr"]).results.equals(first.results)


def test_a_stage_is_done_again_by_its_own_code(edit, solved):
    first = sb.run(SUITE, "run", methods=["ptr"], validate=1, restarts=1)
    edit.append("slewbench/optimality/curvature.py")
    solved.clear()
    kept = sb.run(SUITE, "run", methods=["ptr"])
    assert kept.results.equals(first.results)
    assert sb.outdated(kept) == ["evidence"]
    with pytest.warns(sb.InputNote, match="records of evidence were"):
        again = sb.run(SUITE, "run", methods=["ptr"], validate=1, restarts=1)
    assert ([job.method for job in solved], sb.outdated(again)) == (["first-order gaps"], [])


def test_a_released_run_is_solved_again_and_loses_no_record():
    old = sb.load_run(shutil.copytree(RELEASED, "run"))
    assert sb.outdated(old)[0] == "ptr"
    suite = sb.Suite("stored", tuple(sb.Case(name, old.details(name, "ptr").problem) for name in old.results["case"]))
    with pytest.warns(sb.InputNote, match="other code"):
        new = sb.run(suite, "run", methods=["ptr"])
    assert new.results["case"].tolist() == old.results["case"].tolist()
    assert sb.outdated(new) == []
    with store.reading(new.folder) as records:
        assert records.keys() == {*old.results["key"], *new.results["key"]}
        assert len(records.keys()) == 4
