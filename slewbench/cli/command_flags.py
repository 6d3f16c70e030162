"""The flags of the commands that have many of their own."""

from argparse import ArgumentParser

from slewbench.cli import flags, values


def run(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "suite",
        nargs="?",
        default="quick",
        help="quick (default), slew-sample, slew-grid, constrained, orbit, pointing, literature or a TOML file",
    )
    add("--methods", type=values.names, metavar="A,B", help="names or module:name, each with any @setting=value")
    flags.spacecraft(parser)
    add("--nodes", type=int, metavar="K", help="torque nodes of the slews")
    add("--cases", type=values.names, metavar="A,B", help="only these cases; * and ? are wildcards")
    add("--out", metavar="DIR", help="the run folder (default: runs/SUITE); rows already there are reused")
    add("--fresh", action="store_true", help="solve again the rows that the folder already has")
    add("--retry", action="store_true", help="solve again the rows whose method raised, hung or crashed")
    add("--jobs", type=int, metavar="N", help="worker processes (default: one a processor, up to 8)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--timeout", type=float, default=600.0, metavar="S", help="for one solve (default: 600)")
    add(
        "--validate",
        type=values.sample,
        metavar="N|all",
        help="restart, polish and examine this many cases (default: all of quick)",
    )
    add("--certify", action="store_true", help="prove a lower bound on each slew's time; it takes some seconds a case")
    add("--restarts", type=int, default=20, metavar="N", help="random starts of a validated slew (default: 20)")
    add("--seed", type=int, default=1, help="of those starts (default: 1)")
    flags.way(add, "the suite's own")
    flags.constraints(parser, "For every case. A limit replaces the suite's own, and cones and constraints are added.")
    parser.set_defaults(
        resumable="; the finished rows are kept, and the same command goes on from there (without --fresh)"
    )


def schedule(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("targets", help="a table, GeoJSON or KML of lat, lon and any height, time, dwell and name; or paper-165")
    add("--out", required=True, metavar="FILE", help="the schedule CSV to write")
    flags.orbit(parser, "The paper's height and inclination, unless these say otherwise.")
    add("--epoch", metavar="UTC", help="the date of time 0 (default: the targets' first date, or the TLE's)")
    add("--max-off-nadir", type=float, default=55.0, metavar="DEG", help="default: 55")
    add("--step", type=float, default=1.0, metavar="S", help="times are chosen in steps of this (default: 1)")
    add("--horizon", type=float, default=86_400.0, metavar="S", help="how far ahead to look (default: a day)")
    add("--dwell", type=float, metavar="S", help="follow each target that has no dwell of its own for this long")
    flags.frame(add, "TEME, if there is a date")
    flags.spacecraft(parser)
    flags.reading(parser, attitudes=False)


def track(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("schedule", nargs="?", default="paper-165", help="a schedule file, or paper-165 (default)")
    add("--method", default="ptr", metavar="M", help="that plans the reference (default: ptr)")
    add("--reference", metavar="FILE", help="fly this trajectory in place of planning one")
    add(
        "--inertia",
        type=values.numbers,
        metavar="J",
        help="the true inertia, 3 or 9 numbers (default: the paper's perturbation)",
    )
    add("--alpha", type=float, default=10.0, help="how much more an error at a target weighs (default: 10)")
    flags.pointing(parser)
    flags.problem(parser)
    flags.trajectory_out(add)


def model(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("source", nargs="?", help="a run folder to build from, or a saved model; slews that a run lacks are solved")
    flags.spacecraft(parser)
    add(
        "--max-rate",
        dest="max_rate_deg_s",
        type=float,
        metavar="DEG_S",
        help="limit on the body rate, without a source",
    )
    add(
        "--method",
        choices=("refined", "ptr"),
        help="whose slews to model: refined (default), the true optimum; or ptr, on its nodes and quicker to build",
    )
    add("--out", metavar="FILE", help="save the model (default: model.json, in the run folder if there is one)")
    add("--attitudes", metavar="FILE", help="a table of quaternions, for --table")
    add("--table", metavar="FILE", help="write the time and energy from each attitude to each")
    add("--safe", action="store_true", help="put the safe estimate of time in the table")
    flags.reading(parser)
