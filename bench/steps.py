"""The steps of publishing. Each gives the files and folders that it wrote under the results."""

import gzip
import json
import shutil
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import slewbench as sb
from bench import headline, paper_page, race, speed, tables
from bench.manifest import RefusalError
from bench.measure import HERE, REFERENCES, run_python

ROOT = HERE.parent
_FOR_SCHEDULES = "ptr", "nlp", "scvx", "ptr-paper"
_OURS = *_FOR_SCHEDULES, "eigenaxis", "refined"
RACERS = *_OURS, *race.PEER_SPECS.values()
_QUICK_ON_THE_GRID, _SLOW_ON_THE_GRID = ("ptr", "eigenaxis", "refined"), ("ptr-paper", "nlp")
_REPORTED = "slew-grid", "pointing", "literature", "slew-sample", "constrained"
_VALIDATED = 200
"""`refined` gives every case's true gap, so restarts and polishes need only check a sample."""
_SMALL_BYTES = 1_000_000
"""A larger table is compressed, and larger records are left out."""
_REHEARSED = {
    "slew-grid": "a000+060,a050-060,a099+150",
    "slew-sample": "a000-180",
    "constrained": "rate-01,least-energy-01",
    "literature": "bilimoria-wie",
    "pointing": "*",
}


@dataclass(frozen=True)
class Steps:
    """`home` has `results/`, the pages and `runs/`. In a rehearsal it is a scratch folder, and the cases are few."""

    home: Path
    is_rehearsal: bool
    slow_cases: str = "*"
    """The slews of the grid that its slow methods are given, as `--cases` takes them."""

    @property
    def results(self) -> Path:
        return self.home / "results"

    @property
    def _runs(self) -> Path:
        return self.home / "runs" / "published"

    def _slewbench(self, *arguments: object, capture: bool = False) -> str:
        print("slewbench", *arguments, flush=True)
        command = [sys.executable, "-m", "slewbench", *map(str, arguments)]
        return subprocess.run(
            command, cwd=ROOT, check=True, stdout=subprocess.PIPE if capture else None, text=True
        ).stdout

    def _run(self, suite: str, *flags: str, name: str = "", methods: Iterable[str], jobs: int = 2) -> Path:
        """Run a suite, and publish its table and settings. The records go too if they are small."""
        source, target = self._runs / (name or suite), self.results / (name or suite)
        if self.is_rehearsal:
            methods, flags = race.installed(methods), (f"--cases={_REHEARSED[suite]}", *flags)
        self._slewbench("run", suite, f"--methods={','.join(methods)}", *flags, f"--jobs={jobs}", f"--out={source}")
        refuse_outdated(source)
        shutil.rmtree(target, ignore_errors=True)
        target.mkdir(parents=True)
        for file in (source / "run.json", source / "results.csv", source / "records.sqlite"):
            if file.stat().st_size < _SMALL_BYTES:
                shutil.copy(file, target)
            elif file.suffix == ".csv":
                (target / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
        return target

    def literature(self) -> list[Path]:
        nodes, plot = "6,10" if self.is_rehearsal else "6,10,20,30,60,100", self.results / "mesh.png"
        self._slewbench("mesh", "--axis=1,2,3", "--angle=150", f"--nodes={nodes}", f"--plot={plot}")
        return [self._run("literature", methods=_OURS), plot]

    def pointing(self) -> list[Path]:
        plot, flights, figures = (self.results / name for name in ("tracking.png", "tracking.json", paper_page.SOLVED))
        run = self._run("pointing", methods=_FOR_SCHEDULES)
        flights.write_text(self._slewbench("track", "paper-165", f"--plot={plot}", "--json", capture=True))
        figures.write_text(json.dumps(paper_page.solve_afresh(sb.load_run(self._runs / "pointing")), indent=1) + "\n")
        return [run, plot, flights, figures]

    def constrained(self) -> list[Path]:
        return [self._run("constrained", methods=_OURS)]

    def certified(self) -> list[Path]:
        return [self._run("slew-sample", "--certify", name="certified", methods=("ptr", "refined"))]

    def sample(self) -> list[Path]:
        return [self._run("slew-sample", methods=RACERS, jobs=1)]

    def speed(self) -> list[Path]:
        out, mode = self.results / "speed.json", {"SLEWBENCH_BENCH": "quick" if self.is_rehearsal else ""}
        out.write_text(run_python("-m", speed.__name__, environment=mode))
        return [out]

    def quick_grid(self) -> list[Path]:
        return [self._run("slew-grid", methods=_QUICK_ON_THE_GRID)]

    def model(self) -> list[Path]:
        """A few cases make no model, so a rehearsal saves the published one again."""
        out = self.results / "skysat-model.json"
        self._slewbench(
            "model", ROOT / "results" / out.name if self.is_rehearsal else self._runs / "slew-grid", f"--out={out}"
        )
        return [out]

    def grid(self) -> list[Path]:
        methods: Iterable[str] = _QUICK_ON_THE_GRID + _SLOW_ON_THE_GRID
        if self.slow_cases != "*":
            self._run("slew-grid", f"--cases={self.slow_cases}", methods=_SLOW_ON_THE_GRID)
            methods = _QUICK_ON_THE_GRID
        return [self._run("slew-grid", f"--validate={_VALIDATED}", methods=methods)]

    def references(self) -> list[Path]:
        """Lower the values that asv measures gaps against."""
        stored = self.home / "bench" / "best_known.csv"
        runs = (sb.load_run(self.results / suite).results for suite in ("slew-grid", "pointing", "constrained"))
        best = pd.concat([pd.read_csv(stored), *runs]).groupby("case", sort=False)[list(REFERENCES.values())].min()
        best.to_csv(stored, float_format="%.9g")
        return []

    def report(self) -> list[Path]:
        page = self.results / "report.html"
        for suite in _REPORTED:
            if (self._runs / suite / "run.json").read_bytes() != (self.results / suite / "run.json").read_bytes():
                raise RefusalError(f"{self._runs / suite} is not the run that is published; give its step again")
        self._slewbench("report", *(self._runs / suite for suite in _REPORTED), f"--out={page}")
        return [page, page.with_suffix(".md"), headline.draw(self.results)]

    def tables(self) -> list[Path]:
        for path, text in tables.pages(self.home).items():
            path.write_text(text)
        return []


def refuse_outdated(folder: Path) -> None:
    """Raise unless today's code made every record of a run."""
    if stale := sb.outdated(sb.load_run(folder)):
        raise RefusalError(
            f"{folder} has records of other code ({', '.join(stale)}); give the step that makes them, or delete it"
        )
