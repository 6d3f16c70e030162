"""The figures in the README and the manual, from `results/`. Each part stands between two comments that name it."""

import json
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

import slewbench as sb
from bench import pairs, paper_page, race
from bench.cells import duration, figure, percent, table

_PART = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_PAGES = "README.md", "docs/performance.md"
_HEADLINED = {
    "ptr": "our tuned PTR",
    "refined": "the continuous-time optimum",
    "nlp": "Pyomo and IPOPT",
    "ptr-paper": "the PTR of [the paper](docs/paper.md)",
    "eigenaxis": "the closed form",
}
_HEADLINE = """{table}

A gap is the excess over the best slew known. `refined` is free of any mesh, so the gaps include what 30 nodes cost.
Times are from {sample} of the slews, on one thread ({cpu}).

- On {proved} sampled slews, `refined` has a proved bound: it is within a median of {median_bound} of the fastest slew
  possible, and at worst within {worst_bound}.
- Under cones and limits, `ptr` is verified on {constrained[verified]} of {constrained[cases]} least-time slews, in a
  median of {constrained[median time]}. Its median gap is {constrained[median gap]}, and its worst is
  {constrained[worst gap]}."""
_KINDS = {
    "empty": "empty wheels",
    "stored": "stored momentum",
    "moving": "stored momentum, moving ends",
    "limited": "stored momentum, 3 deg/s limit",
    "trace": "a trace of momentum",
}
_COSTS = pairs.MEANINGS | {
    "slew_time_per_iteration": "300 nodes over 30: time per iteration on plain slews",
    "schedule_time_per_iteration": "a schedule ten times as long: time per iteration",
    "schedule_added_memory": "the same: the memory that it adds",
    "trace": "a trace of momentum, over empty wheels",
    "plain_over_release": "a plain slew, over the same in release 0.2",
}
_FIRST_SOLVES = {
    "plain": "the first `slewbench slew`, with nothing compiled",
    "momentum": "the same, with stored momentum",
    "binding_rate": "the same, with a rate limit that binds",
    "loose_rate": "the same, with a rate limit that may not bind",
    "cone": "the same, with a cone",
}
_CALLS = {
    "release_first_s": "the first plain `slewbench slew` of release 0.2",
    "slew": "a later `slewbench slew`",
    "help": "`slewbench --help`",
    "million_model_queries": "a million queries of the slew model",
}
_LOOSE_BOUND = 0.01
"""A certified gap over this says little about an answer."""


def _count(flags: pd.Series) -> str:
    return f"{int(flags.sum()):,}"


def _answered(rows: pd.DataFrame) -> pd.DataFrame:
    """A method that declines a case takes no time over it."""
    return rows[rows["status"] != "declined"]


def _grades(rows: pd.DataFrame) -> str:
    met = rows["tolerances_met"]
    return " / ".join(
        _count(met.isin(sets)) for sets in (("loose", "default", "tight"), ("default", "tight"), ("tight",))
    )


_COLUMNS: dict[str, Callable[[pd.DataFrame], str]] = {
    "cases": lambda rows: f"{len(rows):,}",
    "verified": lambda rows: _count(rows["verified"]),
    "verified: loose / default / tight": _grades,
    "declined": lambda rows: _count(rows["status"] == "declined"),
    "median time": lambda rows: duration(_answered(rows)["time_total_s"].median()),
    "in its solver": lambda rows: duration(_answered(rows)["time_solver_s"].median()),
    "median gap": lambda rows: percent(rows["gap"].median()),
    "worst gap": lambda rows: percent(rows["gap"].max()),
    "near the best on the mesh": lambda rows: (
        _count(rows["verified"] & (rows["same_mesh_gap"] <= race.NEAR)) if rows["on_mesh"].any() else ""
    ),
}
_QUALITY = "median gap", "worst gap"


