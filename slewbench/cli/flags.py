"""The groups of flags that several commands share."""

from argparse import ArgumentParser
from typing import Any

from slewbench.cli import values


def spacecraft(parser: Any) -> None:
    parser.add_argument("--spacecraft", metavar="FILE", help="a TOML file, or an example's name (default: skysat)")


def reading(parser: ArgumentParser, attitudes: bool = True) -> None:
    add = parser.add_argument_group("reading a table").add_argument
    if attitudes:
        add("--scalar", choices=("first", "last"), help="where the scalar is in columns named q1..q4")
        add(
            "--euler",
            metavar="SEQUENCE",
            help="of columns of Euler angles, such as 321: from inertial axes to the body",
        )
    add("--encoding", metavar="NAME", help="of a file that is not Unicode, such as cp1251")
    add("--sheet", metavar="NAME", help="of an .xlsx workbook")


def orbit(parser: ArgumentParser, remark: str) -> None:
    add = parser.add_argument_group("the orbit", remark).add_argument
    add("--tle", metavar="FILE", help="the orbit as two-line elements or an OMM, in place of a circular one")
    add("--satellite", metavar="NAME|NUMBER", help="which one, if that file has many")
    add("--altitude", dest="altitude_km", type=float, metavar="KM", help="of a circular orbit (default: 710)")
    add("--inclination", dest="inclination_deg", type=float, metavar="DEG", help="default: 98.5")
    add(
        "--raan",
        dest="raan_deg",
        type=float,
        metavar="DEG",
        help="of the ascending node; without a date, its longitude at time 0",
    )
    add("--phase", dest="phase_deg", type=float, metavar="DEG", help="the argument of latitude at time 0")


def frame(add: Any, default: str) -> None:
    add(
        "--frame",
        metavar="EME2000|TEME",
        help=f"convert the attitudes to this, or GCRF, TOD or MOD (default: {default})",
    )


def problem(parser: ArgumentParser, nodes: bool = True) -> None:
    add = (group := parser.add_argument_group("spacecraft and ends")).add_argument
    spacecraft(group)
    if nodes:
        add("--nodes", type=int, metavar="K", help="torque nodes (default: 30 for a slew, one a second for a schedule)")
    add("--start-attitude", type=values.numbers, metavar="X,Y,Z,W", help="a quaternion, scalar last, body to inertial")
    add(
        "--end-attitude",
        type=values.numbers,
        metavar="X,Y,Z,W",
        help="likewise; for a slew, in place of --axis and --angle",
    )
    add("--start-momentum", type=values.numbers, metavar="R1,..", help="of each wheel, N m s")
    constraints(parser)
    orbit(parser, "For a ground target, cones that move with it, and a schedule in an orbital frame such as LVLH.")


def constraints(
    parser: ArgumentParser, remark: str = "They hold at all times, beside the spacecraft's own limits."
) -> None:
    add = parser.add_argument_group("limits and constraints", remark).add_argument
    add("--max-rate", dest="max_rate_deg_s", type=float, metavar="DEG_S", help="limit on the norm of the body rate")
    add("--max-power", type=float, metavar="W", help="limit on the wheels' total power")
    add("--max-energy", type=float, metavar="J", help="limit on the wheels' total energy")
    add(
        "--max-torque-rate", type=float, metavar="NM_S", help="limit on each torque's slope; it starts and ends at zero"
    )
    for flag, side in (("--keep-out", "at least DEG from"), ("--keep-in", "within DEG of")):
        text = f"keep the body boresight B {side} WHAT: an inertial direction DX,DY,DZ, sun, moon, nadir or velocity; "
        text += "or earth, with DEG above its limb. Repeatable"
        add(flag, type=values.cone, action="append", metavar=values.CONE, help=text)
    add(
        "--constraint",
        dest="constraints",
        action="append",
        metavar="MODULE:NAME",
        help="your own constraint, with any @field=value; repeatable",
    )


