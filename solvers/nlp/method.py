"""`nlp`: direct collocation in Pyomo, solved by IPOPT with exact second derivatives."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from threading import RLock
from typing import ClassVar

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, count, positive
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.constraints.catalogue import relaxations
from slewbench.solvers.constraints.protocol import Relaxation, UntranscribableError
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.cost import Cost, cost_of
from slewbench.solvers.coordinates.flight import flown_plan, resampled
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.nlp import executable, ipopt, transcription
from slewbench.solvers.nlp.bridge import Bridge
from slewbench.solvers.nlp.diagnostics import diagnose
from slewbench.solvers.nlp.model import Collocation
from slewbench.solvers.protocol import CONVERGED, Phases, Solution, Status
from slewbench.solvers.starts.families import MAX_STARTS, Family, Start, families, first_start
from slewbench.solvers.starts.search import Attempt, search
from slewbench.solvers.starts.trivial import trivial_answer

_MODELS_KEPT = 12
_MAX_SEGMENTS, _MAX_KNOTS = 256, 2_500
"""Refinement stops at either, as the model would take too long to build."""
_Failures = dict[Status | None, tuple[Collocation, transcription.Case, dict[str, Array]]]
_DRIFT_RAD, _DRIFT_RAD_S = 8e-6, 8e-7
"""How far the collocated states may be from the flown ones: under half of the referee's default tolerances."""
_DRIFT_OF_COST = 5e-4
_STRAYED, _LOST = 10, 1e4
"""An answer so many times as long as its guess, with so many times the drift allowed, has stretched its intervals until
it jumps an obstacle within one. Finer models would take minutes to build, and it would stretch those too."""
_MISSED = 1e-6
_ONE_AT_A_TIME = RLock()
"""A model holds the case that it is solving, and neither Pyomo nor MUMPS is made for threads."""


