"""How IPOPT is driven, through either back end: its options, its second try, and what its statuses may claim."""

from collections.abc import Callable
from typing import NamedTuple

from slewbench.problems.checks import Array
from slewbench.solvers.protocol import CONVERGED, Status

Options = dict[str, str | int | float]

OPTIONS: Options = {
    "bound_relax_factor": 0.0,
    # The scaled `tol` decides; these three are in SI units, and so would mean nothing across spacecraft.
    "constr_viol_tol": 1e3,
    "dual_inf_tol": 1e20,
    "compl_inf_tol": 1e3,
}
_FAST: Options = {
    "mu_strategy": "adaptive",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}
"""The first try. Its barrier can collapse too soon, and its steps, unscaled and unrefined, can then be too rough."""
_CAREFUL: Options = {"mu_strategy": "monotone"}
"""The second try, with IPOPT's own linear algebra. Some long schedules need both changes."""
_NEAR: Options = {
    "mu_strategy": "monotone",
    "mu_init": 1e-6,
    "bound_push": 1e-7,
    "bound_frac": 1e-7,
    "bound_mult_init_method": "mu-based",
}
"""For a start that is almost the answer, and must not be pushed away from its bounds."""
_FEASIBLE = 1e-6
"""A scaled residual that counts as met, however tight the tolerance: IPOPT's own acceptable level."""


class Answer(NamedTuple):
    """What a back end found.

    Attributes:
        status: None if the start was given up, as no better than another.
        values: the variables, block by block.
        violation: the largest excess of a constraint over its bounds at `values`, in that constraint's unit.
    """

    status: Status | None
    values: dict[str, Array]
    iterations: int
    message: str
    violation: float


def optimise(run: Callable[[Options], Answer], *, tolerance: float, max_iterations: int, near: bool) -> Answer:
    """Solve one case by `run`, and again with the monotone barrier and more care if the first try gives up.

    `near` says that the case starts almost at its answer. The iterations of both tries are counted.
    """
    options = OPTIONS | {"tol": tolerance, "max_iter": max_iterations}
    start = _NEAR if near else {}
    feasible = max(tolerance, _FEASIBLE)
    answer = run(options | _FAST | start)
    if answer.status in (Status.INFEASIBLE, Status.FAILED):
        second = run(options | _CAREFUL | start)
        better = second if second.status in CONVERGED or second.violation <= feasible else answer
        answer = better._replace(iterations=answer.iterations + second.iterations)
    if answer.status is Status.INFEASIBLE and answer.violation <= feasible:
        message = "IPOPT gave up at a point that meets the constraints, but may not be optimal"
        return answer._replace(status=Status.FAILED, message=message)
    return answer
