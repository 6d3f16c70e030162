"""The starts of any problem, in families: one for each way round, or one of detours."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count, islice
from math import hypot
from typing import NamedTuple

import numpy as np

from slewbench.problems import checks, quaternion
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.catalogue import transcriptions
from slewbench.solvers.constraints.margin import UntranscribableError
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.starts.at_rest import at_rest
from slewbench.solvers.starts.detours import Detours, attitude_margins
from slewbench.solvers.starts.pacing import slowed, soonest
from slewbench.solvers.starts.pointing_guess import pointing_guess
from slewbench.solvers.starts.slew_guess import BENDS, Bender
from slewbench.solvers.starts.trivial import settled

MAX_STARTS = 1000
_SMALL_ANGLE = np.radians(30)
_SMALL_STARTS, _LARGE_STARTS, _COUPLED_STARTS = 2, 4, 15
"""Local optima multiply with the angle, and with gyroscopic coupling or moving ends,"""
_LIMITED_STARTS, _COASTING_STARTS = 7, 2
"""and thin out under a limit, and more so if it makes the slew coast."""
_LONGEST_AT_REST = np.radians(195)
"""From rest to rest with empty wheels and a clear sky, a slew flown backwards is as fast, so only the wheels' free
final momenta tell the two ways round apart. That is worth far less than these 30 degrees."""
_DETOURS = 8
_SCOUTS, _COUPLED_SCOUTS = 1, 4
"""Starts that show whether the long way is worth the rest of its family."""


class Start(NamedTuple):
    """A named guess. It is `near` if it is all but an optimum already."""

    name: str
    plan: Plan
    near: bool = False


class Family(NamedTuple):
    """Starts, of which `enough` are tried, or twice as many while none has converged.

    Attributes:
        floor: an objective that none of them can get under.
        scouts: if this many of them all end far above the best so far, the rest are not tried.
    """

    starts: Iterator[Start]
    enough: int
    floor: float = 0.0
    scouts: int = MAX_STARTS


def families(task: Task, starts: int = 0, seed: int = 0) -> list[Family]:
    """Just `starts` starts or, with 0, as many as this kind of problem needs. With a seed, a slew's are random."""
    slew = task.problem
    if not isinstance(slew, Slew):
        return [Family(iter([Start("eased SLERP", pointing_guess(task, slew))]), 1)]
    if attitude_margins(task):
        return [Family(islice(_detours(task, slew, seed), starts or MAX_STARTS), starts or _DETOURS)]
    found = [_one_way(task, slew, number, seed) for number in range(len(slew.rotations))]
    if not starts:
        return found
    # The long way has its share only if it could beat what the short way seems to need.
    seems = Bender(task, slew, slew.rotations[0]).duration if len(found) > 1 and 0 < found[1].floor < np.inf else np.inf
    rounds = zip(*(family.starts for family in found if family.floor < seems), strict=False)
    return [Family(islice(chain.from_iterable(rounds), starts), starts)]


def first_start(task: Task) -> Start:
    """The one that is tried first."""
    return next(families(task)[0].starts)


def initial_guess(problem: Problem) -> Trajectory:
    """The first guess of `nlp` and `ptr`, for racing another solver from the same start. It is not a flight."""
    return initial_guesses(problem, 1)[0]


def initial_guesses(problem: Problem, starts: int = 0) -> list[Trajectory]:
    """The guesses of `nlp` and `ptr`, in their order: just `starts` of them or, with 0, the default ones.

    Each ends at the sign of the end quaternion that says its way round. The long way's are left out if it cannot be
    as fast as the short way seems to be.
    """
    checked_problem(problem)
    checks.count("starts", starts, 0, MAX_STARTS)
    if isinstance(problem, Slew) and not problem.all_constraints and (number := starts_at_rest(problem, starts)):
        shared = at_rest(problem.spacecraft, problem.nodes)
        duration, *guesses = shared.guesses(problem, number)
        return [shared.trajectory(problem, duration, *guess) for guess in zip(*guesses, strict=True)]
    if (plain := settled(problem)) and plain.trajectory:
        return [plain.trajectory]
    task = Task.of(problem)
    with suppress(UntranscribableError):
        task = replace(task, imposed=transcriptions(task))
    first, *others = families(task, starts if starts > 1 else 0)
    plans = [start.plan for start in islice(first.starts, starts or first.enough)]
    seems = plans[-1].duration
    for family in () if starts else others:
        plans += [start.plan for start in islice(family.starts, family.enough * (family.floor < seems))]
    return [task.trajectory(plan) for plan in plans]


def _starts_for(angle: float) -> int:
    return _SMALL_STARTS if angle < _SMALL_ANGLE else _LARGE_STARTS


def starts_at_rest(slew: Problem, starts: int) -> int:
    """How many of `AtRest`'s guesses a problem without its constraints gets, if `starts` are asked for.

    It is 0 for any other kind of problem, and for a slew that does not turn or whose long way has starts too.
    """
    if not (isinstance(slew, Slew) and slew.duration is None and slew.way == "any" and slew.spacecraft.wheels):
        return 0
    if slew.has_moving_end or any(slew.start_momentum.tolist()) or starts > len(BENDS):
        return 0
    angle = hypot(*slew.rotation.tolist())
    return (starts or _starts_for(angle)) if 0 < angle < 2 * np.pi - _LONGEST_AT_REST else 0


def _one_way(task: Task, slew: Slew, number: int, seed: int) -> Family:
    turn, suffix = slew.rotations[number], ", the other way" * number
    angle, moving = hypot(*turn.tolist()), task.coupled or any(slew.end_rate.tolist())

    def starts() -> Iterator[Start]:
        bender = Bender(task, slew, turn)
        if seed:
            generator = np.random.default_rng([seed, number] if number else seed)
            yield from (
                Start(f"random {seed}.{draw}{suffix}", slowed(task, bender.random(generator))) for draw in count(1)
            )
        yield from (Start(name + suffix, slowed(task, plan)) for name, plan in bender.fixed())

    enough = _COUPLED_STARTS if moving else _starts_for(angle)
    if task.imposed or slew.duration:
        enough = _COASTING_STARTS if Bender(task, slew, turn).coasts else min(enough, _LIMITED_STARTS)
    if not number or slew.is_half_turn:
        return Family(starts(), enough)
    floor = (
        np.inf
        if task.is_at_rest and not slew.has_moving_end and angle > _LONGEST_AT_REST
        else soonest(task, slew, angle)
    )
    if slew.duration:
        floor = np.inf if floor > slew.duration else 0.0
    return Family(starts(), enough, floor, _COUPLED_SCOUTS if moving else _SCOUTS)


def _detours(task: Task, slew: Slew, seed: int) -> Iterator[Start]:
    for draw in count(seed * MAX_STARTS):
        detours = Detours(task, attitude_margins(task), quaternion.IDENTITY, slew.rotations, draw)
        yield from (Start(f"detour {draw}.{number}", slowed(task, detours.plan(number))) for number in detours.ranked())