@dataclass(frozen=True)
class Nlp:
    """Hermite-Simpson collocation, refined until it agrees with a flight of its own torques.

    Attributes:
        backend: "cyipopt", or the name or path of an `ipopt` executable.
        max_iterations, tolerance: IPOPT's, for each start.
        starts: how many guesses to try; 0 lets the problem decide, as for `ptr`.
    """

    name: ClassVar[str] = "nlp"
    backend: str = "cyipopt"
    max_iterations: int = 1000
    tolerance: float = 1e-7
    starts: int = 0
    _models: OrderedDict[Hashable, tuple[Collocation, Bridge | None]] = field(
        default_factory=OrderedDict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        count("max_iterations", self.max_iterations, 1, 100_000)
        count("starts", self.starts, 0, MAX_STARTS)
        positive("tolerance", self.tolerance)
        if self.backend != "cyipopt":
            executable.locate(self.backend)

    def prepare(self, problem: Problem) -> None:
        """Build the model of this shape, unless it is at hand."""
        if trivial_answer(problem):
            return
        with _ONE_AT_A_TIME, suppress(UntranscribableError):  # `solve` declines it
            for task in relaxations(Relaxation.of(problem)):
                guess = first_start(task).plan
                cost = cost_of(task, guess)
                _drift(task, cost, guess)  # loads compiled code
                self._model(task, cost, Terminal.of(task, guess, cost.units), 1)

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """Solve from each start, and give the best."""
        with _ONE_AT_A_TIME:
            return self._search(problem, tolerances, None)

    def polish(self, problem: Problem, trajectory: Trajectory, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """The local optimum that IPOPT reaches from someone's answer."""
        with _ONE_AT_A_TIME:
            return self._search(problem, tolerances, trajectory)

    def _search(self, problem: Problem, tolerances: Tolerances, near: Trajectory | None) -> Solution:
        phases = Phases()
        failures: _Failures = {}

        def source(task: Relaxation) -> list[Family]:
            if near is None or not near.duration:
                return families(task, starts=self.starts)
            plan = resampled(task, problem.duration or near.duration, near.times - near.times[0], near.torques)
            return [Family(iter([Start("polish", plan, near=True)]), 1)]

        def solver(task: Relaxation) -> Callable[[Start, float], Attempt]:
            return partial(self._descend, phases, failures, task)

        solution = search(problem, tolerances, solver, phases, source, relax=near is None)
        if failure := failures.get(solution.status):
            solution = replace(solution, message=f"{solution.message}. {diagnose(*failure)}")
        return solution

    def _model(
        self, task: Relaxation, cost: Cost, terminal: Terminal, segments: int
    ) -> tuple[Collocation, Bridge | None]:
        problem, spacecraft = task.problem, task.spacecraft
        shape: Hashable = problem, task.mesh.nodes
        if isinstance(problem, Slew):
            numbers = (spacecraft.inertia, spacecraft.torque_map, spacecraft.rotor_inertia, spacecraft.wheels)
            shape = *(np.asarray(part, dtype=float).tobytes() for part in numbers), problem.nodes, task.coupled
        key = shape, problem.objective, terminal.shape, tuple(item.shape for item in task.imposed), segments
        if key not in self._models:
            collocation = Collocation(task, cost, terminal, segments)
            self._models[key] = collocation, Bridge(collocation) if self.backend == "cyipopt" else None
            if len(self._models) > _MODELS_KEPT:
                self._models.popitem(last=False)
        self._models.move_to_end(key)
        return self._models[key]

    def _descend(
        self, phases: Phases, failures: _Failures, task: Relaxation, start: Start, incumbent: float
    ) -> Attempt:
        guess, near = start.plan, start.near
        # A schedule's units are built into its model, so they come from its first guess whatever the start.
        scale = guess if isinstance(task.problem, Slew) else first_start(task).plan
        cost, tolerance = cost_of(task, scale), self.tolerance * task.strictness
        terminal = Terminal.of(task, scale, cost.units)
        segments, iterations, finest = 1, 0, min(_MAX_SEGMENTS, max(_MAX_KNOTS // task.mesh.nodes, 1))
        while True:
            with phases.timing("transcription"):
                collocation, bridge = self._model(task, cost, terminal, segments)
                case = transcription.case(task, cost, terminal, guess, segments, 1e-3 if near else 0.3)
            with phases.timing("solver"):
                run = (
                    partial(bridge.solve, incumbent=incumbent)
                    if bridge
                    else partial(executable.solve, self.backend, collocation)
                )
                answer = ipopt.optimise(
                    partial(run, case), tolerance=tolerance, max_iterations=self.max_iterations, near=near
                )
            status, values, message = answer.status, answer.values, answer.message
            iterations += answer.iterations
            with phases.timing("transcription"):
                guess = transcription.plan(task, values, guess, segments)
                objective = cost.objective(task, guess)
                if status not in CONVERGED:
                    failures.setdefault(status, (collocation, case, values))
                    break
                if objective > incumbent or (drift := _drift(task, cost, guess)) <= 1:
                    break
                if guess.duration > _STRAYED * scale.duration and drift > _LOST:
                    status, message = Status.FAILED, "it strayed to a path that its nodes cannot follow"
                    break
                if segments >= finest:
                    status = Status.ACCEPTABLE
                    message = f"{segments} parts an interval do not follow the flight; try more nodes"
                    break
            # The error falls with the fourth power of the segments.
            segments, near = min(2 ** int(np.ceil(np.log2(segments * drift**0.25))), finest), True
        if status in CONVERGED and cost.shortfall(task, guess) > _MISSED:
            status = Status.INFEASIBLE
        return Attempt(status, guess, objective, iterations, start.name, message)


def _drift(task: Task, cost: Cost, plan: Plan) -> float:
    """How far the plan's states and cost are from the flight of its torques, as a multiple of what is allowed."""
    flown = flown_plan(task, plan.duration, plan.points)
    attitudes, rates, true_cost = flown.attitudes, task.rates(flown), cost.objective(task, flown)
    growths = [goals.misses(attitudes, rates) - goals.misses(plan.attitudes, task.rates(plan)) for goals in cost.goals]
    return max(
        *(float(growth.max(initial=0)) / goals.room for goals, growth in zip(cost.goals, growths, strict=True)),
        float(quaternion.angle_between(plan.attitudes, attitudes).max()) / (_DRIFT_RAD * task.strictness),
        float(np.abs(task.rates(plan) - rates).max()) / (_DRIFT_RAD_S * task.strictness),
        abs(cost.objective(task, plan) - true_cost) / (true_cost + 1e-2 * cost.units.cost) / _DRIFT_OF_COST,
    )
