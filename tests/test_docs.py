"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# `sh` blocks are run. Commands that install things or take minutes are in `console` blocks.
BLOCKS = re.compile(r"^```(python|sh|toml|csv)(?: title=\"(.+?)\")?\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCKS.search(page.read_text())], ids=lambda page: page.stem
)
def test_examples(page, cli, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path.cwd())])
    Path("results").symlink_to(ROOT / "results")
    assert cli("examples").code == 0
    names = {}
    for language, title, code in BLOCKS.findall(page.read_text()):
        if title:
            Path(title).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                called = cli("", *arguments)
                assert (program, called.code) == ("slewbench", 0), f"{line}\n{called.err}"


def test_the_worked_solver_is_short():
    blocks = BLOCKS.findall((ROOT / "docs" / "adding-a-solver.md").read_text())
    (solver,) = (code for _, title, code in blocks if title.endswith(".py"))
    assert len(solver.splitlines()) < 40


def test_the_worked_constraint_is_short():
    blocks = BLOCKS.findall((ROOT / "docs" / "constraints.md").read_text())
    (constraint,) = (code for _, title, code in blocks if title.endswith(".py"))
    assert len(constraint.splitlines()) < 20


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "results" / "README.md"], ids=lambda page: f"{page.parent.name}/{page.stem}"
)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
