"""Numba's compiler, with a disk cache that is never stale and never fatal.

Numba looks at a kernel's own file alone, though it compiles in whatever the kernel calls and reads. So its cache is
kept in a folder that is named by a digest of all the source that can reach a kernel.
"""

import hashlib
import shutil
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from threading import Lock
from typing import Any

from numba import config, njit
from numba.core import event

from slewbench.caches import kernels_folder, redirect_libraries

_PACKAGES = "slewbench.problems", "slewbench.solvers", "slewbench.referee"
_DIGESTS_KEPT = 8
"""The folders last used. It is enough for a few checkouts or branches to share one `NUMBA_CACHE_DIR`."""
_config: Any = config  # Numba makes its settings as it loads, where a type checker cannot see them

redirect_libraries()  # here, as the referee is imported before anything is solved or drawn


class _Notice(event.Listener):
    """Says once that kernels are being compiled. A worker process replaces `say`, to leave that to its owner."""

    def __init__(self) -> None:
        self._said = Lock()  # taken for good, by the first of a run's threads
        self.say: Callable[[], None] = self._print

    def _print(self) -> None:
        if self._said.acquire(blocking=False):
            print("slewbench is compiling, which can take half a minute. The compiled code is kept.", file=sys.stderr)

    def on_start(self, _: event.Event) -> None:
        self.say()

    def on_end(self, _: event.Event) -> None:
        pass


notice = _Notice()


def _digest(files: Iterable[Path]) -> str:
    total = hashlib.sha256()
    for file in files:
        with suppress(OSError):  # an editor's lock file may be a link to nowhere
            total.update(file.name.encode() + file.read_bytes())
    return total.hexdigest()[:16]


def _source_digest() -> str:
    folders = (Path(spec.origin).parent for spec in map(find_spec, _PACKAGES) if spec and spec.origin)
    return _digest([Path(__file__), *(file for folder in folders for file in sorted(folder.rglob("*.py")))])


@cache
def _cache_folder() -> Path | None:
    """That of today's source, if any can be written. Those that have lain unused the longest are deleted."""
    if (root := kernels_folder(_config.CACHE_DIR)) is None:
        return None
    folder = root / _source_digest()
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        folder.touch()
        for old in sorted(root.iterdir(), key=lambda path: path.stat().st_mtime)[:-_DIGESTS_KEPT]:
            shutil.rmtree(old, ignore_errors=True)
    return folder


def _seal(folder: Path) -> Path:
    """The empty file that vouches for a kernel's files, as its name is their digest."""
    return folder / f"{_digest(sorted(folder.glob('*.nb?')))}.seal"


def _compile_safely(kernel: Any, load_or_compile: Callable[[Any], Any], source_digest: str, signature: Any) -> Any:
    """Numba's own step, but that damaged files are deleted first: in machine code a flipped bit could do anything."""
    folder = Path(kernel.stats.cache_path)
    # A full disk costs the next process a compilation, and no more: this one has the code before Numba saves it.
    with suppress(OSError), event.install_listener("numba:compile", notice):
        if not _seal(folder).exists():
            shutil.rmtree(folder, ignore_errors=True)
        load_or_compile(signature)
        # If the source has been edited while this process ran, what it compiled may be of either version.
        if kernel.stats.cache_misses and _source_digest() == source_digest:
            _seal(folder).touch()
    return load_or_compile(signature)


def cached_njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit(cache=True)`, with these options. A user's own Numba functions are cached where they always were."""

    def decorate(function: Callable[..., Any]) -> Any:
        if not _config.DISABLE_JIT and (folder := _cache_folder()):
            own_folder = folder / f"{function.__module__}.{function.__name__}"
            usual, _config.CACHE_DIR = _config.CACHE_DIR, str(own_folder)
            try:
                kernel: Any = njit(cache=True, **options)(function)
                # Where Numba cannot write it falls back on folders of its own, in which code would go stale.
                if Path(kernel.stats.cache_path).is_relative_to(own_folder):
                    kernel.compile = partial(_compile_safely, kernel, kernel.compile, folder.name)
                    return kernel
            except RuntimeError:  # it can write none of those either
                pass
            finally:
                _config.CACHE_DIR = usual
        return njit(**options)(function)

    return decorate
