"""From Pyomo to IPOPT with nothing but wheels: Pyomo writes an NL file, which is differentiated for cyipopt."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import cyipopt
import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from slewbench.problems.checks import Array
from slewbench.solvers.nlp.callbacks import Callbacks
from slewbench.solvers.nlp.model import Collocation
from slewbench.solvers.nlp.transcription import Case
from slewbench.solvers.protocol import Status

Options = dict[str, str | int | float]
_STATUSES = {0: Status.SOLVED, 1: Status.ACCEPTABLE, 2: Status.INFEASIBLE, -1: Status.ITERATION_LIMIT}


class Answer(NamedTuple):
    """What a back end found: the variables block by block."""

    status: Status
    values: dict[str, Array]
    iterations: int
    message: str


class Bridge:
    """One model, written and read once."""

    def __init__(self, collocation: Collocation) -> None:
        with TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            with path.open("w", newline="") as file:
                written = NLWriter().write(collocation.model, file, linear_presolve=False, scale_model=False)
            self._callbacks = Callbacks(path)
        column = {id(variable): index for index, variable in enumerate(written.variables)}
        row = {id(constraint): index for index, constraint in enumerate(written.constraints)}
        self._columns = {
            name: np.array([column[id(item)] for item in block.flat], dtype=int).reshape(block.shape)
            for name, block in collocation.variables.items()
        }
        self._rows = {name: [row[id(item)] for item in block] for name, block in collocation.constraints.items()}

    def solve(self, case: Case, options: Options) -> Answer:
        """Solve one case, from scratch."""
        callbacks = self._callbacks
        start, units, lower, upper = vectors = np.empty((4, callbacks.size))
        for name, columns in self._columns.items():
            for vector, values in zip(vectors, case.variables[name], strict=True):
                vector[columns] = values
        row_units = np.empty(len(callbacks.row_bounds[0]))
        for name, rows in self._rows.items():
            row_units[rows] = case.constraint_units.get(name, 1.0)
        problem = cyipopt.Problem(len(start), len(row_units), callbacks, lower, upper, *callbacks.row_bounds)
        problem.set_problem_scaling(1 / case.objective_unit, 1 / units, 1 / row_units)
        for key, value in ({"nlp_scaling_method": "user-scaling", "print_level": 0, "sb": "yes"} | options).items():
            problem.add_option(key, value)
        solution, report = problem.solve(start)
        problem.close()
        status = _STATUSES.get(report["status"], Status.FAILED)
        message = "" if status is Status.SOLVED else f"IPOPT: {report['status_msg'].decode().rstrip('.')}"
        return Answer(
            status, {name: solution[columns] for name, columns in self._columns.items()}, callbacks.iterations, message
        )
