"""What a flight alone says of its own optimality, whoever made it."""

from dataclasses import dataclass
from typing import Any

from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.referee.judge import verify

NOT_VERIFIED = "the answer is not verified"


@dataclass(frozen=True)
class Evidence:
    """Local evidence, and no proof. None is "unknown".

    Attributes:
        first_order_gap: the share of its objective that any torque history could save, to first order.
        saddle: whether the flight is stationary and yet no minimum.
        reason: why there is no `first_order_gap`.
    """

    first_order_gap: float | None = None
    saddle: bool | None = None
    reason: str = ""

    def row(self) -> dict[str, Any]:
        """The figures under the column names of `results.csv`."""
        return {"first_order_gap": self.first_order_gap, "saddle": self.saddle, "first_order_reason": self.reason}


def examine(
    problem: Problem,
    trajectory: Trajectory | None,
    *,
    curvature: bool = True,
    tolerances: Tolerances = DEFAULT_TOLERANCES,
) -> Evidence:
    """The evidence on a trajectory, which the referee must verify. Without `curvature`, `saddle` is not tested."""
    from slewbench.optimality.curvature import saddle  # these load SciPy, which a run without evidence can do without
    from slewbench.optimality.first_order import ends_at_earliest, first_order

    checked_problem(problem)
    if trajectory is None or not verify(problem, trajectory, tolerances=tolerances).verified:
        return Evidence(reason=NOT_VERIFIED)
    if isinstance(problem, Slew):
        problem = problem.ending_after(trajectory.duration)
    if ends_at_earliest(problem, trajectory):
        return Evidence(max(1 - problem.terminal.earliest / trajectory.duration, 0.0), False if curvature else None)
    found = first_order(problem, trajectory)
    if found.gap is None:
        return Evidence(reason=found.reason)
    is_saddle = saddle(problem, trajectory) if curvature else None
    return Evidence(float(found.gap), None if is_saddle is None else bool(is_saddle))
