"""Today's code against release 0.2: the time of a plain slew, and of the first solve after an install."""

import subprocess
import tarfile
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from bench import race
from bench.measure import HERE, MODE, Metrics, run_python

_RELEASE = "23c782d"
_EXPORTED = HERE.parent / "runs" / f"release-{_RELEASE}"
"""It is kept, so that the release compiles only once."""
_PATH_FIRST = "import sys, importlib.machinery\nsys.meta_path.insert(0, importlib.machinery.PathFinder)\n"
"""An editable install could otherwise hand the release today's packages."""
_ROUNDS = 5
"""One process's times vary by a fifth on a virtual machine, so each side's is the median of these."""
SLEW = "-P", "-m", "slewbench", "slew", "--axis=1,2,3", "--angle=60"
FIRST_SOLVES = {
    "plain": (),
    "momentum": ("--start-momentum=0.1,-0.2,0.05,0.15",),
    "binding_rate": ("--max-rate=3",),
    "loose_rate": ("--max-rate=6",),  # just over the slew's top rate, so only solving shows that it does not bind
    "cone": ("--keep-out=1,0,0:0.88,0.43,-0.22:15",),  # about where the x axis would be half way
}
"""The flags that each kind adds to `SLEW`."""


def _release() -> dict[str, str]:
    """Lay the release out as its wheel is. Gives the environment in which Python finds it."""
    if not _EXPORTED.exists():
        _EXPORTED.parent.mkdir(exist_ok=True)
        with TemporaryDirectory(dir=_EXPORTED.parent) as scratch:
            archive, folder = Path(scratch, "release.tar"), Path(scratch, "release")
            git = ["git", "archive", f"--output={archive}", _RELEASE, "slewbench", "problems", "solvers"]
            subprocess.run(git, cwd=HERE.parent, check=True)
            with tarfile.open(archive) as files:
                files.extractall(folder, filter="data")
            for package in ("problems", "solvers"):
                (folder / package).rename(folder / "slewbench" / package)
            (folder / "sitecustomize.py").write_text(_PATH_FIRST)
            folder.rename(_EXPORTED)
    environment = {"PYTHONPATH": str(_EXPORTED)}
    where = run_python("-P", "-c", "import slewbench.solvers as found; print(found.__file__)", environment=environment)
    if not Path(where.strip()).is_relative_to(_EXPORTED):
        raise RuntimeError(f"Python loads the installed slewbench in place of {_RELEASE}")
    return environment


def plain_slew() -> Metrics:
    """`ptr`'s median time on the race's slews with empty wheels, over the release's. Fresh processes take turns."""
    count, rounds = (race.FEW_SLEWS, 1) if MODE == "quick" else (race.SLEWS, _ROUNDS)
    sides = None, _release()
    times = [[float(run_python("-P", race.__file__, str(count), environment=s)) for s in sides] for _ in range(rounds)]
    today, release = map(median, zip(*times, strict=True))
    return {"plain_over_release": today / release}


def first_solve(kind: str, environment: dict[str, str] | None = None) -> float:
    """Seconds for a command that finds Numba's cache empty. A quick pass leaves it full."""
    with TemporaryDirectory() as empty:
        cache = {} if MODE == "quick" else {"NUMBA_CACHE_DIR": empty}
        began = perf_counter()
        run_python(*SLEW, *FIRST_SOLVES[kind], environment=(environment or {}) | cache)
        return perf_counter() - began


def first_solves() -> Metrics:
    """The first solve of each kind, over the release's first plain one; and the seconds of that."""
    release = first_solve("plain", _release())
    return {"release_first_s": release} | {f"first_{kind}": first_solve(kind) / release for kind in FIRST_SOLVES}
