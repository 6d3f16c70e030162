"""Who may import whom."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import slewbench as sb

ROOT = Path(__file__).parent.parent


def imports(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("problems", ("slewbench.problems",)),
        ("solvers", ("slewbench.problems", "slewbench.compiling", "slewbench.solvers")),
        ("slewbench/referee", ("slewbench.problems", "slewbench.compiling", "slewbench.referee")),
        ("slewbench/optimality", ("slewbench.problems", "slewbench.referee", "slewbench.optimality")),
        ("slewbench/proof", ("slewbench.problems", "slewbench.formats", "slewbench.referee", "slewbench.proof")),
    ],
)
def test_layers(folder, allowed):
    assert [
        name for name in imports(folder) if name.startswith(("slewbench", "bench")) and not name.startswith(allowed)
    ] == []


def modules():
    """Each file by its dotted name, with `__init__` written out."""
    packages = {"slewbench": "slewbench", "problems": "slewbench.problems", "solvers": "slewbench.solvers"}
    return {
        ".".join([package, *file.relative_to(ROOT / folder).with_suffix("").parts]): file
        for folder, package in packages.items()
        for file in (ROOT / folder).rglob("*.py")
    }


def imported_modules(file, known):
    """Those inside functions and under TYPE_CHECKING too."""
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                home = getattr(node, "module", alias.name)
                member = f"{home}.{alias.name}"
                names = member, f"{member}.__init__", home, f"{home}.__init__"
                yield from [name for name in names if name in known][:1]


def test_no_circle_among_modules_or_among_folders():
    """In each folder, the files and the folders that it holds can be put in an order in which imports go one way."""
    known, graphs = modules(), defaultdict(lambda: defaultdict(set))
    for name, file in known.items():
        for other in set(imported_modules(file, known)) - {name}:
            ours, theirs = name.split("."), other.split(".")
            depth = next(depth for depth, part in enumerate(ours) if part != theirs[depth])
            graphs[".".join(ours[:depth])][ours[depth]].add(theirs[depth])
    circles = {}
    for folder, graph in graphs.items():
        try:
            TopologicalSorter(graph).prepare()
        except CycleError as error:
            circles[folder] = " imports ".join(reversed(error.args[1]))
    assert circles == {}


def test_problems_need_no_solver():
    assert {name.split(".")[0] for name in imports("problems")} - set(sys.stdlib_module_names) == {
        "astropy_iers_data",
        "erfa",
        "numpy",
        "pandas",  # for an annotation alone, as the next test shows
        "scipy",
        "slewbench",
    }


def test_a_problem_loads_no_reader_solver_or_display():
    code = "import sys, slewbench as sb; sb.Pointing(sb.paper_schedule(2)); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "pandas" not in loaded
    assert {name.split(".")[1] for name in loaded if name.startswith("slewbench.")} == {"problems", "_version"}


def test_bench_uses_the_public_api():
    assert {name for name in imports("bench") if name.startswith("slewbench")} == {"slewbench"}


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs" / "api.md").read_text()
    for name in sb.__all__:
        assert getattr(sb, name) is not None
        assert f"`{name}" in manual


def test_the_parser_loads_nothing_heavy():
    code = "import sys; from slewbench.cli.parser import build; build().format_help(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
