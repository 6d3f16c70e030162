"""acados's SQP from one start, a step at a time, so that it can be damped, stopped and given up as `ptr` is.

The constants come from sweeps over slews of `slew-sample`, with and without a rate limit. Other dampings were no
faster on the race's slews with momentum.
"""

from enum import StrEnum
from typing import NamedTuple

from bench.acados_peer.solver import Solver

_CONVERGED, _STEPPED = 0, 2
"""acados's statuses. The second is its iteration limit, which is one step. Any other is a failed QP."""
_MAX_STEPS = 60
_LEAST_DAMPING, _MOST_DAMPING, _STIFFEN = 3e-4, 10.0, 4.0
_PATIENCE = 15
"""A descent that takes more steps is likely to be going back and forth, so its damping rises."""
_HOPE = 3.0
"""A start is dropped if so many more steps like its last would not win. With fewer, some winners are lost."""
_SETTLED = 1e-4
"""Once a step changes the duration by less than this share, only feasibility is asked for."""
_NEVER, _ALWAYS = 0.0, 1e9
_TOLERANCES = {
    "tol_stat": _NEVER,
    "tol_comp": _ALWAYS,
    "tol_ineq": 5e-4,  # of the squared rate, so a quarter of the referee's; each QP keeps the boxes
    "qp_tol_stat": 1e-2,
    "qp_tol_eq": 1e-6,
    "qp_tol_ineq": 1e-6,
    "qp_tol_comp": 1e-4,  # costs about 3e-5 of the duration
    "qp_mu0": 1.0,
}


class Tuning(NamedTuple):
    """The first Levenberg-Marquardt weight, its factor at each step, and the defect (rad) allowed in an interval."""

    first: float
    ease: float
    defect: float


FREE, LIMITED = Tuning(3e-3, 0.25, 1e-6), Tuning(0.3, 0.1, 2e-7)
"""A rate limit has no curvature until it has multipliers, so the first step under one must be short.
The defects leave little to spare: they add up along a coast, and the referee rejects some answers at 1e-6 there."""


class End(StrEnum):
    """How a descent ended. All but the last are statuses of the protocol."""

    SOLVED = "solved"
    ITERATION_LIMIT = "iteration_limit"
    FAILED = "failed"
    DROPPED = "dropped"


class Descent(NamedTuple):
    """The duration is a multiple of the guess's."""

    end: End
    duration: float
    steps: int


def descend(solver: Solver, tuning: Tuning, angle_unit: float, incumbent: float, slack: float) -> Descent:
    """Go from the solver's iterate. `incumbent` is the scaled duration to beat, and `slack` scales the residuals."""
    allowed = {"tol_eq": slack * tuning.defect / min(angle_unit, 1), "tol_ineq": slack * _TOLERANCES["tol_ineq"]}
    for name, value in (_TOLERANCES | allowed).items():
        solver.set_option(name, value)
    damping, last, settled = tuning.first, 1.0, False
    for steps in range(_MAX_STEPS):
        solver.set_option("levenberg_marquardt", damping)
        status, duration = solver.step()
        if status == _CONVERGED:
            return Descent(End.SOLVED, duration, steps)
        if status == _STEPPED:
            change, last = abs(duration - last), duration
            if duration - _HOPE * change > incumbent:
                return Descent(End.DROPPED, duration, steps + 1)
            if steps and change < _SETTLED:
                settled = True
                solver.set_option("tol_stat", _ALWAYS)
        elif damping == _MOST_DAMPING:
            return Descent(End.FAILED, last, steps)
        stiffen = settled or status != _STEPPED or steps >= _PATIENCE
        damping = min(max(damping * (_STIFFEN if stiffen else tuning.ease), _LEAST_DAMPING), _MOST_DAMPING)
    return Descent(End.ITERATION_LIMIT, last, _MAX_STEPS)
