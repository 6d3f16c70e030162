"""`ptr`'s search, with the local optima that it came near to choosing."""

from collections.abc import Callable
from functools import partial

import numpy as np

from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.protocol import Phases, Solution
from slewbench.solvers.ptr.descent import Descent
from slewbench.solvers.ptr.method import Ptr
from slewbench.solvers.refined.candidate import Candidate
from slewbench.solvers.starts import audit
from slewbench.solvers.starts.families import Start, families
from slewbench.solvers.starts.search import Attempt, search

CLOSE = 1.5e-3
"""The share of its time by which an optimum can trail on `ptr`'s mesh, and still lead in continuous time."""
SAME = 3e-6
"""Optima whose times are within this share, a few of `ptr`'s tolerances, are one, or mirror images."""
MOST_OPTIMA = 4
"""Gyroscopic coupling can make many more, and each costs a round."""


def coarse_answers(slew: Slew, tolerances: Tolerances, ptr: Ptr, phases: Phases) -> tuple[Solution, list[Candidate]]:
    """`ptr`'s solution; and that as a candidate, then the others. There are none if no descent gave an answer."""
    seen: list[Candidate] = []

    def solver(task: Relaxation) -> Callable[[Start, float], Attempt]:
        descents, lenience = Descent(ptr.settings, phases, task), 1 + CLOSE * task.is_unconstrained

        def descend(start: Start, incumbent: float) -> Attempt:
            attempt = descents(start, incumbent * lenience)
            if attempt.is_answer and audit.goes_as_asked(task, attempt.plan):
                seen.append(Candidate(task, attempt))
            return attempt

        return descend

    solution = search(slew, tolerances, solver, phases, partial(families, starts=ptr.starts, seed=ptr.seed))
    chosen = next((item for item in seen if _flies(item, solution.trajectory)), None)
    if chosen is None:
        return solution, []
    optima = [chosen]
    if chosen.task.is_unconstrained:
        for item in sorted((item for item in seen if item.task is chosen.task), key=lambda item: item.objective):
            if optima[-1].objective * (1 + SAME) < item.objective < chosen.objective * (1 + CLOSE):
                optima.append(item)
    return solution, optima[:MOST_OPTIMA]


def _flies(candidate: Candidate, trajectory: Trajectory | None) -> bool:
    return trajectory is not None and np.array_equal(candidate.task.torques(candidate.attempt.plan), trajectory.torques)
