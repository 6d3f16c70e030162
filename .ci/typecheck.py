"""Run mypy on the source. It cannot follow setuptools' package-dir, so it reads an unpacked wheel."""

import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parent.parent
FOLDERS = ("slewbench", "problems", "solvers", "bench")


def main() -> int:
    with TemporaryDirectory() as name:
        source, unpacked = Path(name, "source"), Path(name, "unpacked")
        for folder in FOLDERS:
            shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
        for file in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / file, source)
        expected = len(list(source.rglob("*.py")))
        subprocess.run(
            [sys.executable, "-m", "build", "--wheel", "--outdir", name, source], check=True, capture_output=True
        )
        with zipfile.ZipFile(next(Path(name).glob("*.whl"))) as wheel:
            wheel.extractall(unpacked)
        shutil.move(source / "bench", unpacked)
        command = ["mypy", f"--config-file={ROOT / 'pyproject.toml'}", f"--cache-dir={ROOT / '.mypy_cache'}"]
        checked = subprocess.run(
            [sys.executable, "-m", *command, "-p", "slewbench", "-p", "bench"],
            cwd=unpacked,
            capture_output=True,
            text=True,
        )
    print(checked.stdout, checked.stderr, end="")
    counted = re.search(r"(\d+) source files", checked.stdout)
    if not counted or int(counted[1]) < expected:
        print(f"mypy must check all {expected} source files; is a package missing from pyproject.toml?")
        return 1
    return checked.returncode


if __name__ == "__main__":
    sys.exit(main())
