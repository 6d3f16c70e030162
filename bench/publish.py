"""Make everything under `results/` again: `python -m bench.publish [STEP ...]`.

The runs go to `runs/`, so a step that is cut short goes on where it stopped.
"""

import gzip
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import slewbench as sb
from bench.measure import REFERENCES

RUNS, RESULTS = Path("runs"), Path("results")
PUBLISHED = ("slew-grid", "pointing", "literature", "slew-sample", "constrained")


def _slewbench(command: str, json_to: Path | None = None) -> None:
    print("slewbench", command, flush=True)
    arguments = [sys.executable, "-m", "slewbench", *command.split(), *["--json"] * bool(json_to)]
    done = subprocess.run(arguments, check=True, stdout=subprocess.PIPE if json_to else None, text=True)
    if json_to:
        json_to.write_text(done.stdout)


def _copy(suite: str) -> None:
    """Publish a run's table and settings. The records go too if they are small."""
    source, target = RUNS / suite, RESULTS / suite
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for name in ("run.json", "results.csv", "records.sqlite"):
        if (source / name).stat().st_size < 1_000_000:
            shutil.copy(source / name, target)
        elif name == "results.csv":
            (target / f"{name}.gz").write_bytes(gzip.compress((source / name).read_bytes(), mtime=0))


def grid() -> None:
    _slewbench("run slew-grid --methods ptr --jobs 2 --validate all")
    _slewbench("run slew-grid --jobs 2 --validate 200")
    _copy("slew-grid")


def peers() -> None:
    _slewbench("run slew-sample --methods ptr,bench.peers:Ipopt,bench.peers:Fatrop --jobs 1")
    _copy("slew-sample")


def certified() -> None:
    _slewbench(f"run slew-sample --methods ptr,refined --certify --out {RUNS}/certified")
    _copy("certified")


def pointing() -> None:
    _slewbench("run pointing --jobs 2")
    _copy("pointing")
    _slewbench(f"track paper-165 --plot {RESULTS}/tracking.png", RESULTS / "tracking.json")


def constrained() -> None:
    _slewbench("run constrained --jobs 2")
    _copy("constrained")


def literature() -> None:
    _slewbench("run literature --jobs 2")
    _copy("literature")
    _slewbench(f"mesh --axis=1,2,3 --angle=150 --nodes 6,10,20,30,60,100 --plot {RESULTS}/mesh.png")


def model() -> None:
    _slewbench(f"model {RUNS}/slew-grid --out {RESULTS}/skysat-model.json")


def references() -> None:
    """Lower the values that asv measures gaps against, from whichever of its suites have been run."""
    folders = [RUNS / suite for suite in ("slew-grid", "pointing", "constrained") if (RUNS / suite).exists()]
    stored = Path(__file__).with_name("best_known.csv")
    rows = pd.concat([pd.read_csv(stored), *(sb.load_run(folder).results for folder in folders)])
    rows.groupby("case", sort=False)[list(REFERENCES.values())].min().to_csv(stored, float_format="%.9g")


def report() -> None:
    from bench import claims, headline

    _slewbench(f"report {' '.join(str(RUNS / suite) for suite in PUBLISHED)} --out {RESULTS}/report.html")
    headline.draw(RESULTS)
    Path("docs/paper.md").write_text(claims.page(RESULTS))


STEPS: dict[str, Callable[[], None]] = {
    step.__name__: step
    for step in (grid, peers, certified, pointing, constrained, literature, model, references, report)
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STEPS):
        sys.exit(f"unknown step {', '.join(unknown)}; choose from {', '.join(STEPS)}")
    for name in sys.argv[1:] or STEPS:
        STEPS[name]()
