"""The cache of compiled code: never stale, never fatal, and honest about when it compiles."""

import errno
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

import slewbench as sb
from slewbench import caches, compiling

ROOT = Path(__file__).parent.parent
SAYS_COMPILING = "slewbench is compiling"
KERNELS = """
from slewbench.compiling import cached_njit
from slewbench.problems.factor import FACTOR

@cached_njit()
def scale(x):
    return FACTOR * x

@cached_njit()
def negate(x):
    return -x
"""
PROGRAM = """
import os
from slewbench.solvers.scaling import negate, scale
print(negate(scale(-21)), os.getenv("MPLCONFIGDIR"), os.getenv("IDAES_DATA"))
"""


def python(folder, program, **environment):
    environment = {"PATH": os.environ["PATH"], "HOME": str(folder / "home"), "TMPDIR": str(folder)} | environment
    command = [sys.executable, "-W", "always", "-c", program]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture
def install(tmp_path):
    """A copy of the package, with two kernels of which one reads a constant from another file."""
    for source, target in (("slewbench", ""), ("problems", "problems"), ("solvers", "solvers")):
        shutil.copytree(ROOT / source, tmp_path / "slewbench" / target, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "slewbench/problems/factor.py").write_text("FACTOR = 2")
    (tmp_path / "slewbench/solvers/scaling.py").write_text(KERNELS)
    return tmp_path


def test_an_edit_to_an_imported_constant_compiles_again_and_only_compiling_is_announced(install):
    def answer_and_notices():
        done = python(install, PROGRAM)
        return done.stdout.split()[0], done.stderr.count(SAYS_COMPILING)

    assert [answer_and_notices(), answer_and_notices()] == [("42", 1), ("42", 0)]
    (install / "slewbench/problems/factor.py").write_text("FACTOR = 10")
    assert answer_and_notices() == ("210", 1)


def test_a_read_only_install_and_home_give_one_note(install):
    """Files stand where the folders would be made, which stops even root."""
    for name in ("slewbench/__pycache__", "home"):
        (install / name).touch()
    done = python(install, PROGRAM)
    assert done.stderr.count("InputNote") == 1
    private, (answer, *folders) = install / f"slewbench-cache-{os.getuid()}", done.stdout.split()
    assert answer == "42"
    assert [Path(folder).parent for folder in folders] == [private] * 2
    assert stat.S_IMODE(private.stat().st_mode) == 0o700
    assert list(private.rglob("*.nbc"))


def test_the_workers_of_a_run_announce_compiling_once(tmp_path):
    program = """
import slewbench as sb
cases = tuple(sb.Case(str(angle), sb.Slew.about((1, 0, 0), angle_deg=angle)) for angle in (10, 20, 30))
assert sb.run(sb.Suite("three", cases, ("eigenaxis",)), "run", jobs=2).results["verified"].all()
"""
    assert python(tmp_path, program, NUMBA_CACHE_DIR=str(tmp_path)).stderr.count(SAYS_COMPILING) == 1


def test_the_referee_runs_without_the_compiler(tmp_path):
    program = "import slewbench as sb; print(sb.solve(sb.Slew.about((1, 2, 3), angle_deg=60), 'eigenaxis').energy_j)"
    done = python(tmp_path, program, NUMBA_DISABLE_JIT="1")
    assert SAYS_COMPILING not in done.stderr
    assert float(done.stdout) == pytest.approx(sb.solve(sb.Slew.about((1, 2, 3), angle_deg=60), "eigenaxis").energy_j)


@pytest.mark.parametrize("kind", ["open to others", "a link"])
def test_a_cache_folder_that_is_not_private_is_never_used(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    usual = tmp_path / f"slewbench-cache-{os.getuid()}"
    if kind == "a link":
        usual.symlink_to(tempfile.mkdtemp())
    else:
        usual.mkdir()
        usual.chmod(0o777)
    chosen = caches.private_folder.__wrapped__()
    assert chosen.resolve() != usual.resolve()
    assert stat.S_IMODE(chosen.stat().st_mode) == 0o700


@pytest.fixture
def chosen(tmp_path, monkeypatch):
    """As if `NUMBA_CACHE_DIR` had named this folder when the process began."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "_cache_folder", compiling._cache_folder.__wrapped__)
    return tmp_path


def halve(x):
    return x / 2


def is_loaded():
    compiled = compiling.cached_njit()(halve)
    assert compiled(5.0) == 2.5
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damaged_compiled_code_is_compiled_again(suffix, chosen):
    assert [is_loaded(), is_loaded()] == [False, True]
    (path,) = chosen.rglob(f"*.{suffix}")
    data = path.read_bytes()
    for damaged in (data[: len(data) // 2], data[:300] + bytes([data[300] ^ 1]) + data[301:]):
        path.write_bytes(damaged)
        assert [is_loaded(), is_loaded()] == [False, True]


@pytest.mark.parametrize("refused", ["mkdir", "replace"])
def test_a_full_disk_costs_only_a_compilation(refused, chosen):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, refused, refuse)
        assert [is_loaded(), is_loaded()] == [False, False]
    assert [is_loaded(), is_loaded()] == [False, True]


def test_a_kernel_outlives_the_deletion_of_its_folder(chosen):
    compiled = compiling.cached_njit()(halve)
    shutil.rmtree(chosen / "slewbench-kernels")
    assert compiled(5.0) == 2.5
    assert is_loaded()


def test_only_the_folders_last_used_are_kept(chosen):
    for age in range(20):
        (old := chosen / "slewbench-kernels" / f"aged-{age}").mkdir(parents=True)
        os.utime(old, (1e9 - age, 1e9 - age))
    assert [is_loaded(), is_loaded()] == [False, True]
    assert sorted(path.name for path in chosen.glob("*/aged-*")) == [f"aged-{age}" for age in range(7)]


def test_a_users_own_functions_are_cached_where_numba_puts_them(chosen):
    before = numba.njit(cache=True)(halve).stats.cache_path
    is_loaded()
    assert numba.njit(cache=True)(halve).stats.cache_path == before
    assert Path(before).parent == chosen
