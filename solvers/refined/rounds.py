"""Rounds of refinement: choose a mesh from the answer, carry the answer to it, and descend again."""

from dataclasses import replace
from functools import partial

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.limits import MaxTorqueRate
from slewbench.problems.slew import Slew
from slewbench.solvers.constraints.margin import UntranscribableError
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.refined.candidate import Candidate
from slewbench.solvers.refined.descents import descend, is_plain
from slewbench.solvers.refined.splitting import evenly_split, split
from slewbench.solvers.refined.switches import sharpened
from slewbench.solvers.refined.thinning import CONSTRAINED, PLAIN, thinned
from slewbench.solvers.starts.families import Family, Start
from slewbench.solvers.starts.search import Descent, Search, relaxations

MOST_ROUNDS = 8
"""Of splitting. Three or four serve, and one more for each factor of four by which a coast outlasts the ramps."""
SETTLED = 1e-6
"""A round that gains under this share is the last: each gains about a sixteenth of the one before."""
STILL_TO_GAIN = 0.5
"""A rival is dropped once it trails by more than this share of its last gain. Later rounds gain a fifth, at most."""
SAME = 1e-9
"""Rivals whose objectives differ by under this share have met, or are mirror images."""
FEWER_ROWS = 3e-7
"""The share of the objective that is given up for a mesh with only the nodes that matter."""
TIE_BREAK = 1e-4
"""Of `ptr`'s. At its full price it holds back the short ramps of a slew that coasts, by some 1e-5 of the time."""


class Rounds:
    """The refinement of one slew, and a count of its iterations."""

    def __init__(self, slew: Slew, phases: Phases) -> None:
        self._slew, self._phases, self._tasks = slew, phases, relaxations(slew)
        self.iterations = 0

    def best(self, rivals: list[Candidate]) -> Candidate | None:
        """The best that the rivals lead to, or None if no finer mesh gave an answer."""
        found = self._round(rivals, [evenly_split(item.task.mesh.tau) for item in rivals])
        for _ in range(MOST_ROUNDS):
            before = found[0].objective
            found = self._round(found, [split(item.profile, item.riding.bulges) for item in found])
            if found[0].objective > before * (1 - SETTLED):
                break
        best = self._with_switches(found[0])
        return None if any(best is item for item in rivals) else best

    def _round(self, rivals: list[Candidate], meshes: list[Array]) -> list[Candidate]:
        """Solve each rival on its finer mesh. Gives those that may yet win, the best first."""
        moves = []
        for old, tau in zip(rivals, meshes, strict=True):
            new = (self.solved_on(tau, old) if len(tau) > old.task.mesh.nodes else None) or old
            moves.append((new, old.objective - new.objective))
        moves.sort(key=lambda move: move[0].objective)
        kept = [moves[0][0]]
        for new, gain in moves[1:]:
            if kept[-1].objective * (1 + SAME) < new.objective < kept[0].objective + STILL_TO_GAIN * gain:
                kept.append(new)
        return kept

    def _with_switches(self, fine: Candidate) -> Candidate:
        """The answer with jumps for its steep ramps and without its idle nodes, unless that makes it worse."""
        profile = fine.profile if self._slew.limit(MaxTorqueRate) else sharpened(fine.profile)
        tau, on = fine.task.mesh.tau, fine.riding.on
        needed = np.append(tau[:-1][on], tau[1:][on])
        for allowance in PLAIN if is_plain(fine.task) else CONSTRAINED:
            found = self.solved_on(thinned(profile, allowance, needed), fine)
            if found and found.objective <= fine.objective * (1 + FEWER_ROWS):
                return found
        return fine

    def solved_on(self, tau: Array, old: Candidate) -> Candidate | None:
        """The optimum near an answer on these nodes, held to the true constraints as `ptr`'s is; or None."""
        mesh, tried = Mesh(tau), []
        tasks = [
            replace(task, mesh=mesh, tie_break=TIE_BREAK)
            for task in self._tasks
            if len(task.imposed) >= len(old.task.imposed)
        ]
        with self._phases.timing("guess"):
            start = Start(old.attempt.guess, old.carried(tasks[0]), near=True)

        def solver(task: Task) -> Descent:
            tried.append(task)
            return partial(descend, self._phases, task)

        search = Search(solver, self._phases, lambda _: [Family(iter([start]), 1)])
        try:
            attempt = search.best_of(tasks)
        except UntranscribableError:  # a margin may be undefined where only the finer mesh looks
            return None
        finally:
            self.iterations += search.iterations
        return Candidate(tried[-1], attempt) if attempt.is_answer else None
