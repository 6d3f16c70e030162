"""From Pyomo to IPOPT with nothing but wheels: Pyomo writes an NL file, which is differentiated for cyipopt."""

from pathlib import Path
from tempfile import TemporaryDirectory

import cyipopt
import numpy as np
from pyomo.repn.plugins.nl_writer import NLWriter

from slewbench.solvers.nlp.callbacks import Callbacks
from slewbench.solvers.nlp.ipopt import Answer, Options
from slewbench.solvers.nlp.model import Collocation
from slewbench.solvers.nlp.transcription import Case
from slewbench.solvers.protocol import Status

_STATUSES = {0: Status.SOLVED, 1: Status.ACCEPTABLE, 2: Status.INFEASIBLE, -1: Status.ITERATION_LIMIT, 5: None}
_IN_PROCESS: Options = {"nlp_scaling_method": "user-scaling", "print_level": 0, "sb": "yes", "option_file_name": ""}
"""Without the empty file name, an `ipopt.opt` in the working folder would override every option."""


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
        # A variable that no expression uses is not written. Its numbers go to a spare column, past the last.
        self._columns = {
            name: np.array([column.get(id(item), len(column)) for item in block.flat], dtype=int).reshape(block.shape)
            for name, block in collocation.variables.items()
        }
        self._rows = {name: [row[id(item)] for item in block] for name, block in collocation.constraints.items()}

    def solve(self, case: Case, options: Options, incumbent: float = np.inf) -> Answer:
        """Solve one case, from scratch, or give up if it cannot beat the objective `incumbent`."""
        callbacks = self._callbacks
        callbacks.incumbent = incumbent
        vectors = np.empty((4, callbacks.size + 1))
        for name, columns in self._columns.items():
            for vector, values in zip(vectors, case.variables[name], strict=True):
                vector[columns] = values
        start, units, lower, upper = vectors[:, :-1]
        row_units = np.empty(len(callbacks.row_bounds[0]))
        for name, rows in self._rows.items():
            row_units[rows] = case.constraint_units.get(name, 1.0)
        problem = cyipopt.Problem(len(start), len(row_units), callbacks, lower, upper, *callbacks.row_bounds)
        problem.set_problem_scaling(1 / case.objective_unit, 1 / units, 1 / row_units)
        for key, value in (_IN_PROCESS | options).items():
            problem.add_option(key, value)
        solution, report = problem.solve(start)
        problem.close()
        status = _STATUSES.get(report["status"], Status.FAILED)
        message = "" if status is Status.SOLVED else f"IPOPT: {report['status_msg'].decode().rstrip('.')}"
        blocks = {name: np.append(solution, 0.0)[columns] for name, columns in self._columns.items()}
        bodies, (least, most) = callbacks.constraints(solution), callbacks.row_bounds
        violation = np.max(np.maximum(least - bodies, bodies - most) / row_units, initial=0.0)
        return Answer(status, blocks, callbacks.iterations, message, float(violation))
