"""`run`, `report` and `export`: run folders."""

import re
from argparse import Namespace
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from slewbench.cli import shared
from slewbench.cli.output import Output
from slewbench.formats.spacecraft import load_spacecraft
from slewbench.problems.errors import InputError
from slewbench.runs import runner, summary
from slewbench.runs.folder import load_run
from slewbench.runs.suites import load_suite


def run(options: Namespace, output: Output) -> int:
    """Run a suite, print the comparison and write the report."""
    spacecraft = None if options.spacecraft is None else load_spacecraft(options.spacecraft)
    suite = load_suite(options.suite, spacecraft=spacecraft, nodes=options.nodes)
    for each in dict.fromkeys(case.problem.spacecraft for case in suite.cases):
        shared.show_notes(each, output)
    if options.cases:
        matches = [
            {case for case in suite.cases if case.name == name or fnmatchcase(case.name, name)}
            for name in options.cases
        ]
        for name in (name for name, found in zip(options.cases, matches, strict=True) if not found):
            first = ", ".join(case.name for case in suite.cases[:5])
            raise InputError(f"no case of {suite.name} matches {name!r}; its cases begin {first}")
        chosen = set().union(*matches)
        suite = replace(suite, cases=tuple(case for case in suite.cases if case in chosen))
    folder = Path(options.out or Path("runs", re.sub(r"[^\w-]", "_", suite.name)[:100] or "suite"))
    flags = [f"--{name}={value}" for name in ("spacecraft", "nodes") if (value := getattr(options, name)) is not None]
    with output.progress() as progress:
        done = runner.run(
            suite,
            folder,
            methods=options.methods,
            jobs=options.jobs,
            scheduler=options.scheduler,
            timeout_s=options.timeout,
            validate=len(suite.cases) * (options.suite == "quick") if options.validate is None else options.validate,
            restarts=options.restarts,
            seed=options.seed,
            fresh=options.fresh,
            retry=options.retry,
            progress=progress,
            origin=[options.suite, *flags],
        )
    table = summary.summarise(done.results)
    for kind, rows in table.groupby("kind", sort=False):
        output.table(f"{suite.name}: {kind} cases", list(summary.HEADINGS.values()), summary.as_cells(rows))
    if "published" in done.results:
        columns = done.results[["case", "method", "objective", "published"]].itertuples(index=False)
        cells = [
            [f"{case}, {method}", f"{ours:.4f}", f"{theirs:g}", summary.percent(ours / theirs - 1)]
            for case, method, ours, theirs in columns
        ]
        output.table("against the published optima", ["case", "time (s)", "published (s)", "difference"], cells)
    from slewbench.report.page import write_report

    page, _ = write_report([done], folder / "report.html")
    output.say("A violation is a multiple of the referee's tolerance: over 1 is not verified.")
    output.say(f"wrote {folder / 'results.csv'} and {page}")
    output.data(suite=suite.name, folder=str(folder), rows=len(done.results), summary=table.to_dict("records"))
    return 0


def report(options: Namespace, output: Output) -> int:
    """Write the report of one run or several."""
    from slewbench.report.page import write_report

    shared.check_outputs(options)
    runs = [load_run(folder) for folder in options.runs]
    page, text = write_report(runs, Path(options.out or Path(runs[0].folder if len(runs) == 1 else "", "report.html")))
    output.say(f"wrote {page} and {text}")
    output.data(html=str(page), markdown=str(text))
    return 0


def export(options: Namespace, output: Output) -> int:
    """Write or draw one stored trajectory."""
    if not (options.out or options.plot):
        raise InputError("give --out or --plot")
    shared.check_outputs(options)
    problem, trajectory, _ = load_run(options.run).details(options.case, options.method)
    if trajectory is None:
        return output.fail(1, f"{options.method} gave no trajectory for {options.case}")
    shared.write_trajectory(options, output, problem, trajectory, f"{options.case}, {options.method}")
    output.data(case=options.case, method=options.method, out=options.out, plot=options.plot)
    return 0