def way(add: Any, default: str) -> None:
    add("--way", choices=("any", "short", "long"), help=f"which way round a slew goes (default: {default})")


def duration(parser: ArgumentParser) -> None:
    parser.add_argument("--duration", type=float, metavar="S", help="take just this long, with the least energy")


def slew(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the slew").add_argument
    add("--axis", type=values.numbers, metavar="X,Y,Z", help="in body axes, of any length")
    add(
        "--angle",
        dest="angle_deg",
        type=float,
        metavar="DEG",
        help="it names the end attitude; --way says which way round",
    )
    add("--aim", type=values.aim, metavar=values.AIM, help="end at rest with the body boresight B on D, at any roll")
    add(
        "--target",
        type=values.numbers,
        metavar="LAT,LON[,HEIGHT]",
        help="end following this place (deg, m) with body z",
    )
    add("--max-off-nadir", dest="max_off_nadir_deg", type=float, metavar="DEG", help="of that target (default: 55)")
    add("--horizon", dest="horizon_s", type=float, metavar="S", help="how long to wait for it (default: a day)")
    add("--not-before", dest="not_before_s", type=float, metavar="S", help="arrive on it no sooner")
    way(add, "any, whichever is better")
    add("--start-rate", dest="start_rate_deg_s", type=values.numbers, metavar="X,Y,Z", help="deg/s in body axes")
    add("--end-rate", dest="end_rate_deg_s", type=values.numbers, metavar="X,Y,Z", help="deg/s in body axes")


def pointing(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the schedule").add_argument
    add("--weights", type=values.weights, metavar="paper|tracking|WQ,GAMMA,RHO", help="of the cost (default: tracking)")
    add("--duration", type=float, metavar="S", help="default: the last target's time; 600 for paper-165")
    add("--eps-q", type=float, metavar="E", help="bound each target's quaternion error, in place of its cost")
    add("--eps-w", type=float, metavar="RAD_S", help="bound each target's rate error, in place of its cost")
    add("--from-first", action="store_true", default=None, help="count time from the first target")
    add("--segment", type=int, metavar="N", help="read one segment of an AEM, counted from 1")
    add("--dwell", type=float, metavar="S", help="hold each target for this long, to 0.01 degrees")
    reading(parser)


def answer(parser: ArgumentParser, solves: bool = True) -> None:
    add = parser.add_argument_group("the answer").add_argument
    if solves:
        add(
            "--method",
            default="ptr",
            metavar="M",
            help="ptr (default), refined, nlp or any other that `slewbench methods` lists",
        )
    add("--validate", action="store_true", help="also restart and polish, for a firmer gap and the local gap")
    add(
        "--tolerance", action="append", default=[], metavar="NAME=VALUE", help="one of the referee's; or loose or tight"
    )
    trajectory_out(add)


def trajectory_out(add: Any) -> None:
    add("--out", metavar="FILE", help="write the trajectory: .csv, .aem (CCSDS) or .a (STK)")
    dating(add)
    add("--plot", metavar="FILE", help="draw it: .png, .svg or .pdf")


def dating(add: Any) -> None:
    add("--epoch", metavar="UTC", help="the date of time 0 (default: the schedule's or the TLE's own)")
    add(
        "--frame",
        metavar="EME2000|TEME",
        help="or GCRF, TOD or MOD: that of --out and, under the real sky, of the attitudes and directions given "
        "(default: the schedule's own, or EME2000)",
    )


def pontryagin(add: Any) -> None:
    add("--pontryagin", metavar="FILE", help="draw a slew's switching functions, costates and Hamiltonian")


def optimality(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the optimality of a slew").add_argument
    pontryagin(add)
    add("--certify", action="store_true", help="prove a time that no slew can beat; it takes some seconds")
    add("--save-certificate", metavar="FILE", help="--certify, and save the proof")
    add("--certificate", metavar="FILE", help="check a saved proof against this slew, in place of finding one")
