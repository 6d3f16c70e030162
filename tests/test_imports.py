"""Who may import whom."""

import ast
import subprocess
import sys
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
