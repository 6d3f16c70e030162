"""`model`: build a slew model, and export its table."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from slewbench.cli import shared
from slewbench.cli.output import Output
from slewbench.formats.schedules import load_attitudes
from slewbench.formats.tables.writing import as_csv
from slewbench.formats.text import write_whole
from slewbench.formats.written_limits import limits_from
from slewbench.model import building
from slewbench.model.slew_model import SlewModel
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.slew import DEFAULT_NODES
from slewbench.runs.folder import load_run
from slewbench.runs.summary import percent


def model(options: Namespace, output: Output) -> int:
    """Build or open a model, show its fits and its errors, and write what is asked for."""
    if (options.attitudes is None) != (options.table is None):
        raise InputError("--attitudes and --table go together")
    if options.source and (options.spacecraft or options.max_rate_deg_s is not None):
        raise InputError("a run or a saved model has its own spacecraft and limits")
    shared.check_outputs(options)
    reading = {"scalar": None} | shared.reading(options)
    attitudes = load_attitudes(options.attitudes, **reading) if options.attitudes else None
    if options.source and not Path(options.source).is_dir():
        if options.method:
            raise InputError("--method is for building a model, and a saved one is already built")
        found, out = SlewModel.load(options.source), options.out
    else:
        out = options.out or str(Path(options.source or "", "model.json"))
        method = options.method or building.DEFAULT_METHOD
        if options.source:
            setting, known = building.from_run(load_run(options.source), method)
            if not known:
                output.note(f"note: {options.source} has no slew of the grid by {method}, so all are solved now")
        else:
            spacecraft = shared.spacecraft_from(options, output)
            setting, known = building.Setting.of(spacecraft, DEFAULT_NODES, limits_from(vars(options))), {}
        try:
            with output.progress() as progress:
                found = building.build(setting, known, progress, method)
        except building.UnsolvedError as error:
            return output.fail(1, str(error))
    if found.fits and found.accuracy:
        _describe(found, output)
    if out:
        found.save(out)
        output.say(f"wrote {out}")
    if attitudes:
        names, quaternions = attitudes
        pairs = quaternions[:, None], quaternions
        columns = (
            np.repeat(names, len(names)),
            np.tile(names, len(names)),
            found.time(*pairs, safe=options.safe),
            found.energy(*pairs),
        )
        rows = zip(*(column.ravel().tolist() for column in columns), strict=True)
        write_whole(options.table, as_csv(["fromPO", "toPO", "time", "energy"], rows))
        output.say(f"wrote {options.table}")
    output.data(out=out, table=options.table)
    return 0


def _describe(found: SlewModel, output: Output) -> None:
    fits, accuracy = {axis: found.fits[axis] for axis in "xyz"}, found.accuracy
    rows = [
        [axis, *("-" if value is None or np.isnan(value) else f"{round(value, 6) + 0.0:.6g}" for value in fit.values())]
        for axis, fit in fits.items()
    ]
    output.table(
        f"{found.spacecraft.name}: T = a theta^b (s) and E = c theta + d (J), theta in rad",
        ["axis", *"abcd", "c, on nodes", "d, on nodes"],
        rows,
    )
    output.say("c and d are for the energy as flown; on nodes, it is summed by the trapezoid rule, as in the paper.\n")
    rows = [[name, *map(percent, errors.values())] for name, errors in accuracy["errors"].items()]
    output.table(
        f"errors on {accuracy['rotations']} rotations off the grid",
        ["estimate", "median", "95th percentile", "worst"],
        rows,
    )
    output.say(f"The safe estimate was too short on {accuracy['safe_too_short']} of them.")
    output.data(spacecraft=found.spacecraft.name, fits=fits, accuracy=accuracy)
