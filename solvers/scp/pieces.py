"""The sparse subproblem's rows, but for the constraints': the dynamics, the end, the actuators and the cost."""

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import Blocks, Kind, Term, norm_blocks, not_negative
from slewbench.solvers.constraints.energy import SIGNS, convex_sizes
from slewbench.solvers.constraints.protocol import About, Piece
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.cost import Goals
from slewbench.solvers.scp.space import DYNAMICS, SparseSpace
from slewbench.solvers.tape import MOMENTA, RATE, TIME, VALUE


def dynamics(space: SparseSpace) -> Piece:
    """The defects: the gap from each node to the flight from the node before, as a turn in body axes and in g."""
    size, units = space.task.states, space.cost.units
    unit = np.repeat([units.angle, units.momentum], 3)[:size]
    stages = np.arange(len(space.local), dtype=float) + DYNAMICS
    stages[0] += 1 - DYNAMICS / 2  # the first control point is given, so the first interval waits for the second
    by_next = np.tile(-np.eye(size), (len(stages), 1, 1))

    def varying(about: About) -> list[Blocks]:
        plan, samples = about.plan, about.samples
        error = (samples.attitudes[:, -1, None] @ quaternion.left_matrix(plan.attitudes[1:]))[:, 0]
        values = np.concatenate([2 * error[:, :3], samples.free[:, -1] - plan.free[1:]], axis=1)[:, :size]
        by_turn, by_local = quaternion.left_matrix(error)[:, :3, :3], samples.state_slopes[:, -1, :size].copy()
        by_local[:, :3], by_next[:, :3, :3] = by_turn @ by_local[:, :3], -by_turn.mT
        return [Blocks(Kind.ZERO, values, unit, [(space.local, by_local), (space.states[1:], by_next)], stages)]

    return Piece([], varying)


def rate_trust(space: SparseSpace) -> Piece:
    """The trust region's rows on the body rate, at a weight of 1, where that is not the control points' alone."""
    nodes = np.arange(1, space.task.mesh.nodes if space.rate_stiffness else 0)
    zeros, unit = np.zeros((len(nodes), 3)), (space.rate_stiffness or 1) ** -0.5
    return Piece([], lambda about: [Blocks(Kind.SQUARES, zeros, unit, space.rate_terms(nodes, about.plan), trust=True)])


def terminal(space: SparseSpace) -> Piece:
    """The terminal condition, with virtual control of either sign, and its earliest time."""
    task, rows = space.task, Terminal.of(space.task, space.guess, space.cost.units)
    (virtual, positive), each = space.virtual(2 * len(rows.weights)), np.eye(len(rows.weights))
    last, wheels = np.array([task.mesh.nodes - 1]), space.points[-1:, : task.spacecraft.wheels]

    def varying(about: About) -> list[Blocks]:
        found, by_rate = rows.linearised(about.plan), space.rate_terms(last, about.plan)
        terms: list[Term] = [(columns, found[:, RATE:MOMENTA] @ slopes) for columns, slopes in by_rate]
        terms += [
            (space.turns[-1:], found[:, :RATE]),
            (wheels, found[:, MOMENTA:TIME]),
            (space.duration, found[:, TIME, None]),
        ]
        return [Blocks(Kind.ZERO, found[None, :, VALUE], 1.0, [*terms, (virtual, np.hstack([each, -each]))])]

    earliest = task.problem.terminal.earliest
    late = np.full((1 if earliest else 0, 1), task.fixed_duration - earliest)
    return Piece([positive, Blocks(Kind.POSITIVE, late, space.guess.duration, [(space.duration, 1.0)])], varying)


def actuators(space: SparseSpace) -> Piece:
    """The limits on torque and on momentum."""
    task, spacecraft, signs = space.task, space.task.spacecraft, SIGNS[:, None]
    before, after = space.points[:-1].reshape(-1, 1), space.points[1:].reshape(-1, 1)
    reach = (task.mesh.spans[:, None] * spacecraft.max_torque).reshape(-1, 1).repeat(2, axis=1)
    terms = (before, signs), (after, -signs), (space.duration, reach[..., None])
    rows = [Blocks(Kind.POSITIVE, reach * task.fixed_duration, reach * space.guess.duration, terms)]
    if spacecraft.wheels:
        caps = np.tile(spacecraft.max_momentum, task.mesh.nodes)[:, None]
        room = caps + np.tile(task.start_point, task.mesh.nodes)[:, None] * SIGNS
        rows.append(Blocks(Kind.POSITIVE, room, caps, [(after, signs)]))
    return Piece(rows)


def costs(space: SparseSpace) -> list[Piece]:
    """What the cost has besides the duration."""
    cost, mesh, points = space.cost, space.task.mesh, space.points
    found = []
    if len(cost.null_space):
        blends = cost.null_space / np.sqrt(mesh.spans * cost.units.cost)[:, None, None]
        terms = (points[1:], blends), (points[:-1], -blends)
        found.append(Piece([Blocks(Kind.SQUARES, np.zeros(blends.shape[:2]), 1.0, terms)]))
    if cost.energy:
        found.append(convex_sizes(space, cost.units.cost * (mesh.nodes - 1), cost.energy)[1])
    if cost.effort:
        unit, each = float(cost.units.point.mean()), np.eye(points.shape[1])
        sizes = space.unknowns.take(
            (mesh.nodes, 1), unit, space.stages(np.arange(mesh.nodes))[:, None], price=cost.effort
        )
        changes = (points[1:], each), (points[:-1], -each)
        found.append(Piece([norm_blocks(0.0, (sizes, 1.0), np.zeros(points[1:].shape), unit, *changes)]))
    return found + [(_rate_goals if goals.on_rate else _attitude_goals)(space, goals) for goals in cost.goals]


def _misses(space: SparseSpace, goals: Goals, unit: float) -> tuple[Term, list[Blocks]]:
    """The unknowns that take up what each goal is missed by, with any rows needed to keep them positive."""
    stages = space.stages(goals.nodes)[:, None]
    columns = space.unknowns.take((len(goals.nodes), 1), unit, stages, price=goals.weight)
    if goals.required:
        space.virtual_columns.append(columns)
    return (columns, 1.0), [not_negative(columns, unit)] * (goals.allowance > 0)


def _attitude_goals(space: SparseSpace, goals: Goals) -> Piece:
    unit = space.cost.units.angle / 2
    misses, positive = _misses(space, goals, unit)

    def varying(about: About) -> list[Blocks]:
        attitudes = about.plan.attitudes[goals.nodes]
        turning = space.turns[goals.nodes], quaternion.left_matrix(attitudes)[..., :3] / 2
        return [norm_blocks(goals.allowance, misses, attitudes - goals.values, unit, turning)]

    return Piece(positive, varying)


def _rate_goals(space: SparseSpace, goals: Goals) -> Piece:
    unit = space.cost.units.rate
    misses, positive = _misses(space, goals, unit)

    def varying(about: About) -> list[Blocks]:
        errors: Array = space.task.rates(about.plan)[goals.nodes] - goals.values
        return [norm_blocks(goals.allowance, misses, errors, unit, *space.rate_terms(goals.nodes, about.plan))]

    return Piece(positive, varying)
