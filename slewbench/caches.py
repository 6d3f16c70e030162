"""Folders for compiled code and the libraries' caches, even if the install and the home folder cannot be written."""

import atexit
import getpass
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from slewbench.problems.notes import note

_KERNELS = "slewbench-kernels"


@cache
def private_folder() -> Path:
    """A temporary folder that no other user can write, as Numba runs what it finds in its cache.

    It has the same name each time, so that the code is compiled only once. If that name is taken by anything less
    private, the folder is a new one, which ends with this process.
    """
    with suppress(OSError, KeyError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir(), f"slewbench-cache-{user}")
        folder.mkdir(stat.S_IRWXU, exist_ok=True)
        if _is_private(folder):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="slewbench-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _is_private(folder: Path) -> bool:
    if not hasattr(os, "getuid"):  # on Windows each user has a temporary folder of their own
        return True
    found = folder.lstat()  # of a link itself, not of where it leads
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == stat.S_IRWXU


def _can_be_written(folder: str) -> bool:
    """Whether the folder can be written, or else made."""
    path = Path(folder).absolute()
    nearest = next(place for place in (path, *path.parents) if os.path.lexists(place))
    return not folder.startswith("~") and os.access(nearest, os.W_OK) and nearest.is_dir()


def _home_folder(kind: str) -> str:
    """The user's folder for `config` or for `cache`. It begins with a tilde where there is no home."""
    return os.environ.get(f"XDG_{kind.upper()}_HOME") or os.path.expanduser(f"~/.{kind}")  # noqa: PTH111


def kernels_folder(chosen: str) -> Path | None:
    """Where compiled code is kept: under the `chosen` folder if there is one, or the install, or the home folder."""
    for base in filter(None, (chosen, str(Path(__file__).parent / "__pycache__"), _home_folder("cache"))):
        if _can_be_written(folder := f"{base}/{_KERNELS}"):
            return Path(folder).absolute()
    try:
        private, outcome = private_folder() / _KERNELS, f"kept in {private_folder()}"
    except OSError:
        private, outcome = None, "made again by each process"
    note(
        f"neither the install nor the home folder can be written, so compiled code is {outcome}; "
        "set NUMBA_CACHE_DIR to a folder of your own to keep it there"
    )
    return private


def redirect_libraries() -> None:
    """Send Matplotlib and IDAES, which write as they are imported, to the private folder if they need it.

    This is done through the environment, which worker processes inherit. Pyomo writes only temporary files.
    """
    environment, home = os.environ, os.path.expanduser("~")  # noqa: PTH111 (pathlib raises where there is no home)
    bases = map(_home_folder, ("config", "cache"))
    usual = {"MPLCONFIGDIR": [f"{base}/matplotlib" for base in bases], "IDAES_DATA": [f"{home}/.idaes"]}
    for variable, folders in usual.items():
        if variable in environment or all(map(_can_be_written, folders)):
            continue
        if variable == "IDAES_DATA" and all(os.access(f"{folders[0]}/{part}", os.R_OK) for part in ("bin", "testing")):
            continue  # it has nothing to make, and the user's solvers are there
        with suppress(OSError):
            environment[variable] = str(private_folder() / variable.lower())
