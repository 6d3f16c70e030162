"""The commands. Neither this nor the files of their flags import anything heavy, so that `--help` is quick."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from slewbench._version import __version__
from slewbench.cli import command_flags, flags, values


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(self.format_usage(), message)


class UsageError(Exception):
    """A bad flag. Its arguments are the usage and the cause."""


def build() -> Parser:
    """The parser of all commands."""
    top = Parser(
        prog="slewbench",
        description="Solve, referee and compare agile-satellite attitude problems.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"slewbench {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, module: str, purpose: str, *parts: Any, **positionals: str) -> Parser:
        parser = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
        )
        parser.set_defaults(handler=f"{module}:{name}", resumable="")
        for positional, text in positionals.items():
            parser.add_argument(positional, help=text)
        for part in parts:
            part(parser)
        parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
        return parser

    command("run", "running", "run methods over a suite, and compare them", command_flags.run)
    command(
        "slew",
        "solving",
        "solve one slew, in the least time or with the least energy",
        flags.slew,
        flags.duration,
        flags.problem,
        flags.answer,
        flags.optimality,
    )
    command(
        "point",
        "solving",
        "solve a pointing schedule",
        flags.pointing,
        flags.problem,
        flags.answer,
        schedule="a table, an AEM, or paper-165",
    )
    verify = command(
        "verify",
        "solving",
        "referee a trajectory made elsewhere",
        flags.slew,
        flags.pointing,
        flags.problem,
        trajectory="a table of t, u1.. and any states",
    )
    verify.add_argument("--schedule", metavar="FILE", help="judge it against this schedule, in place of a slew")
    verify.epilog = "Without --schedule, --duration is that of a least-energy slew."
    flags.answer(verify, solves=False)
    flags.optimality(verify)
    report = command("report", "running", "make an HTML page and a Markdown summary of runs")
    report.add_argument("runs", nargs="+", metavar="RUN", help="run folders")
    report.add_argument(
        "--out", metavar="FILE", help="the page (default: report.html, in the run folder if there is one alone)"
    )
    export = command("export", "running", "write one trajectory of a run", run="a run folder", case="a case's name")
    export.add_argument("--method", default="ptr", metavar="M", help="default: ptr")
    flags.trajectory_out(export.add_argument)
    flags.pontryagin(export.add_argument)
    command("schedule", "planning", "turn ground targets and an orbit into a schedule", command_flags.schedule)
    command("track", "tracking", "fly a plan open loop and under LQR, with the wrong inertia", command_flags.track)
    command("model", "modelling", "build a slew-time model for schedulers, or export its table", command_flags.model)
    mesh = command(
        "mesh",
        "meshing",
        "show a slew's objective and violation against the number of nodes",
        flags.slew,
        flags.duration,
    )
    flags.problem(mesh, nodes=False)
    flags.dating(mesh.add_argument)
    mesh.add_argument(
        "--nodes",
        dest="meshes",
        type=values.whole_numbers,
        default=[6, 10, 20, 30, 60, 100],
        metavar="K,..",
        help="default: 6,10,20,30,60,100",
    )
    mesh.add_argument(
        "--methods",
        type=values.names,
        default=["nlp", "ptr-paper", "ptr", "eigenaxis"],
        metavar="A,B",
        help="default: nlp,ptr-paper,ptr,eigenaxis",
    )
    mesh.add_argument("--plot", metavar="FILE", help="draw the study: .png, .svg or .pdf")
    command("methods", "listing", "list the methods, with their settings and what they solve")
    examples = command("examples", "planning", "copy the example spacecraft, suite, schedule and targets")
    examples.add_argument("folder", nargs="?", default="examples", help="where to (default: examples)")
    return top


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options. A value may begin with a minus sign, with or without `=` before it."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    try:
        return build().parse_args(joined)
    except UsageError as error:
        usage, cause = error.args
        print(f"{usage}slewbench: error: {cause}", file=sys.stderr)
        if "--json" in joined:
            print(json.dumps({"error": cause}))
        raise SystemExit(2) from None
