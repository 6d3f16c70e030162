"""An NL file's functions and exact derivatives, by CasADi, as cyipopt asks for them."""

from pathlib import Path
from typing import Any

import casadi
import numpy as np

from slewbench.problems.checks import Array

_SMALL = 220_000
"""Operations. Merging common subexpressions saves a quarter of the work, but its own cost grows too fast past this."""
_SETTLING, _LEFT = 1e-3, 100
"""Once the barrier and both residuals are under the first, a start has under the second times them left to gain."""
_WANDERING, _FAR_BEHIND = 100, 1.3
"""A start that is this far behind after so many iterations has lost its way."""


class _InPlace:
    """A CasADi function that works in place on NumPy arrays: its usual call costs more than the arithmetic."""

    def __init__(self, inputs: list[Any], output: Any) -> None:
        function = casadi.Function("f", inputs, [output], {"cse": casadi.n_nodes(output) <= _SMALL})
        self._buffer: Any
        self._buffer, self._run = function.buffer()
        self._inputs, self._output = [np.zeros(item.numel()) for item in inputs], np.zeros(output.nnz())
        for index, values in enumerate(self._inputs):
            self._buffer.set_arg(index, values.data)
        self._buffer.set_res(0, self._output.data)
        self.pattern = tuple(np.array(indices) for indices in output.sparsity().get_triplet())

    def __call__(self, *arguments: Array | float) -> Array:
        for values, argument in zip(self._inputs, arguments, strict=True):
            values[:] = argument
        self._run()
        return self._output


class Callbacks:
    """Read once, and evaluated for every case of the model."""

    def __init__(self, path: Path) -> None:
        nl = casadi.NlpBuilder()
        nl.import_nl(str(path))
        self.iterations, self.incumbent = 0, np.inf
        self.size, self.row_bounds = len(nl.x), (np.array(nl.g_lb), np.array(nl.g_ub))
        x, y, weight = casadi.SX.sym("x", self.size), casadi.SX.sym("y", len(nl.g)), casadi.SX.sym("weight")
        f, g = casadi.Function("nl", [casadi.vertcat(*nl.x)], [nl.f, casadi.vertcat(*nl.g)])(x)
        g = casadi.cse(g) if casadi.n_nodes(g) <= _SMALL else g  # so that derivatives too large to merge gain a little
        self._objective, self.gradient = _InPlace([x], f), _InPlace([x], casadi.densify(casadi.gradient(f, x)))
        self.constraints, self.jacobian = _InPlace([x], g), _InPlace([x], casadi.jacobian(g, x))
        self.hessian = _InPlace([x, y, weight], casadi.tril(casadi.hessian(weight * f + casadi.dot(y, g), x)[0]))

    def objective(self, x: Array) -> float:
        return float(self._objective(x)[0])

    def jacobianstructure(self) -> tuple[np.ndarray, ...]:
        return self.jacobian.pattern

    def hessianstructure(self) -> tuple[np.ndarray, ...]:
        return self.hessian.pattern

    def intermediate(
        self, _mode: int, iteration: int, objective: float, violation: float, dual: float, barrier: float, *_: float
    ) -> bool:
        """Whether to go on. Like `ptr`, it gives up a start that is not going to beat the best so far."""
        self.iterations = iteration
        if iteration > _WANDERING and objective > _FAR_BEHIND * self.incumbent:
            return False
        error = max(barrier, violation, dual)  # the adaptive barrier can be tiny while a start is far from settled
        return not (iteration and error < _SETTLING and objective * (1 - _LEFT * error) > self.incumbent)
