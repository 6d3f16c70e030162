"""What a plot's title calls a problem and its flight."""

from collections.abc import Iterable
from math import degrees

from slewbench.formats.stored.constraints import constraint_name, is_own
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.slew import axis_angle
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.report.style import as_text


def vector_text(parts: Iterable[float]) -> str:
    """A direction, to two decimals."""
    return f"({', '.join(f'{round(part, 2) + 0.0:g}' for part in parts)})"  # adding zero makes -0 into 0


def problem_title(problem: Problem) -> str:
    """A slew by its angle and body axis or by its terminal condition, or a schedule by its targets."""
    if isinstance(problem, Pointing):
        targets = int(problem.schedule.target_numbers[-1])
        return f"{targets:,} target{'s' * (targets != 1)}"
    way = ", the long way," * (problem.way == "long")
    if problem.end is not None:
        return f"a slew to {constraint_name(problem.end) if is_own(problem.end) else problem.end}{way}"
    axis, angle = axis_angle(problem)
    return f"{degrees(angle):.4g}° about {vector_text(axis)}{way}"


def flight_title(problem: Problem, trajectory: Trajectory) -> str:
    """The problem, and how long this flight of it takes."""
    return f"{problem_title(problem)} in {trajectory.duration:.5g} s"


def full_title(problem: Problem, trajectory: Trajectory, remark: str) -> str:
    """Two lines for Matplotlib: the spacecraft and its flight, and then a remark."""
    return f"{as_text(problem.spacecraft.name)}: {flight_title(problem, trajectory)}\n{as_text(remark)}"
