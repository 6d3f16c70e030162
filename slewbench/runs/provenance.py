"""What a run was made with. It holds no path and no host name."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from slewbench._version import __version__

_CODE = "problems", "solvers", "slewbench", "bench"
"""A commit is marked dirty by an edit to the Python in these folders, and not by results that are being written."""
_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "pyomo",
    "cyipopt-wheels",
    "casadi",
    "idaes-pse",
    "cvxpy",
    "ecos",
    "clarabel",
)


def provenance() -> dict[str, Any]:
    """The package versions, the processor and the commit."""
    versions = {"python": platform.python_version(), "slewbench": __version__}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    system = f"{platform.system()} {platform.machine()}"
    return {"versions": versions, "cpu": _processor(), "cores": os.cpu_count(), "system": system, "commit": _commit()}


def _processor() -> str:
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return platform.processor() or platform.machine()


def _git(root: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    return subprocess.run(command, cwd=root, capture_output=True, text=True, check=True).stdout.strip()


def _commit() -> str | None:
    """That of the checkout that this code runs from, or of the git URL that it was installed from."""
    root = Path(__file__).parents[2]
    with suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists():
            is_edited = _git(root, "status", "--porcelain", "--", *(f"{folder}/*.py" for folder in _CODE))
            return _git(root, "rev-parse", "--short=12", "HEAD") + "-dirty" * bool(is_edited)
    with suppress(metadata.PackageNotFoundError, KeyError):
        return json.loads(metadata.distribution("slewbench").read_text("direct_url.json") or "{}")["vcs_info"][
            "commit_id"
        ]
    return None
