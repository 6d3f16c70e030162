"""The summaries of suites and runs."""

from collections import Counter
from collections.abc import Iterator
from math import isfinite

from slewbench.display.answers import label_of
from slewbench.display.summaries import Summary, counted, first_few, summarise
from slewbench.problems.conditions.tolerances import TOLERANCE_SETS
from slewbench.runs.cases import OBJECTIVES, Suite
from slewbench.runs.folder import Run
from slewbench.solvers.protocol import Status

_HEADINGS = "method", "minimises", "verified", "declined", "median", "median gap", "median solve time"


@summarise.register
def _suite(suite: Suite) -> Summary:
    problems = [case.problem for case in suite.cases]
    aims = Counter(label_of(problem.objective) for problem in problems)
    tolerances = next((name for name, known in TOLERANCE_SETS.items() if known == suite.tolerances), "its own")
    facts = [
        ("cases", ", ".join(first_few(case.name for case in suite.cases))),
        ("minimises", ", ".join(f"{aim} in {counted(number, 'case')}" for aim, number in aims.items())),
        ("spacecraft", ", ".join(first_few(dict.fromkeys(problem.spacecraft.name for problem in problems)))),
        ("methods", suite.methods if isinstance(suite.methods, str) else ", ".join(map(str, suite.methods))),
        ("tolerances", tolerances),
    ]
    return Summary(f"Suite: {suite.name}, {counted(len(problems), 'case')}", facts)


def _known(value: float, form: str) -> str:
    return form.format(value).rstrip() if isfinite(value) else "-"


def _lines(run: Run) -> Iterator[tuple[str, ...]]:
    """One for each method and kind of problem, as their objectives are in different units."""
    for kind, objective in OBJECTIVES.items():
        for method, rows in run.results[run.results["kind"] == kind].groupby("method", sort=False):
            tried, verified = rows[rows["status"] != Status.DECLINED], rows[rows["verified"]]
            yield (
                str(method),
                label_of(objective),
                f"{len(verified):,} of {len(tried):,}",
                f"{len(rows) - len(tried):,}",
                _known(verified["objective"].median(), f"{{:.6g}} {objective.unit}"),
                _known(verified["gap"].median(), "{:.3%}"),
                _known(tried["time_total_s"].median(), "{:.3g} s"),
            )


@summarise.register
def _run(run: Run) -> Summary:
    info, rows = run.info, run.results
    facts = [
        ("folder", str(run.folder)),
        ("spacecraft", ", ".join(first_few(craft["name"] for craft in info["settings"]["spacecraft"]))),
        ("made", str(info["date"])),
    ]
    size = f"{counted(rows['case'].nunique(), 'case')}, {counted(rows['method'].nunique(), 'method')}"
    return Summary(f"Run: {info['suite']}, {size}", facts, [_HEADINGS, *_lines(run)])
