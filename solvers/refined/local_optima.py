"""`ptr`'s search, with the local optima that it came near to choosing."""

from functools import partial

import numpy as np

from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.protocol import Phases, Solution
from slewbench.solvers.ptr.method import Descents, Ptr
from slewbench.solvers.refined.candidate import Candidate
from slewbench.solvers.refined.descents import is_plain
from slewbench.solvers.starts import audit
from slewbench.solvers.starts.families import Start, families
from slewbench.solvers.starts.search import Attempt, Descent, search

CLOSE = 1.5e-3
"""The share of its time by which an optimum can trail on `ptr`'s mesh, and still lead in continuous time."""
SAME = 3e-6
"""Optima whose times are within this share, a few of `ptr`'s tolerances, are one, or mirror images."""
MOST_RIVALS = 4
"""Gyroscopic coupling can make many more, and each costs a round."""


def coarse_answers(slew: Slew, ptr: Ptr, phases: Phases) -> tuple[Solution, list[Candidate]]:
    """`ptr`'s solution; and that as a candidate, then its rivals. There are none if no descent gave an answer."""
    seen: list[Candidate] = []

    def solver(task: Task) -> Descent:
        descents, lenience = Descents(ptr, phases, task), 1 + CLOSE * is_plain(task)

        def descend(start: Start, incumbent: float) -> Attempt:
            attempt = descents(start, incumbent * lenience)
            if attempt.is_answer and audit.goes_as_asked(task, attempt.plan):
                seen.append(Candidate(task, attempt._replace(guess=start.name)))
            return attempt

        return descend

    solution = search(slew, solver, phases, partial(families, starts=ptr.starts, seed=ptr.seed))
    chosen = next((item for item in seen if _flies(item, solution.trajectory)), None)
    if chosen is None:
        return solution, []
    rivals = [chosen]
    if is_plain(chosen.task):
        for item in sorted((item for item in seen if item.task is chosen.task), key=lambda item: item.objective):
            if rivals[-1].objective * (1 + SAME) < item.objective < chosen.objective * (1 + CLOSE):
                rivals.append(item)
    return solution, rivals[:MOST_RIVALS]


def _flies(candidate: Candidate, trajectory: Trajectory | None) -> bool:
    return trajectory is not None and np.array_equal(candidate.task.torques(candidate.attempt.plan), trajectory.torques)
