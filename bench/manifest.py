"""What each step of publishing wrote, and from which code: `results/manifest.json`."""

import hashlib
import json
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Any

FILE = "manifest.json"
OUTPUTS = "results", "README.md", "docs/performance.md", "docs/paper.md", "bench/best_known.csv"
"""What publishing writes. All else must be as it was committed."""
_NOT_PUBLISHED = FILE, "README.md", "asv"
"""What else is under `results/`: its own page, and what asv keeps."""
_MEASURED = "problems/", "solvers/", "slewbench/", "bench/", "constraints.txt"
_PRESENTING = (
    "slewbench/report/",
    *(f"bench/{name}.py" for name in ("tables", "cells", "claims", "paper_page", "headline")),
)
"""These only show figures, so they can be mended without measuring again."""


class RefusalError(Exception):
    """What would be published could not be traced to one commit's code."""


def _git(root: Path, *arguments: str) -> list[str]:
    return subprocess.check_output(["git", "--no-optional-locks", *arguments], cwd=root, text=True).splitlines()


def clean_code(root: Path) -> dict[str, str]:
    """The commit, and a digest of those of its files that measure. A tree with edits is refused."""
    if edited := _git(root, "status", "--porcelain", "--", ".", *(f":!{path}" for path in OUTPUTS)):
        raise RefusalError("commit or remove these first:\n" + "\n".join(edited))
    listed = (line.split("\t") for line in _git(root, "ls-tree", "-r", "HEAD"))
    files = [(path, blob) for blob, path in listed if path.startswith(_MEASURED)]
    counted = [file for file in files if not file[0].startswith((*_PRESENTING, *OUTPUTS))]
    (commit,) = _git(root, "rev-parse", "--short=12", "HEAD")
    return {"commit": commit, "code": _checksum(json.dumps(counted).encode())}


def _checksum(data: bytes) -> str:
    """Git may change line ends as it checks a file out."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


class Manifest:
    """`steps` has each step's commit and code, and the checksums of its files by their paths under the folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.steps: dict[str, Any] = json.loads((folder / FILE).read_text()) if (folder / FILE).exists() else {}

    def _checksums(self, paths: Iterable[Path]) -> dict[str, str]:
        files = (file for path in paths for file in (path, *path.rglob("*")) if file.is_file())
        return {file.relative_to(self._folder).as_posix(): _checksum(file.read_bytes()) for file in sorted(files)}

    def record(self, step: str, made: dict[str, str], paths: Iterable[Path]) -> None:
        """Vouch for a step's files and folders, in place of any step that wrote them before."""
        paths = list(paths)
        written = {path.name for path in paths}
        for other in self.steps.values():
            other["files"] = {name: kept for name, kept in other["files"].items() if name.split("/")[0] not in written}
        self.steps[step] = made | {"files": self._checksums(paths)}
        self._save()

    def withdraw(self, step: str) -> None:
        """Delete a step, and the files and folders that it wrote."""
        for path in {self._folder / name.split("/")[0] for name in self.steps.pop(step)["files"]}:
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)
        self._save()

    def _save(self) -> None:
        (self._folder / FILE).write_text(json.dumps(self.steps, indent=1) + "\n")

    def is_current(self, step: str, code: str) -> bool:
        """Whether the step was done by this code, and its files are as it left them."""
        if self.steps.get(step, {}).get("code") != code:
            return False
        files = self.steps[step]["files"]
        return self._checksums(self._folder / name for name in files) == files

    def differences(self) -> list[str]:
        """The files that have been edited, added or removed since they were published."""
        found = self._checksums(path for path in self._folder.iterdir() if path.name not in _NOT_PUBLISHED)
        listed = {name: checksum for step in self.steps.values() for name, checksum in step["files"].items()}
        return sorted(name for name in found | listed if found.get(name) != listed.get(name))
