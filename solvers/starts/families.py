"""The starts of any problem, in families: one for each route that might win, or one of detours."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from slewbench.problems import checks, quaternion
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.catalogue import relaxations
from slewbench.solvers.constraints.protocol import Relaxation, UntranscribableError
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.starts.detours import Detours, obstacles
from slewbench.solvers.starts.guesses import bent_paths, plan_along, progress
from slewbench.solvers.starts.pacing import slowed
from slewbench.solvers.starts.pointing_guess import pointing_guess
from slewbench.solvers.starts.routes import Route, is_long, routes
from slewbench.solvers.starts.trivial import trivial_answer

MAX_STARTS = 1000
_ARCH, _TWISTS = 0.2, (0.075, 0.15)
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
"""From one helix to the next. On a symmetric body, round angles would give several starts that are all alike."""


def _bend(angle: float, size: float, hand: int = 0) -> Array:
    """An arch toward `angle` about a route's axis, which with a `hand` of 1 or -1 is wound into a helix."""
    return size * np.array([[np.cos(angle), np.sin(angle)], [-hand * np.sin(angle), hand * np.cos(angle)]])


BENDS = {f"arch {angle}": _bend(np.radians(angle), _ARCH) for angle in (0, 180, 90, 270)} | {
    f"helix {n + 1}": _bend(n * _GOLDEN_ANGLE, _TWISTS[n // 2 % 2], (-1) ** n) for n in range(10)
}
"""An arch and a wave, each in the two directions across a route, for each radian of its reach."""
_NEARLY_STRAIGHT = 0.1 * BENDS["arch 0"]
_HASTE, _GREATER_HASTES = 0.6, (0.25, 0.05)
"""Shares of a route's duration, for a body that is already turning the right way, and so need not stop first."""
_COASTING = 0.3
"""A limit that leaves under this share of the time to each ramp makes the best path nearly straight."""
_SMALL_ANGLE = np.radians(30)
_FEW_STARTS, _ARCHES, _FURTHER_STARTS = 2, 4, 10
"""Local optima multiply with the angle. With any coupling there can be more than the four arches find, but on thousands
of slews there hardly ever were where those four had all led to one."""
_COUPLED, _STRONGLY_COUPLED = 0.05, 1.0
"""The coupling from which the further starts are all on offer, and from which they are all tried. Past the second, a
route's effort says little of its time, nor does one start, so every route gets several."""
_WITHIN_REACH, _REACH_OF_COUPLING = 1.087, 0.2
"""A route is tried if its effort is under this many times the first's, plus this share of the coupling. From rest to
rest with empty wheels, that is the long way round above 165 degrees. A slew flown backwards is as fast, so only the
wheels' free final momenta tell the two ways apart, which is worth far less than those 30 degrees."""
_DETOURS = 8


class Start(NamedTuple):
    """A named guess. It is `near` if it is all but an optimum already, as that of a coarser mesh is."""

    name: str
    plan: Plan
    near: bool = False
    is_coarse_optimum: bool = False


class Family(NamedTuple):
    """Starts, of which `enough` are tried, and some `further` if they lead to several optima.

    While none has converged, twice as many are tried. It is dropped if its first `trials` all end far behind.
    """

    starts: Iterator[Start]
    enough: int
    further: int = 0
    trials: int = 1


def families(task: Relaxation, starts: int = 0, seed: int = 0) -> list[Family]:
    """Just `starts` starts or, with 0, as many as this problem needs. With a seed, a slew's are random."""
    slew = task.problem
    if not isinstance(slew, Slew):
        return [Family(iter([Start("eased SLERP", pointing_guess(task, slew))]), 1)]
    found = routes(task, slew)
    if obstacles(task):
        return [Family(islice(_detours(task, found, seed), starts or MAX_STARTS), starts or _DETOURS)]
    coupling = found[0].coupling
    within_reach = found[0].effort * (_WITHIN_REACH + _REACH_OF_COUPLING * coupling)
    is_strong = coupling > _STRONGLY_COUPLED
    kept = [
        Family(_along(task, route, number, seed), *_how_many(task, route, coupling), _ARCHES if is_strong else 1)
        for number, route in enumerate(found)
        if route.effort <= within_reach or is_strong
    ]
    if not starts:
        return kept
    rounds = zip(*(family.starts for family in kept), strict=False)
    return [Family(islice(chain.from_iterable(rounds), starts), starts)]


def first_start(task: Relaxation) -> Start:
    """The one that is tried first."""
    return next(families(task)[0].starts)


def initial_guess(problem: Problem) -> Trajectory:
    """The first guess of `nlp` and `ptr`, for racing another solver from the same start. It is not a flight."""
    return initial_guesses(problem, 1)[0]


def initial_guesses(problem: Problem, starts: int = 0) -> list[Trajectory]:
    """The guesses of `nlp` and `ptr`, in their order: just `starts` of them or, with 0, all that they may try.

    Each ends at the sign of the end quaternion that says its way round. The long way's are left out if it cannot be
    as fast as the short way seems to be.
    """
    checked_problem(problem)
    checks.count("starts", starts, 0, MAX_STARTS)
    if (plain := trivial_answer(problem)) and plain.trajectory:
        return [plain.trajectory]
    task = Relaxation.of(problem)
    with suppress(UntranscribableError):
        task = relaxations(task)[-1]
    found = (islice(family.starts, family.enough + family.further) for family in families(task, starts))
    return [task.trajectory(start.plan) for start in chain.from_iterable(found)]


def _coasts(task: Relaxation, route: Route) -> bool:
    return not task.is_unconstrained and route.ramp < _COASTING


def _is_moving(task: Relaxation, route: Route) -> bool:
    return any(task.problem.start_rate.tolist()) or any(route.end_rate.tolist())


def _how_many(task: Relaxation, route: Route, coupling: float) -> tuple[int, int]:
    """The starts that are enough, and the further ones."""
    if _coasts(task, route):
        return _FEW_STARTS, 0
    enough = _is_moving(task, route) + (_FEW_STARTS if route.reach < _SMALL_ANGLE else _ARCHES)
    further = round(_FURTHER_STARTS * min(coupling / _COUPLED, 1))
    return (enough + further, 0) if coupling >= _STRONGLY_COUPLED and task.is_unconstrained else (enough, further)


def _along(task: Relaxation, route: Route, number: int, seed: int) -> Iterator[Start]:
    """The starts on a route, the most useful first."""
    suffix = (
        ", the other way"
        if number and (is_long(route) or task.problem.end_attitude is not None)
        else f", to end {number + 1}" * bool(number)
    )
    shares = progress(task.mesh.tau, route.ramp)[None]
    # While it coasts at a limit, a bend only lengthens the path.
    across = route.across * (route.reach * (1 if task.is_unconstrained else 2 * route.ramp))

    def start(name: str, bend: Array, haste: float = 1.0) -> Start:
        path = bent_paths(route.turn[None], bend @ across, shares)[0]
        duration = task.fixed_duration or max(haste * route.duration, task.problem.terminal.earliest)
        return Start(name + suffix, slowed(task, plan_along(task, path, duration, route.end_rate, from_rest=True)))

    if seed:
        generator = np.random.default_rng([seed, number] if number else seed)
        for draw in count(1):
            yield start(f"random {seed}.{draw}", generator.normal(size=(2, 2)) * generator.uniform(0.025, 0.15))
    if is_moving := _is_moving(task, route):
        yield start(f"hurried {_HASTE}", _HASTE * _NEARLY_STRAIGHT, _HASTE)
    for count_so_far, (name, bend) in enumerate(BENDS.items(), 1):
        yield start(name, bend)
        if count_so_far == _ARCHES and is_moving and not task.fixed_duration:
            yield from (start(f"hurried {haste}", haste * _NEARLY_STRAIGHT, haste) for haste in _GREATER_HASTES)


def _detours(task: Relaxation, found: list[Route], seed: int) -> Iterator[Start]:
    for draw in count(seed * MAX_STARTS):
        detours = Detours(task, quaternion.IDENTITY, found, draw)
        yield from (Start(f"detour {draw}.{number}", slowed(task, detours.plan(number))) for number in detours.ranked())
