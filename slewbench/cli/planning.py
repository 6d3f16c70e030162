"""`schedule` and `examples`: files to start from."""

from argparse import Namespace
from pathlib import Path

from slewbench.cli import shared
from slewbench.cli.output import Output
from slewbench.cli.parser import parse
from slewbench.formats.requests import ORBIT_KEYS, PAPER_SCHEDULE, orbit_from
from slewbench.formats.spacecraft import EXAMPLES
from slewbench.formats.tables.writing import save_schedule
from slewbench.formats.targets import load_targets
from slewbench.formats.text import write_whole
from slewbench.planning import plan_schedule
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers import scenario
from slewbench.problems.notes import note

_OF_OWN_TARGETS = (*ORBIT_KEYS, "frame", "dwell", "encoding", "sheet")
_OF_PLANNING = ("epoch", "spacecraft", "max_off_nadir", "step", "horizon")
_LATE_S = 60


def schedule(options: Namespace, output: Output) -> int:
    """Write the schedule of the targets that can be served, and name the others."""
    shared.check_outputs(options)
    if options.targets == PAPER_SCHEDULE:
        if stray := next((flag for flag in _OF_OWN_TARGETS if getattr(options, flag) is not None), None):
            raise InputError(
                f"{PAPER_SCHEDULE} has its own orbit and targets, so {shared.flag_of(stray)} does not apply"
            )
        defaults = vars(parse(["schedule", PAPER_SCHEDULE, f"--out={options.out}"]))
        for flag in _OF_PLANNING:
            if getattr(options, flag) != defaults[flag]:
                note(f"{PAPER_SCHEDULE} is fixed, with no date, so {shared.flag_of(flag)} is not used")
        save_schedule(
            built := scenario.paper_schedule(), options.out, comment="A reconstruction of the paper's schedule."
        )
        output.say(f"wrote {len(built)} targets to {options.out}")
        output.data(out=options.out, scheduled=len(built), missed=[])
        return 0
    targets, epoch = load_targets(options.targets, shared.epoch_from(options), **shared.reading(options))
    orbit = orbit_from(shared.given(options), epoch)
    if options.frame and orbit.epoch is None:
        raise InputError("without a date the inertial frame is the Earth's own at time 0; give --epoch with --frame")
    planned = plan_schedule(
        targets,
        orbit,
        spacecraft=shared.spacecraft_from(options, output),
        max_off_nadir_deg=options.max_off_nadir,
        step_s=options.step,
        horizon_s=options.horizon,
        dwell_s=options.dwell or 0.0,
    )
    start = orbit.epoch.isoformat() if orbit.epoch else None
    missed = [target._asdict() | {"reason": reason} for target, reason in planned.missed]
    output.data(
        out=options.out,
        epoch=start,
        scheduled=len(planned.targets),
        targets=[t._asdict() for t in planned.targets],
        missed=missed,
    )
    if planned.schedule is not None:
        written = planned.schedule.in_frame(options.frame) if options.frame else planned.schedule
        save_schedule(written, options.out)
        output.data(frame=written.frame)
        first, last = planned.schedule.times[[0, -1]]
        output.say(
            f"wrote {len(planned.targets)} of {len(targets)} targets, from {first:g} to {last:g} s, to {options.out}"
        )
        if first > _LATE_S:
            output.say("`slewbench point --from-first` skips the wait for the first target.")
    if not missed:
        return 0
    lines = (
        f"{target.name}, at {target.latitude_deg:g}, {target.longitude_deg:g}: {reason}"
        for target, reason in planned.missed
    )
    return output.fail(
        1, "\n  ".join([f"{options.targets}: {len(missed)} of {len(targets)} targets are left out:", *lines])
    )


def examples(options: Namespace, output: Output) -> int:
    """Copy the example files, never over a file that differs."""
    copies = {Path(options.folder, file.name): file.read_bytes() for file in sorted(EXAMPLES.iterdir())}
    for path, content in copies.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path}: it exists and differs from the example; choose another folder")
    for path, content in copies.items():
        write_whole(path, content)
        output.say(f"wrote {path}")
    output.data(files=[str(path) for path in copies])
    return 0
