"""The descent of a slew with no constraints, or from rest to rest under a limit on its rate alone.

With no total momentum a step takes some microseconds, which is less than Python takes to steer it. So there the whole
descent is one kernel: a compiled copy of `loop.iterate` over `Condensed`, with the same QP, flight, weighing and rule.
"""

from enum import IntEnum
from math import inf
from time import perf_counter

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.ball import Ball, ball_for, fighting_cost
from slewbench.solvers.chain.qp import BREAKDOWN, Warmth, memory_for, solve_step
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.kernels import allocating, apply, inner, kernel, matrix
from slewbench.solvers.protocol import Iteration, Phases, Status
from slewbench.solvers.ptr.condensed import (
    EXHAUSTED,
    NO_GAIN_YET,
    PENALTY,
    Condensed,
    ends_of,
    gap_after,
    stiffness,
    weigh,
)
from slewbench.solvers.ptr.rule import RatioTest, ratio_test, retry_after_breakdown
from slewbench.solvers.scp.loop import FLYABLE, Decision, Outcome, Step, cut_short, iterate
from slewbench.solvers.scp.magnus import LEVER, linearise
from slewbench.solvers.scp.shooting import CONDITIONS, NODE_RATE

RateBound = tuple[float, Array, float]
"""The bound (rad/s) on the rate's control points, the blends of `Cost.fighting`, and the seconds to reach it."""
NO_OPTIMUM = np.empty((0, 0))
_SAME_OPTIMUM = 0.03
"""The share of the greatest momentum within which a descent is bound for a known optimum. On a seventh of the grid,
no start that went on to a better one came within twice this."""
_HISTORY = len(Iteration._fields)


class End(IntEnum):
    """Why a descent ended."""

    SOLVED = 0
    INFEASIBLE = 1
    ABANDONED = 2
    OUT_OF_ITERATIONS = 3
    BROKE_DOWN = 4
    EXHAUSTED = 5


_CLAIMS = {End.SOLVED: Status.SOLVED, End.INFEASIBLE: Status.INFEASIBLE, End.ABANDONED: None}
_BREAKDOWNS = {End.BROKE_DOWN: BREAKDOWN, End.EXHAUSTED: EXHAUSTED}


def descend_plain(
    task: Task,
    guess: Plan,
    rule: RatioTest,
    max_iterations: int,
    phases: Phases,
    expected_gain: float = NO_GAIN_YET,
    known: Array = NO_OPTIMUM,
    limit: RateBound | None = None,
) -> Outcome[Plan]:
    """Take a guess to its local optimum. One that is all but there comes with the share that is left to gain.

    `known` has the control points of an optimum that was found before. A descent that comes to them may be abandoned.
    """
    if task.coupled:
        return descend_stepwise(task, guess, rule, max_iterations, phases, expected_gain)
    return _descend_at_once(task, guess, rule, max_iterations, phases, expected_gain, known, limit)


def descend_stepwise(
    task: Task, guess: Plan, rule: RatioTest, max_iterations: int, phases: Phases, expected_gain: float
) -> Outcome[Plan]:
    """`descend_plain` on the shared loop."""
    with phases.timing("transcription"):
        steps = Condensed(task, guess, phases, expected_gain)
    status, shot, *rest = iterate(steps.advance, steps.first, rule, max_iterations)
    return Outcome._make([status, steps.shooter.plan(shot), *rest])


def _descend_at_once(
    task: Task,
    guess: Plan,
    rule: RatioTest,
    max_iterations: int,
    phases: Phases,
    expected_gain: float,
    known: Array,
    limit: RateBound | None,
) -> Outcome[Plan]:
    began, ends, rules, constants = perf_counter(), ends_of(task, guess)[2:], rule.packed(), constants_of(task)
    packed = perf_counter()
    end, number, flyable, objective, duration, attitudes, points, rows = descend_compiled(
        ends, guess.points, known, rules, max_iterations, expected_gain, limit, *constants
    )
    phases.solver += perf_counter() - packed
    phases.transcription += packed - began
    plan = Plan(duration, attitudes, np.zeros((len(attitudes), 3)), points)
    history = history_of(rows)
    if end in _CLAIMS:
        return Outcome(_CLAIMS[end], plan, objective, history)
    breakdown = f"iteration {number}: {_BREAKDOWNS[end]}" if end in _BREAKDOWNS else ""
    return cut_short(plan, objective, history, breakdown, max_iterations, flyable=flyable)


def constants_of(task: Task) -> tuple[Array, ...]:
    """The last arguments of `descend_compiled`."""
    craft = task.spacecraft
    limits = craft.max_torque, craft.max_momentum
    return task.start_point, *limits, craft.torque_map, craft.inverse_inertia, *task.mesh.spacing


def history_of(rows: Array) -> tuple[Iteration, ...]:
    """The iterations that the kernel wrote down."""
    return tuple([Iteration(a, b, c, d, accepted > 0) for a, b, c, d, accepted in rows.tolist()])


@allocating
def _ball(
    effect: Array, start: Array, unit: Array, nodes: int, duration: float, limit: RateBound | None
) -> Ball | None:
    if limit is None:
        return None
    return ball_for(effect, start, unit, nodes, (limit[0], limit[1], duration))


@inner
def _fighting(ball: Ball | None, unknowns: Array, spans: Array) -> float:
    if ball is None:
        return 0.0
    return fighting_cost(ball, unknowns, spans)