def _by_method(rows: pd.DataFrame, *columns: str) -> str:
    groups = rows.groupby("method", sort=False)
    return table(
        ["method", *columns], ([f"`{name}`", *(_COLUMNS[c](group) for c in columns)] for name, group in groups)
    )


class Figures:
    """Each public method gives the part of its name."""

    def __init__(self, results: Path) -> None:
        self._results, self._run = results, cache(lambda name: sb.load_run(results / name))
        speed = json.loads((results / "speed.json").read_text())
        self._races: dict[str, race.Race] = speed["races"]
        self._figures: dict[str, float] = speed["figures"] | {"trace": race.trace_over_empty(self._races)}

    def rows(self, run: str, method: str | None = None) -> pd.DataFrame:
        rows = self._run(run).results
        return rows if method is None else rows[rows["method"] == method]

    def _least_time(self, method: str | None = None) -> pd.DataFrame:
        rows = self.rows("constrained", method)
        return rows[rows["duration_s"].isna()]

    def leads(self) -> str:
        def line(kind: str) -> list[str]:
            entrants = self._races[kind]
            peer = race.fastest_peer(entrants)
            ours = (f"{duration(entrants[m]['total_s'])} ({figure(race.lead(entrants, m), 2)}x)" for m in race.OURS)
            return [_KINDS[kind], *ours, f"{duration(entrants[peer]['total_s'])} ({peer.partition('@')[0]})"]

        def near(kind: str) -> float:
            return self._races[kind][race.fastest_peer(self._races[kind])]["near_best"]

        headings = "slews", "`ptr`", "`ptr`, one start", "the fastest peer, one start"
        default, single = ([self._races[kind][method] for kind in race.KINDS] for method in race.OURS)
        return (
            f"{table(headings, map(line, race.KINDS))}\n\n"
            f"`ptr` is within {percent(race.NEAR)} of the best optimum known on "
            f"{sum(found['near_best'] for found in default)} of these {sum(found['cases'] for found in default)} "
            f"slews. With one start it is so on {sum(found['near_best'] for found in single)},\n"
            f"and the fastest peer on {sum(map(near, race.KINDS))}."
        )

    def headline(self) -> str:
        def line(name: str) -> list[str]:
            rows = self.rows("slew-grid", name)
            grid = f"{_count(rows['verified'])} of {len(rows):,}", *(_COLUMNS[column](rows) for column in _QUALITY)
            return [f"`{name}`, {_HEADLINED[name]}", *grid, _COLUMNS["median time"](self.rows("slew-sample", name))]

        headings = "method", "slews verified", *_QUALITY, "median time"
        proved, ours = self.rows("certified", "refined")["certified_gap"], self._least_time("ptr")
        return _HEADLINE.format(
            table=table(headings, map(line, _HEADLINED)),
            sample=len(self.rows("slew-sample", "ptr")),
            cpu=self._run("slew-sample").info["cpu"],
            proved=f"{proved.count()} of {len(proved)}",
            median_bound=percent(proved.median()),
            worst_bound=percent(proved.max()),
            constrained={column: _COLUMNS[column](ours) for column in ("cases", "verified", "median time", *_QUALITY)},
        )

    def machine(self) -> str:
        info = self._run("slew-sample").info
        machine = f"{info['cpu']}, {info['cores']} cores, {info['system']}, Python {info['versions']['python']}"
        return f"The figures are from commit {info['commit']}, on {info['date']}. The machine: {machine}."

    def sample(self) -> str:
        columns = "cases", "verified", "near the best on the mesh", *_QUALITY, "median time", "in its solver"
        return _by_method(self.rows("slew-sample"), *columns)

    def races(self) -> str:
        def line(kind: str, name: str, entrant: race.Entrant) -> list[str]:
            counts = f"{entrant['verified']} of {entrant['cases']}", f"{entrant['near_best']}"
            times = duration(entrant["total_s"]), duration(entrant["solver_s"])
            return [_KINDS[kind], f"`{name}`", *counts, percent(entrant["gap_worst"]), *times]

        lines = (line(kind, *entrant) for kind in _KINDS for entrant in self._races[kind].items())
        headings = "slews", "method", "verified", "near the best", "worst gap", "median time", "in its solver"
        return table(headings, lines, 2)

    def costs(self) -> str:
        return table(["`ptr` on", "ratio"], ([said, figure(self._figures[name])] for name, said in _COSTS.items()))

    def waits(self) -> str:
        unit = self._figures["release_first_s"]
        first = ([said, duration(unit * self._figures[f"first_{kind}"])] for kind, said in _FIRST_SOLVES.items())
        calls = ([said, duration(self._figures[name])] for name, said in _CALLS.items())
        return table(["call", "time"], [*first, *calls])

    def grid(self) -> str:
        columns = "cases", "verified: loose / default / tight", "near the best on the mesh", *_QUALITY
        return _by_method(self.rows("slew-grid"), *columns)

    def constrained(self) -> str:
        rows, columns = self.rows("constrained"), ("cases", "verified", "declined", "median time", *_QUALITY)
        least_time, least_energy = _by_method(self._least_time(), *columns), rows[rows["duration_s"].notna()]
        return f"For least time:\n\n{least_time}\n\nFor least energy:\n\n{_by_method(least_energy, *columns)}"

    def pointing(self) -> str:
        def line(row: Any) -> list[str]:
            found = "yes" if row.verified else "no", duration(row.time_total_s), percent(row.gap)
            return [
                f"`{row.case}`",
                f"`{row.method}`",
                row.status,
                *found,
                figure(round(row.attitude_error_max_deg, 4)),
            ]

        headings = "case", "method", "status", "verified", "time", "gap", "worst miss (deg)"
        return table(headings, map(line, self.rows("pointing").itertuples()), 4)

    def certified(self) -> str:
        def line(name: str, gaps: pd.Series) -> list[str]:
            proved = f"{gaps.count()} of {len(gaps)}"
            return [f"`{name}`", proved, percent(gaps.median()), percent(gaps.max()), _count(gaps > _LOOSE_BOUND)]

        groups = self.rows("certified").groupby("method", sort=False)["certified_gap"]
        headings = "method", "proved", "median certified gap", "worst", f"over {percent(_LOOSE_BOUND)}"
        return table(headings, (line(*group) for group in groups))

    def literature(self) -> str:
        rows = self.rows("literature", "refined").itertuples()
        lines = (
            [row.case, f"{row.objective:.6f}", f"{row.published:g}", "yes" if row.verified else "no"] for row in rows
        )
        return table(["problem", "`refined` (s)", "published (s)", "verified"], lines)

    def model(self) -> str:
        accuracy = sb.SlewModel.load(self._results / "skysat-model.json").accuracy
        ours = {name: errors for name, errors in accuracy["errors"].items() if "paper" not in name}
        lines = ([name, *(percent(errors[key]) for key in ("median", "p95", "max"))] for name, errors in ours.items())
        return (
            f"{table(['estimate', 'median', '95th percentile', 'worst'], lines)}\n\n"
            f"The safe estimate was too short on {accuracy['safe_too_short']} of {accuracy['rotations']} rotations.\n"
            f"It passed the eigenaxis time by at most {percent(max(accuracy['safe_over_eigenaxis'], 0))}."
        )


def filled(text: str, figures: object) -> str:
    """The page, with each generated part written again."""
    return _PART.sub(lambda part: f"{part[1]}\n{getattr(figures, part[2])()}\n\n{part[3]}", text)


def pages(home: Path) -> dict[Path, str]:
    """What each page should hold, given the results beside it."""
    figures = Figures(home / "results")
    marked = {home / name: filled((home / name).read_text(), figures) for name in _PAGES}
    return marked | {home / "docs" / "paper.md": paper_page.page(home / "results", figures.rows("slew-grid"))}
