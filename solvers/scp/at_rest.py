"""A short cut through `search` for the commonest slew: the fastest from rest to rest, with empty wheels.

It takes the same starts to the same optima. On such a slew, the general search's own bookkeeping would take as long as
the descents do. Whatever is out of the ordinary is left to that search.
"""

from functools import lru_cache
from math import atan2, hypot, inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.protocol import Phases, Solution, Status
from slewbench.solvers.ptr.condensed import NO_GAIN_YET
from slewbench.solvers.ptr.rule import RatioTest, copied
from slewbench.solvers.scp.plain import NO_OPTIMUM, End, constants_of, descend_compiled, history_of
from slewbench.solvers.starts.at_rest import KEPT, AtRest, at_rest
from slewbench.solvers.starts.families import starts_at_rest
from slewbench.solvers.starts.search import Attempt
from slewbench.solvers.starts.slew_guess import BENDS

_AT_REST = 0.0, 0.0, 0.0
_NAMES = tuple(BENDS)
_SOLVED, _ABANDONED = End.SOLVED.value, End.ABANDONED.value


class Best(NamedTuple):
    """The start that won, by its place in `BENDS`, with the kernel's rows of history. `iterations` counts them all."""

    slew: Slew
    shared: AtRest
    start: int
    duration: float
    attitudes: Array
    points: Array
    rows: Array
    iterations: int

    def attempt(self) -> Attempt:
        """For the search to hold to the slew's constraints."""
        plan = Plan(self.duration, self.attitudes, np.zeros((self.slew.nodes, 3)), self.points)
        history, name = history_of(self.rows), _NAMES[self.start]
        flown = self.shared.trajectory(self.slew, self.duration, self.attitudes, self.points)
        return Attempt(
            Status.SOLVED, plan, self.duration, self.iterations, history=history, guess=name, trajectory=flown
        )

    def solution(self, phases: Phases) -> Solution:
        """The answer to a slew without constraints."""
        began, (slew, shared, start, duration, attitudes, points, rows, iterations) = perf_counter(), self
        trajectory, history = shared.trajectory(slew, duration, attitudes, points), history_of(rows)
        phases.transcription += perf_counter() - began
        return Solution(
            Status.SOLVED, trajectory, iterations=iterations, guess=_NAMES[start], phases=phases, history=history
        )


@lru_cache(KEPT)
def _prepared(spacecraft: Spacecraft, nodes: int, trust: float, tolerance: float) -> tuple[AtRest, np.ndarray, tuple]:
    """What such slews share, a fresh rule to copy, and the kernel's last arguments."""
    shared = at_rest(spacecraft, nodes)
    return shared, RatioTest(trust, tolerance).packed(), constants_of(shared.task)


def best_at_rest(
    slew: Problem, trust: float, tolerance: float, max_iterations: int, starts: int, phases: Phases
) -> Best | None:
    """The best of the fixed starts, whatever the slew's constraints.

    It is None if this is no such slew, or a start does not converge.
    """
    began = perf_counter()
    if not (isinstance(slew, Slew) and (starts := starts_at_rest(slew, starts))):
        return None
    shared, fresh_rule, constants = _prepared(slew.spacecraft, slew.nodes, trust, tolerance)
    duration, attitudes, guesses = shared.guesses(slew, starts)
    x, y, z, w = attitudes[0, -1].tolist()
    angle = 2 * atan2(hypot(x, y, z), w)
    ends, guessed = ((x, y, z, w), _AT_REST, duration, angle, 2 * angle / duration), perf_counter()
    phases.guess += guessed - began
    best, incumbent, known, iterations = None, inf, NO_OPTIMUM, 0
    for start in range(starts):
        rule = copied(fresh_rule)
        if best:
            rule["incumbent"] = incumbent
        end, _, _, objective, _, attitudes, points, rows = descend_compiled(
            ends, guesses[start], known, rule, max_iterations, NO_GAIN_YET, None, *constants
        )
        iterations += len(rows)
        if end == _SOLVED and objective < incumbent:
            best, incumbent, known = (start, objective, attitudes, points, rows), objective, points
        elif end not in (_SOLVED, _ABANDONED):
            best = None
            break
    phases.solver += perf_counter() - guessed
    return Best(slew, shared, *best, iterations) if best else None