@inner
def _is_at(unknowns: Array, unit: Array, known: Array) -> bool:
    apart = size = 0.0
    for k in range(1, len(known)):
        for j in range(len(unit)):
            apart = max(apart, abs(unknowns[(k - 1) * len(unit) + j] * unit[j] - known[k, j]))
            size = max(size, abs(known[k, j]))
    return apart < _SAME_OPTIMUM * size


@kernel
def descend_compiled(
    ends: tuple,
    guessed_points: Array,
    known: Array,
    rules: np.ndarray,
    max_iterations: int,
    last_gain: float,
    limit: RateBound | None,
    start_point: Array,
    max_torque: Array,
    max_momentum: Array,
    torque_map: Array,
    inverse_inertia: Array,
    steps: Array,
    spans: Array,
    blends: Array,
    shares: Array,
) -> tuple[int, int, bool, float, float, Array, Array, Array]:
    """The `End` and its iteration; whether the point is only flyable; its objective and plan; and the history."""
    rule, nodes, actuators, (_, _, duration_unit, angle, _) = rules[0], len(spans), len(start_point), ends
    count = nodes * actuators + 1
    # The unknowns of `Shooter`: where the descent stands, a step from there, and the best that can be flown.
    point, candidate, kept = np.ones(count), np.empty(count), np.empty(count)
    unit, start, caps, effect = np.empty(actuators), np.empty(actuators), np.empty(actuators), np.empty((3, actuators))
    for j in range(actuators):
        unit[j] = max_torque[j] * duration_unit / (nodes - 1)
        start[j], caps[j] = start_point[j] / unit[j], max_momentum[j] / unit[j]
        push = torque_map[0, j] * unit[j], torque_map[1, j] * unit[j], torque_map[2, j] * unit[j]
        effect[0, j], effect[1, j], effect[2, j] = apply(matrix(inverse_inertia), push)
        for k in range(nodes):
            point[k * actuators + j] = guessed_points[k + 1, j] / unit[j]
    conditions, new_conditions = np.empty((CONDITIONS, count + 1)), np.empty((CONDITIONS, count + 1))
    states, history = np.empty((nodes, NODE_RATE + 3)), np.empty((max_iterations, _HISTORY))
    scratch = np.empty((nodes + 1, 3)), np.empty((nodes + 1, LEVER))
    flight = (start, effect, inverse_inertia, ends, steps, blends, *scratch)
    memory = memory_for(spans, shares, actuators)
    ball, per_trust = _ball(effect, start, unit, nodes, duration_unit, limit), stiffness(angle, nodes, actuators)
    if limit is not None:  # that stiffness is for control points that grow for half of the duration
        per_trust *= max(duration_unit / (2 * limit[2]), 1.0) ** 2
    linearise(point, conditions, states, *flight)

    end, warmth, exhausted, objective, least = End.OUT_OF_ITERATIONS, Warmth.COLD.value, False, inf, inf
    number = done = 0
    while number < max_iterations and end == End.OUT_OF_ITERATIONS:
        number, trust = number + 1, rule.trust
        weight = trust * per_trust
        for j in range(count):
            candidate[j] = point[j]
        if not exhausted:
            warmth = solve_step(
                candidate, conditions, weight, gap_after(last_gain), warmth, start, caps, PENALTY, ball, *memory
            )
        if exhausted or warmth == Warmth.COLD:
            last_gain = NO_GAIN_YET
            if not retry_after_breakdown(rule):
                end = End.EXHAUSTED if exhausted else End.BROKE_DOWN
            continue
        linearise(candidate, new_conditions, states, *flight)
        saved = _fighting(ball, point, spans) - _fighting(ball, candidate, spans)
        fields, last_gain, exhausted = weigh(
            point, candidate, conditions, new_conditions, memory[0], memory[1], weight, last_gain, duration_unit, saved
        )
        step = Step(*fields)
        decision = ratio_test(rule, step)
        row, done = history[done], done + 1
        row[0], row[1], row[2] = step.objective, step.virtual_control, step.trust_region
        row[3], row[4] = trust, decision != Decision.REJECT
        if step.feasible and step.defect <= FLYABLE and step.objective < least:
            least = step.objective
            for j in range(count):
                kept[j] = candidate[j]
        if decision != Decision.REJECT:
            point, candidate, conditions, new_conditions = candidate, point, new_conditions, conditions
            objective = step.objective
        if decision == Decision.CONVERGED:
            end = End.SOLVED if step.feasible else End.INFEASIBLE
        elif decision == Decision.ABANDON or (decision == Decision.ACCEPT and _is_at(point, unit, known)):
            end, objective = End.ABANDONED, objective + step.virtual_control

    flyable = end >= End.OUT_OF_ITERATIONS and least < inf
    if flyable:
        point, objective = kept, least
    if end >= End.OUT_OF_ITERATIONS:
        linearise(point, conditions, states, *flight)  # the last flight may be of another point
    points = np.empty((nodes + 1, actuators))
    for j in range(actuators):
        for k in range(nodes + 1):
            points[k, j] = point[(k - 1) * actuators + j] * unit[j] if k else start_point[j]
    return (
        end.value,
        number,
        flyable,
        objective,
        point[-1] * duration_unit,
        states[:, :NODE_RATE],
        points,
        history[:done],
    )
