"""The staged subproblem's rows, but for the constraints': the dynamics, the ends, the actuators and the cost."""

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.conic.blocks import Blocks, Kind, Term, norm_blocks, not_negative
from slewbench.solvers.constraints.energy import SIGNS, convex_sizes
from slewbench.solvers.constraints.protocol import About, Piece
from slewbench.solvers.coordinates.cost import Goals
from slewbench.solvers.scp.space import DYNAMICS, StagedSpace


def dynamics(space: StagedSpace) -> Piece:
    """The defects: the gap from each node to the flight from the node before, as a turn in body axes and in g."""
    size, units = space.task.states, space.cost.units
    unit, stages = (
        np.repeat([units.angle, units.momentum], 3)[:size],
        np.arange(len(space.local), dtype=float) + DYNAMICS,
    )
    stages[0] += 1 - DYNAMICS / 2  # the first control point is given, so the first interval waits for the second
    by_next = np.tile(-np.eye(size), (len(stages), 1, 1))

    def varying(about: About) -> list[Blocks]:
        plan, samples = about.plan, about.samples
        error = (samples.attitudes[:, -1, None] @ quaternion.left_matrix(plan.attitudes[1:]))[:, 0]
        values = np.concatenate([2 * error[:, :3], samples.free[:, -1] - plan.free[1:]], axis=1)[:, :size]
        by_turn, by_local = quaternion.left_matrix(error)[:, :3, :3], samples.state_slopes[:, -1].copy()
        by_local[:, :3], by_next[:, :3, :3] = by_turn @ by_local[:, :3], -by_turn.mT
        return [Blocks(Kind.ZERO, values, unit, [(space.local, by_local), (space.states[1:], by_next)], stages)]

    return Piece([], varying)


def _rate_terms(space: StagedSpace, nodes: np.ndarray) -> list[Term]:
    spacecraft, shares = space.task.spacecraft, space.task.mesh.blend[nodes, None, None]
    effect = spacecraft.inverse_inertia @ spacecraft.torque_map
    terms: list[Term] = [(space.points[nodes], shares * effect), (space.points[nodes + 1], (1 - shares) * effect)]
    return terms + [(space.free[nodes], spacecraft.inverse_inertia)] * space.task.coupled


def rate_trust(space: StagedSpace) -> Piece:
    """The trust region's rows on the body rate, at a weight of 1, where that is not the control points' alone."""
    nodes = np.arange(1, space.task.mesh.nodes if space.rate_stiffness else 0)
    rows = Blocks(
        Kind.SQUARES,
        np.zeros((len(nodes), 3)),
        (space.rate_stiffness or 1) ** -0.5,
        _rate_terms(space, nodes),
        trust=True,
    )
    return Piece([], lambda _: [rows])


def give(space: StagedSpace, conditions: int) -> tuple[Term, Blocks]:
    """Virtual control of either sign for some equations of unit size, and the rows that keep its two parts positive."""
    columns, positive = space.virtual(2 * conditions)
    return (columns, np.hstack([np.eye(conditions), -np.eye(conditions)])), positive


def ends(space: StagedSpace) -> Piece:
    """The last rate and, if it is given, the last attitude: the vector part of its error."""
    task, units, wanted = space.task, space.cost.units, space.cost.end_attitude
    rate_terms = [
        (columns, slopes / units.rate) for columns, slopes in _rate_terms(space, np.array([len(space.local)]))
    ]
    (rate_give, rate_positive), (turn_give, turn_positive) = give(space, 3), give(space, 3)

    def varying(about: About) -> list[Blocks]:
        miss = (task.rates(about.plan)[-1:] - task.problem.end_rate) / units.rate
        found = [Blocks(Kind.ZERO, miss, 1.0, [*rate_terms, rate_give])]
        if wanted is not None:
            error = quaternion.multiply(quaternion.conjugate(wanted), about.plan.attitudes[-1]) / units.angle
            turning = space.turns[-1:], quaternion.left_matrix(error)[:3, :3]
            found.append(Blocks(Kind.ZERO, 2 * error[None, :3], 1.0, [turning, turn_give]))
        return found

    return Piece([rate_positive, turn_positive], varying)


def actuators(space: StagedSpace) -> Piece:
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


def costs(space: StagedSpace) -> list[Piece]:
    """What the cost has besides the duration."""
    cost, mesh, points = space.cost, space.task.mesh, space.points
    found = []
    if len(cost.fighting):
        blends = cost.fighting / np.sqrt(mesh.spans * cost.units.cost)[:, None, None]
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


def _misses(space: StagedSpace, goals: Goals, unit: float) -> tuple[Term, list[Blocks]]:
    """The unknowns that take up what each goal is missed by, with any rows needed to keep them positive."""
    stages = space.stages(goals.nodes)[:, None]
    columns = space.unknowns.take((len(goals.nodes), 1), unit, stages, price=goals.weight)
    if goals.required:
        space.virtual_columns.append(columns)
    return (columns, 1.0), [not_negative(columns, unit)] * (goals.allowance > 0)


def _attitude_goals(space: StagedSpace, goals: Goals) -> Piece:
    unit = space.cost.units.angle / 2
    misses, positive = _misses(space, goals, unit)

    def varying(about: About) -> list[Blocks]:
        attitudes = about.plan.attitudes[goals.nodes]
        turning = space.turns[goals.nodes], quaternion.left_matrix(attitudes)[..., :3] / 2
        return [norm_blocks(goals.allowance, misses, attitudes - goals.values, unit, turning)]

    return Piece(positive, varying)


def _rate_goals(space: StagedSpace, goals: Goals) -> Piece:
    unit, terms = space.cost.units.rate, _rate_terms(space, goals.nodes)
    misses, positive = _misses(space, goals, unit)

    def varying(about: About) -> list[Blocks]:
        errors: Array = space.task.rates(about.plan)[goals.nodes] - goals.values
        return [norm_blocks(goals.allowance, misses, errors, unit, *terms)]

    return Piece(positive, varying)
