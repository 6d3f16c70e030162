"""The search that `nlp` and `ptr` share: the same starts, each taken to a local optimum, and the best kept."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from math import degrees, inf
from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.limits import NO_LIMITS
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.problems.trajectory import Trajectory
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import CONVERGED, Iteration, Phases, Solution, Status
from slewbench.solvers.starts.calibration import bounds, recalibrated
from slewbench.solvers.starts.pointing_guess import pointing_guess
from slewbench.solvers.starts.slew_guess import is_half_turn, slew_guesses

MAX_STARTS = 1000
_SMALL_ANGLE = np.radians(30)
_CALIBRATIONS, _NEGLIGIBLE_EXCESS = 8, 5e-4
_RANK = {status: rank for rank, status in enumerate(CONVERGED)}


class Attempt(NamedTuple):
    """Where one start led."""

    status: Status
    plan: Plan
    objective: float
    iterations: int
    message: str = ""
    history: tuple[Iteration, ...] = ()


Descent = Callable[[Task, Plan, float], Attempt]
"""A local solver. It may give up on a start that cannot beat the objective given."""


def guesses(task: Task, seed: int = 0) -> Iterator[tuple[str, Plan]]:
    """The named starts of any problem."""
    if isinstance(task.problem, Slew):
        return slew_guesses(task, task.problem, seed)
    return iter([("eased SLERP", pointing_guess(task, task.problem))])


def initial_guess(problem: Problem) -> Trajectory:
    """The first guess of `nlp` and `ptr`, for racing another solver from the same start. It is not a flight."""
    if (plain := settled(problem)) and plain.trajectory:
        return plain.trajectory
    task = Task.of(problem)
    return task.trajectory(next(guesses(task))[1])


def search(
    problem: Problem,
    descend: Descent,
    phases: Phases,
    starts: int = 0,
    source: Callable[[Task], Iterator[tuple[str, Plan]]] = guesses,
) -> Solution:
    """Try `starts` guesses from `source`. With 0, as many as this kind of slew needs, or more if none converges."""
    if plain := settled(problem):
        return plain
    began = perf_counter()
    task = Task.of(problem)
    enough = starts or _starts_needed(task)
    best, best_name, iterations, incumbent = None, "", 0, inf
    for number, (name, guess) in enumerate(islice(source(task), starts or MAX_STARTS), 1):
        phases.guess += perf_counter() - began
        attempt = descend(task, guess, incumbent) if problem.limits == NO_LIMITS else _calibrated(task, guess, descend)
        iterations += attempt.iterations
        if best is None or _order(attempt) < _order(best):
            best, best_name = attempt, name
            incumbent = best.objective if best.status is Status.SOLVED else inf
        if number >= enough and (incumbent < inf or number >= 2 * enough):
            break
        began = perf_counter()
    assert best is not None
    with phases.timing("transcription"):
        finite = all(np.isfinite(part).all() for part in best.plan) and best.plan.duration > 0
        trajectory = task.trajectory(best.plan) if finite else None
    message = _impossible(task, best.plan, best.message) if best.status is Status.INFEASIBLE else best.message
    return Solution(
        best.status,
        trajectory,
        message=message,
        iterations=iterations,
        guess=best_name,
        phases=phases,
        history=best.history,
    )


def settled(problem: Problem) -> Solution | None:
    """The answer to a slew that needs no solver: it is already over, or its ends break a limit."""
    if not isinstance(problem, Slew):
        return None
    spacecraft, max_rate = problem.spacecraft, problem.limits.max_rate
    for end, rate in (("start", problem.start_rate), ("end", problem.end_rate)):
        if max_rate and (speed := float(np.linalg.norm(rate))) > max_rate * (1 + 1e-9):
            message = f"the {end} rate of {degrees(speed):.4g} deg/s is past max_rate, {degrees(max_rate):.4g} deg/s"
            return Solution(Status.INFEASIBLE, message=message)
    if not problem.rotation.any() and (problem.start_rate == problem.end_rate).all():
        still = Trajectory.from_states([0], problem.start_state[None], np.zeros((1, spacecraft.actuators)))
        return Solution(Status.SOLVED, still, guess="none")
    if spacecraft.wheels and (problem.start_rate.any() or problem.end_rate.any() or problem.start_momentum.any()):
        total = quaternion.rotate(quaternion.from_rotation_vector(-problem.rotation), Task.of(problem).start_free)
        needed = problem.end_rate - spacecraft.inverse_inertia @ total
        if (load := np.abs(geometry(spacecraft).envelope.rate_faces @ needed).max()) > 1 + 1e-9:
            message = f"the wheels would have to hold {load:.4g} times their max_momentum at the end"
            return Solution(Status.INFEASIBLE, message=message)
    return None


def _starts_needed(task: Task) -> int:
    """Local optima multiply with the angle, and with gyroscopic coupling."""
    slew = task.problem
    if not isinstance(slew, Slew):
        return 1
    if slew.rotation @ slew.rotation < _SMALL_ANGLE**2 and not (task.coupled or slew.end_rate.any()):
        return 2
    return (15 if task.coupled or slew.end_rate.any() else 4) * (2 if is_half_turn(slew) else 1)


def _order(attempt: Attempt) -> tuple[int, float]:
    return _RANK.get(attempt.status, len(_RANK)), attempt.objective if attempt.status in _RANK else 0.0


def _calibrated(task: Task, guess: Plan, descend: Descent) -> Attempt:
    """Solve until the limits imposed match the true ones. Failing that, give the last plan that kept within them."""
    iterations, safe = 0, None
    for _ in range(_CALIBRATIONS):
        attempt = descend(task, guess, inf)
        iterations += attempt.iterations
        if attempt.status not in (*_RANK, Status.INFEASIBLE):
            break
        limits, excess = recalibrated(task, attempt.plan)
        if attempt.status in _RANK and excess < _NEGLIGIBLE_EXCESS:
            safe = attempt
        if limits == task.limits:
            break
        task, guess = replace(task, limits=limits), attempt.plan
    if safe is None and attempt.status in _RANK:
        attempt = attempt._replace(status=Status.ITERATION_LIMIT, message="the flight still passes an operating limit")
    return (safe or attempt)._replace(iterations=iterations)


def _impossible(task: Task, plan: Plan, message: str) -> str:
    binding = [name for name, value in bounds(task, plan).items() if value > 0.99 * getattr(task.limits, name)]
    within = f"within {' and '.join(binding)}" if binding else "within the actuators' limits"
    return ". ".join(filter(None, [f"no way was found to meet the request {within}", message]))
