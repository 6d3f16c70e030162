"""Rounds of refinement: choose a mesh from the answer, carry the answer to it, and descend again."""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import MaxTorqueRate
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.catalogue import relaxations
from slewbench.solvers.constraints.protocol import Relaxation, UntranscribableError
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.protocol import Phases
from slewbench.solvers.ptr.descent import Descent, Settings
from slewbench.solvers.ptr.rule import Tuning
from slewbench.solvers.refined.candidate import Candidate
from slewbench.solvers.refined.splitting import evenly_split, split
from slewbench.solvers.refined.switches import sharpened
from slewbench.solvers.refined.thinning import CONSTRAINED, PLAIN, thinned
from slewbench.solvers.refined.torque_trust import with_torque_trust
from slewbench.solvers.starts.families import Family, Start
from slewbench.solvers.starts.search import Search

MOST_ROUNDS = 12
"""Of splitting. Three or four serve, and one more for each factor of four by which a coast outlasts the ramps."""
SETTLED = 1e-6
"""A round that gains under this share is the last: each gains about a sixteenth of the one before."""
NOISE = 1e-4
"""A round that loses more than this share has gone wrong. A limit is calibrated no more closely."""
STILL_TO_GAIN = 0.5
"""An optimum is dropped once it trails by more than this share of its last gain. Later rounds gain a fifth, at most."""
SAME = 1e-9
"""Optima whose objectives differ by under this share have met, or are mirror images."""
FEWER_ROWS = 3e-7
"""The share of the objective that is given up for a mesh with only the nodes that matter."""
TIE_BREAK = 1e-4
"""Of `ptr`'s. At its full price it holds back the short ramps of a slew that coasts, by some 1e-5 of the time."""
SETTINGS = Settings(60, Tuning(0.01, 1e-5, 2e-8), Tuning(0.01, 1e-5, 1e-6, patience=12))
"""A descent from all but an optimum takes some six steps, from about the weight at which `ptr`'s left off. The cone
programme's own error hides any gain under the second tolerance."""


class _Move(NamedTuple):
    """The better of an answer and the next, and the share that the next gained: minus infinity if there was none."""

    answer: Candidate
    gain: float


def _contenders(moves: list[_Move]) -> list[_Move]:
    """Those that may yet win, the best first."""
    best, *others = sorted(moves, key=lambda move: move.answer.objective)
    kept = [best]
    for move in others:
        within_reach = best.answer.objective * (1 + STILL_TO_GAIN * move.gain)
        if kept[-1].answer.objective * (1 + SAME) < move.answer.objective < within_reach:
            kept.append(move)
    return kept


class Rounds:
    """The refinement of one slew, and a count of its iterations."""

    def __init__(self, slew: Slew, tolerances: Tolerances, phases: Phases) -> None:
        self._slew, self._phases = slew, phases
        self._tasks = [
            replace(with_torque_trust(task), tie_break=TIE_BREAK * task.tie_break)
            for task in relaxations(Relaxation.of(slew, tolerances))
        ]
        self.iterations = 0

    def best(self, optima: list[Candidate]) -> tuple[Candidate, bool]:
        """The best that the optima lead to, and whether the rounds ended because no more was to be gained."""
        moves = _contenders([self._move(item, evenly_split(item.task.mesh.tau)) for item in optima])
        for _ in range(MOST_ROUNDS):
            moves = _contenders([self._move(item, split(item.profile, item.active_arcs.bulges)) for item, _ in moves])
            if not moves[0].gain > SETTLED:
                break
        return self._with_switches(moves[0].answer), -NOISE < moves[0].gain <= SETTLED

    def _move(self, old: Candidate, tau: Array) -> _Move:
        if len(tau) == old.task.mesh.nodes:
            return _Move(old, 0.0)
        if (new := self.solved_on(tau, old)) is None:
            return _Move(old, -inf)
        gain = (old.objective - new.objective) / (old.objective or 1.0)
        return _Move(new if gain > 0 else old, gain)

    def _with_switches(self, fine: Candidate) -> Candidate:
        """The answer with jumps for its steep ramps and without its idle nodes, unless that makes it worse."""
        tau, on = fine.task.mesh.tau, fine.active_arcs.on
        needed = np.append(tau[:-1][on], tau[1:][on])
        for allowance in PLAIN if fine.task.is_unconstrained else CONSTRAINED:
            profile = fine.profile if self._slew.limit(MaxTorqueRate) else sharpened(fine.profile, allowance.jumps)
            found = self.solved_on(thinned(profile, allowance, needed), fine)
            if found and found.objective <= fine.objective * (1 + FEWER_ROWS):
                return found
        return fine

    def solved_on(self, tau: Array, old: Candidate) -> Candidate | None:
        """The optimum near an answer on these nodes, held to the true constraints as `ptr`'s is; or None."""
        mesh, tried = Mesh(tau), []
        tasks = [replace(task, mesh=mesh) for task in self._tasks if len(task.imposed) >= len(old.task.imposed)]
        with self._phases.timing("guess"):
            start = Start(old.attempt.guess, old.carried(tasks[0]), near=True)

        def solver(task: Relaxation) -> Descent:
            tried.append(task)
            return Descent(SETTINGS, self._phases, task)

        search = Search(solver, self._phases, lambda _: [Family(iter([start]), 1)])
        try:
            attempt = search.best_of(tasks)
        except UntranscribableError:  # a margin may be undefined where only the finer mesh samples it
            return None
        finally:
            self.iterations += search.iterations
        return Candidate(tried[-1], attempt) if attempt.is_answer else None
