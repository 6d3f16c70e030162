"""`mesh`: one slew on several numbers of nodes."""

from argparse import Namespace

import pandas as pd

from slewbench.cli import shared
from slewbench.cli.output import Output
from slewbench.formats.requests import slew_from
from slewbench.problems.errors import InputError
from slewbench.runs.summary import multiple, objective_label, seconds
from slewbench.solvers.registry import get_method
from slewbench.solving import solve

_FIGURES = ("status", "verified", "objective", "violation", "iterations", "time_total_s", "message")


def mesh(options: Namespace, output: Output) -> int:
    """Print, and perhaps draw, the objective and the violation against the number of nodes."""
    spacecraft = shared.spacecraft_from(options, output)
    slews = [slew_from(shared.given(options) | {"nodes": nodes}, spacecraft) for nodes in sorted(set(options.meshes))]
    shared.check_outputs(options, slews[0])
    methods, rows = {spec: get_method(spec) for spec in options.methods}, []
    if not methods:
        raise InputError("no method was named")
    with output.progress() as progress:
        for spec, method in methods.items():
            for done, slew in enumerate(slews):
                progress(spec, done, len(slews))
                row = solve(slew, method).row()
                rows.append({"method": spec, "nodes": slew.nodes} | {name: row[name] for name in _FIGURES})
            progress(spec, len(slews), len(slews))
    cells = [
        [
            row["method"],
            str(row["nodes"]),
            row["status"],
            "yes" if row["verified"] else "NO",
            f"{row['objective']:.7g}",
            multiple(row["violation"]),
            seconds(row["time_total_s"]),
        ]
        for row in rows
    ]
    objective = slews[0].objective
    headings = ["method", "nodes", "status", "verified", objective_label(objective), "violation", "solve time"]
    output.table(f"mesh study of the {objective.label}", headings, cells)
    output.data(rows=rows)
    if options.plot:
        from slewbench.report.comparison_plots import mesh_figure
        from slewbench.report.style import save_figure

        save_figure(mesh_figure(pd.DataFrame(rows), slews[0]), options.plot)
        output.say(f"wrote {options.plot}")
    return 0
