"""The second back end: an `ipopt` executable, or any program that speaks AMPL's protocol as it does."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from slewbench.problems.errors import InputError
from slewbench.solvers.nlp.diagnostics import load, violation
from slewbench.solvers.nlp.ipopt import Answer, Options
from slewbench.solvers.nlp.model import Collocation
from slewbench.solvers.nlp.transcription import Case
from slewbench.solvers.protocol import Status

_STATUSES = {0: Status.SOLVED, 1: Status.ACCEPTABLE, 2: Status.INFEASIBLE, 4: Status.ITERATION_LIMIT}
"""By the hundreds of AMPL's result code."""
_OPTIONS_FILE = "ipopt.opt"
"""Before 3.14, IPOPT knows only some of its options on the command line, but all of them in this file."""


def locate(name: str) -> str:
    """The absolute path of an executable: as given from the working folder, on PATH, or among IDAES's."""
    found = shutil.which(Path(name).expanduser() if name.startswith("~") else name)
    if not found:
        import idaes

        found = shutil.which(name, path=idaes.bin_directory)
    if not found:
        raise InputError(f"no executable {name!r} was found on PATH or among IDAES's; the default back end needs none")
    return str(Path(found).absolute())


def solve(name: str, collocation: Collocation, case: Case, options: Options) -> Answer:
    """Write the scaled case, run the program on it, and read its answer."""
    executable = locate(name)
    load(collocation, case)
    with TemporaryDirectory() as folder:
        stub = Path(folder, "case.nl")
        with stub.open("w", newline="") as file:
            written = NLWriter().write(collocation.model, file, linear_presolve=False, scale_model=True)
        run = _run(executable, stub, options | {"nlp_scaling_method": "none"})
        if not stub.with_suffix(".sol").exists():
            raise RuntimeError(
                f"{Path(executable).name} wrote no solution: {(run.stderr or run.stdout).strip()[-300:]}"
            )
        report = stub.with_suffix(".sol").read_text()
    numbers, _, tail = report.rpartition("objno")
    scaled = np.array(numbers.split()[-len(written.variables) :], dtype=float)
    for variable, value in zip(written.variables, scaled / written.scaling.variables, strict=True):
        variable.set_value(float(value), skip_validation=True)
    values = {key: np.vectorize(lambda item: item.value, "d")(block) for key, block in collocation.variables.items()}
    summary, code = report.strip().splitlines()[0], int(tail.split()[1])
    # IPOPT gives its acceptable level the code 1, within AMPL's range for "solved".
    status = Status.ACCEPTABLE if 0 < code < 100 else _STATUSES.get(code // 100, Status.FAILED)
    iterations = re.search(r"Number of Iterations\.*: *(\d+)", run.stdout)
    message = "" if status is Status.SOLVED else summary
    return Answer(status, values, int(iterations[1]) if iterations else 0, message, violation(collocation))


def _run(executable: str, stub: Path, options: Options) -> subprocess.CompletedProcess[str]:
    """Run the program in the folder of its NL file, under these options and no others."""
    stub.with_name(_OPTIONS_FILE).write_text("".join(f"{key} {value}\n" for key, value in options.items()))
    # By AMPL's protocol a solver also takes options from the variable <its name>_options.
    environment = {key: value for key, value in os.environ.items() if not key.endswith("_options")}
    command = [executable, stub.name, "-AMPL", f"option_file_name={_OPTIONS_FILE}"]
    return subprocess.run(command, cwd=stub.parent, env=environment, capture_output=True, text=True)
