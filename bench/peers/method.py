"""The two peers: the search over the shared starts, and each solver's options."""

import shutil
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

import slewbench as sb

from .assembly import COMPILER
from .case import SHAPES_KEPT, Case, watcher
from .model import Model
from .shape import DEFAULT_TOLERANCES, LIMITS, Shape

_MAX_STARTS = 1000
_FAR_ABOVE, _SCOUTS, _COUPLED_SCOUTS = 1.15, 1, 4
"""As for `ptr`: a way round is dropped once this many of its starts have ended this many times the best so far."""
_CONVERGED = sb.Status.SOLVED, sb.Status.ACCEPTABLE
_FEASIBLE = 2e-7
"""The scaled residual of a row. Summed over the intervals, it stays within the referee's default tolerances."""


class _Attempt(NamedTuple):
    """Where a start led. The objective is infinite unless it converged."""

    solution: sb.Solution
    objective: float


@dataclass(frozen=True)
class _Peer:
    """What both share.

    Attributes:
        starts: how many of the shared guesses to try; 0 lets the problem decide, as for `ptr`.
        max_iterations, tolerance: the solver's, for each start.
        compiled: whether gcc compiles the model's functions, as set-up. By default it does if it is installed.
    """

    name: ClassVar[str]
    staged: ClassVar[bool]
    features: ClassVar[tuple[str, ...]] = ("slew", *LIMITS, "keep_out", "keep_in", "way", "duration")
    starts: int = 0
    max_iterations: int = 300
    tolerance: float = 1e-5
    compiled: bool = shutil.which(COMPILER) is not None
    _models: OrderedDict[Shape, Model] = field(default_factory=OrderedDict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 <= self.starts <= _MAX_STARTS:
            raise sb.InputError(f"starts must be from 0 to {_MAX_STARTS}, not {self.starts}")
        if not (self.max_iterations > 0 and 0 < self.tolerance < np.inf):
            raise sb.InputError("max_iterations and tolerance must be positive")
        if self.compiled and not shutil.which(COMPILER):
            raise sb.InputError(f"compiled=true needs {COMPILER}, which is not installed")

    def _solver(self, nlp: dict[str, Any], options: dict[str, Any], feasible: float) -> Any:
        raise NotImplementedError

    def prepare(self, problem: sb.Slew, tolerances: sb.Tolerances = DEFAULT_TOLERANCES) -> None:
        """Build each model that the solve may need, unless it is at hand."""
        if not _stays(problem):
            for slew in filter(None, [_relaxed(problem), problem]):
                for guess in sb.initial_guesses(slew, self.starts):
                    self._model(Shape.of(slew, guess, tolerances))

    def solve(self, problem: sb.Slew, tolerances: sb.Tolerances = DEFAULT_TOLERANCES) -> sb.Solution:
        """Solve from each start, and give the best. Constraints that may not bind are first left out."""
        if _stays(problem):
            return sb.Solution(sb.Status.SOLVED, sb.initial_guess(problem), guess="none")
        phases, spent = sb.Phases(), 0
        with phases.timing("guess"):
            relaxed = _relaxed(problem)
        if relaxed:
            solution = self._best(relaxed, tolerances, phases)
            if solution.status in _CONVERGED and _keeps(problem, solution.trajectory):
                return solution
            spent = solution.iterations
        solution = self._best(problem, tolerances, phases)
        return replace(solution, iterations=solution.iterations + spent)

    def _model(self, shape: Shape) -> Model:
        if shape not in self._models:
            solver = partial(self._solver, feasible=_FEASIBLE * shape.slack)
            self._models[shape] = Model(shape, solver, staged=self.staged, compiled=self.compiled)
            watcher(shape)
            if len(self._models) > SHAPES_KEPT:
                self._models.popitem(last=False)
        self._models.move_to_end(shape)
        return self._models[shape]

    def _best(self, problem: sb.Slew, tolerances: sb.Tolerances, phases: sb.Phases) -> sb.Solution:
        with phases.timing("guess"):
            guesses = sb.initial_guesses(problem, self.starts)
        attempts: list[_Attempt] = []
        ways: dict[bool, list[float]] = {True: [], False: []}
        for number, guess in enumerate(guesses, 1):
            shape, this_way = Shape.of(problem, guess, tolerances), ways[_same_way(guess, guesses[0])]
            scouted = len(this_way) >= (_COUPLED_SCOUTS if shape.coupled or shape.cones else _SCOUTS)
            if scouted and min(this_way) > _FAR_ABOVE * min(attempt.objective for attempt in attempts):
                continue
            attempts.append(self._descend(shape, problem, guess, phases, f"shared start {number}"))
            this_way.append(attempts[-1].objective)
        best = min(attempts, key=lambda attempt: attempt.objective).solution
        return replace(best, iterations=sum(attempt.solution.iterations for attempt in attempts), phases=phases)

    def _descend(self, shape: Shape, problem: sb.Slew, guess: sb.Trajectory, phases: sb.Phases, name: str) -> _Attempt:
        with phases.timing("transcription"):
            model, case = self._model(shape), Case(shape, problem, guess)
            start, (lower, upper) = model.unknowns(case.table, case.sizes), model.box
        with phases.timing("solver"):
            found = model.solver(x0=start, p=case.parameters, lbx=lower, ubx=upper, lbg=model.lower, ubg=0)
        table, stats = found["x"].full().ravel()[model.table], model.solver.stats()
        iterations = stats.get("fatrop", {}).get("iterations_count") or stats["iter_count"]
        status, message = self._status(stats, iterations), f"return status {stats['return_status']}"
        trajectory = case.trajectory(table) if np.isfinite(table).all() else None
        if status in _CONVERGED and len(problem.rotations) == 1 and not _same_way(trajectory, guess):
            status, message = sb.Status.FAILED, "it ended up going the other way round"
        message = "" if status is sb.Status.SOLVED else message
        solution = sb.Solution(status, trajectory, message=message, iterations=iterations, guess=name)
        return _Attempt(solution, case.objective(table) if status in _CONVERGED else np.inf)

    def _status(self, stats: dict[str, Any], iterations: int) -> sb.Status:
        said = str(stats["return_status"])
        if stats["success"]:
            return sb.Status.ACCEPTABLE if "Acceptable" in said else sb.Status.SOLVED
        if "Infeasible" in said:
            return sb.Status.INFEASIBLE
        return sb.Status.ITERATION_LIMIT if iterations >= self.max_iterations else sb.Status.FAILED


def _stays(slew: sb.Slew) -> bool:
    """Whether the slew is over already, so that its guess is its answer."""
    moving = slew.start_rate.any() and slew.duration
    return not (slew.rotations[0].any() or (slew.start_rate != slew.end_rate).any() or moving)


def _same_way(first: Any, second: Any) -> bool:
    return bool(first.attitudes[-1] @ second.attitudes[-1] > 0)


def _keeps(problem: sb.Slew, trajectory: Any) -> bool:
    return Case(Shape.of(problem, trajectory), problem, trajectory).keeps_constraints()


def _relaxed(problem: sb.Slew) -> sb.Slew | None:
    """The slew without its constraints, if it has some and its first guess would keep them all the same."""
    if not problem.all_constraints:
        return None
    spacecraft = problem.spacecraft
    if spacecraft.limits.constraints:
        spacecraft = replace(spacecraft, limits=sb.Limits())
    free = replace(problem, spacecraft=spacecraft, limits=sb.Limits(), constraints=())
    return free if _keeps(problem, sb.initial_guess(free)) else None


@dataclass(frozen=True)
class Ipopt(_Peer):
    """CasADi's own IPOPT and MUMPS."""

    name: ClassVar[str] = "casadi-ipopt"
    staged: ClassVar[bool] = False

    def _solver(self, nlp: dict[str, Any], options: dict[str, Any], feasible: float) -> Any:
        quiet = {"print_level": 0, "sb": "yes"}
        stop = {"tol": self.tolerance, "constr_viol_tol": feasible, "max_iter": self.max_iterations}
        # The NLP is scaled already, and its steps need no refinement. Minimum degree is the quickest ordering.
        mumps = {"mumps_permuting_scaling": 0, "mumps_scaling": 0, "mumps_pivot_order": 0, "mumps_mem_percent": 100}
        tuned = mumps | {"min_refinement_steps": 0, "fast_step_computation": "yes"}
        own: dict[str, Any] = {"ipopt": quiet | stop | tuned}
        return ca.nlpsol("peer", "ipopt", nlp, options | own)


@dataclass(frozen=True)
class Fatrop(_Peer):
    """FATROP, which factorises by a Riccati recursion."""

    name: ClassVar[str] = "casadi-fatrop"
    staged: ClassVar[bool] = True

    def _solver(self, nlp: dict[str, Any], options: dict[str, Any], feasible: float) -> Any:
        stop = {"tol": self.tolerance, "constr_viol_tol": feasible, "max_iter": self.max_iterations}
        tuned = {"print_level": 0, "mu_init": 0.1, "linsol_it_ref": False}
        own: dict[str, Any] = {"structure_detection": "auto", "fatrop": stop | tuned}
        return ca.nlpsol("peer", "fatrop", nlp, options | own)
