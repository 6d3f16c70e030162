"""From flags to problems, and from trajectories to the files that flags ask for."""

from argparse import Namespace
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from slewbench.cli.output import Output
from slewbench.formats import dates
from slewbench.formats.attitudes.saving import save_trajectory
from slewbench.formats.requests import READING_KEYS
from slewbench.formats.spacecraft import load_spacecraft
from slewbench.formats.tables import cells
from slewbench.formats.text import check_writable, located
from slewbench.formats.written_limits import limits_from
from slewbench.problems.conditions.cones import MovingCone
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.tolerances import TOLERANCE_SETS, Tolerances
from slewbench.problems.earth.frames import checked_frame
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.notes import note
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft

_PICTURES = (".png", ".svg", ".pdf")
_INPUTS = ("schedule", "trajectory", "targets", "reference", "spacecraft", "tle", "attitudes", "certificate")
_DRAWINGS = ("plot", "pontryagin")
_OUTPUTS = ("out", "table", "save_certificate", *_DRAWINGS)


def given(options: Namespace) -> dict[str, Any]:
    """The options that have a value."""
    return {name: value for name, value in vars(options).items() if value is not None}


def spacecraft_from(options: Namespace, output: Output) -> Spacecraft:
    """The spacecraft, with its notes shown."""
    spacecraft = SKYSAT if options.spacecraft is None else load_spacecraft(options.spacecraft)
    show_notes(spacecraft, options, output)
    return spacecraft


def show_notes(spacecraft: Spacecraft, options: Namespace, output: Output) -> None:
    """Say which flags a spacecraft's own limits overrule."""
    asked = limits_from(given(options))
    for key, kind in KINDS.items():
        own, value = getattr(spacecraft.limits, key), getattr(asked, key)
        if own is not None and value is not None and own < value:
            output.remark(f"{spacecraft.name}: {flag_of(key)} has no effect, as its own {kind(own)} is tighter")


def flag_of(key: str) -> str:
    """The flag that gives a setting."""
    return (
        "--constraint"
        if key == "constraints"
        else f"--{key.split('_deg')[0].removesuffix('_km').removesuffix('_s').replace('_', '-')}"
    )


def tolerances_from(options: Namespace) -> Tolerances:
    """The referee's tolerances, with each --tolerance applied."""
    known, changes, chosen = [item.name for item in fields(Tolerances)], {}, Tolerances()
    for name, equals, value in (item.partition("=") for item in options.tolerance):
        if name in TOLERANCE_SETS and not equals:
            chosen = TOLERANCE_SETS[name]
            continue
        if name not in known:
            raise InputError(unknown("tolerance", name, [*known, *TOLERANCE_SETS]))
        with located(f"--tolerance {name}"):
            changes[name] = cells.number(value)
    return replace(chosen, **changes)


def epoch_from(options: Namespace) -> datetime | None:
    """The date of --epoch."""
    with located("--epoch"):
        return None if getattr(options, "epoch", None) is None else dates.moment(options.epoch)


def check_outputs(options: Namespace, problem: Problem | None = None) -> None:
    """Refuse a bad file to write, or a bad --epoch or --frame for the problem's answer, before any work is done."""
    values = given(options)
    taken = {Path(values[name]).resolve() for name in _INPUTS if name in values and Path(values[name]).is_file()}
    for name in _OUTPUTS:
        if name in values:
            check_writable(values[name])
            if Path(values[name]).resolve() in taken:
                raise InputError(f"{values[name]}: {flag_of(name)} would overwrite another file of this command")
            taken.add(Path(values[name]).resolve())
    for name in _DRAWINGS:
        if name in values and Path(values[name]).suffix.lower() not in _PICTURES:
            raise InputError(f"{values[name]}: a plot is one of {', '.join(_PICTURES)}")
    epoch_from(options)
    with located("--frame"):
        frame = checked_frame(values.get("frame"))
        if frame and isinstance(problem, Pointing):
            problem.schedule.in_frame(frame)
    if problem and (problem.orbit or problem.constraints_of(MovingCone)):
        return  # the date and the frame are the problem's own
    if "frame" in values and "out" not in values:
        raise InputError("--frame is that of the file that --out writes; give --out")
    if "epoch" in values and not values.keys() & {"out", "schedule"}:
        note("--epoch is not used: it dates the file that --out writes")


def reading(options: Namespace) -> dict[str, Any]:
    """The flags that say how to read a table."""
    return {key: value for key, value in given(options).items() if key in READING_KEYS}


def write_attitudes(
    options: Namespace, output: Output, problem: Problem, trajectory: Trajectory, *, flies: bool
) -> None:
    """Honour --out. Unless the problem's own spacecraft `flies` the torques, the states are taken as they are."""
    if options.out:
        # A schedule that this command read has taken --epoch already.
        epoch = None if given(options).get("schedule") else epoch_from(options)
        save_trajectory(
            problem.labelled(trajectory),
            options.out,
            epoch=epoch,
            name=problem.spacecraft.name,
            frame=options.frame,
            problem=problem if flies else None,
        )
        output.say(f"wrote {options.out}")


def write_trajectory(options: Namespace, output: Output, problem: Problem, trajectory: Trajectory, title: str) -> None:
    """Honour --out and --plot."""
    write_attitudes(options, output, problem, trajectory, flies=True)
    if options.plot:
        from slewbench.report.flight_plots import flight_figure
        from slewbench.report.style import save_figure

        save_figure(flight_figure(problem, trajectory, title), options.plot)
        output.say(f"wrote {options.plot}")


def draw_pontryagin(
    options: Namespace, output: Output, problem: Problem, trajectory: Trajectory, title: str
) -> list[str]:
    """Honour --pontryagin. Gives what could not be written, and why."""
    if not (path := given(options).get("pontryagin")):
        return []
    from slewbench.optimality.first_order import first_order
    from slewbench.report.pontryagin import pontryagin_figure
    from slewbench.report.style import save_figure

    if (figure := pontryagin_figure(problem, trajectory, title)) is None:
        return [f"{path} was not drawn: {first_order(problem, trajectory).reason}"]
    save_figure(figure, path)
    output.say(f"wrote {path}")
    return []
