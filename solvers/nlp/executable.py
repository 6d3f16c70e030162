"""The second back end: an `ipopt` executable, or any program that speaks AMPL's protocol as it does."""

import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from slewbench.problems.errors import InputError
from slewbench.solvers.nlp.bridge import Answer, Options
from slewbench.solvers.nlp.diagnostics import load
from slewbench.solvers.nlp.model import Collocation
from slewbench.solvers.nlp.transcription import Case
from slewbench.solvers.protocol import Status

_STATUSES = {0: Status.SOLVED, 1: Status.ACCEPTABLE, 2: Status.INFEASIBLE, 4: Status.ITERATION_LIMIT}
"""By the hundreds of AMPL's result code."""


def locate(name: str) -> str:
    """The path of an executable: as given, on PATH, or among IDAES's."""
    found = shutil.which(name)
    if not found:
        import idaes

        found = shutil.which(name, path=idaes.bin_directory)
    if not found:
        raise InputError(f"no executable {name!r} was found on PATH or among IDAES's; the default back end needs none")
    return found


def solve(executable: str, collocation: Collocation, case: Case, options: Options) -> Answer:
    """Write the scaled case, run the program on it, and read its answer."""
    load(collocation, case)
    with TemporaryDirectory() as folder:
        stub = Path(folder, "case.nl")
        with stub.open("w", newline="") as file:
            written = NLWriter().write(collocation.model, file, linear_presolve=False, scale_model=True)
        settings = [f"{key}={value}" for key, value in (options | {"nlp_scaling_method": "none"}).items()]
        run = subprocess.run([executable, stub.name, "-AMPL", *settings], cwd=folder, capture_output=True, text=True)
        if not stub.with_suffix(".sol").exists():
            raise RuntimeError(
                f"{Path(executable).name} wrote no solution: {(run.stderr or run.stdout).strip()[-300:]}"
            )
        report = stub.with_suffix(".sol").read_text()
    numbers, _, tail = report.rpartition("objno")
    scaled = np.array(numbers.split()[-len(written.variables) :], dtype=float)
    for variable, value in zip(written.variables, scaled / written.scaling.variables, strict=True):
        variable.set_value(float(value), skip_validation=True)
    values = {name: np.vectorize(lambda item: item.value, "d")(block) for name, block in collocation.variables.items()}
    summary, code = report.strip().splitlines()[0], int(tail.split()[1])
    # IPOPT gives its acceptable level the code 1, within AMPL's range for "solved".
    status = Status.ACCEPTABLE if 0 < code < 100 else _STATUSES.get(code // 100, Status.FAILED)
    iterations = re.search(r"Number of Iterations\.*: *(\d+)", run.stdout)
    return Answer(status, values, int(iterations[1]) if iterations else 0, "" if status is Status.SOLVED else summary)
