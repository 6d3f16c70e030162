"""The corners of the rate's control polygon on a flight, linearised in the form that `chain.rates` takes.

The corners are the middle Bezier points of each half of an interval, and the last is the rate at the end. Their values
are the flight's own. Their derivatives are exact with no total momentum, and otherwise of second order in the step.
"""

from slewbench.problems.checks import Array
from slewbench.solvers.chain.rates import RateModel
from slewbench.solvers.coordinates.runge_kutta import BY_FREE, BY_POINTS, BY_STRETCH, FREE, column
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.kernels import (
    IDENTITY,
    ZERO,
    ZEROS,
    Matrix,
    Vector,
    apply,
    cross,
    inner,
    kernel,
    matrix,
    matrix_plus,
    matrix_product,
    plus,
    put,
    put_matrix,
    row,
    scaled,
    transposed,
)


def rate_model(
    task: Task, unknowns: Array, states: Array, tables: Array, effect: Array, duration: float, unit: float
) -> RateModel:
    """From what `Shooter` has flown, with the rates in a `unit` of rad/s."""
    spacecraft, mesh = task.spacecraft, task.mesh
    model, body = RateModel.zeros(mesh.nodes), (spacecraft.inverse_inertia, float(not spacecraft.wheels), unit)
    _fill(*model, unknowns, states, tables, effect, mesh.steps, mesh.blend, duration, *body)
    return model


@inner
def given_momentum(unknowns: Array, effect: Array, point: int) -> Vector:
    """A control point of p."""
    p = ZERO
    for j in range(len(effect)):
        p = plus(p, unknowns[point * len(effect) + j], row(effect, j, 0))
    return p


@inner
def _block(tables: Array, interval: int, first: int) -> Matrix:
    """The derivative of g at an interval's end, in three variations. There is none outside the mesh."""
    if not 0 <= 2 * interval < len(tables):
        return ZEROS
    table = tables[2 * interval + 1]
    return transposed((column(table, 3, first), column(table, 3, first + 1), column(table, 3, first + 2)))


@kernel
def _fill(
    rates: Array,
    by_duration: Array,
    by_state: Array,
    by_earlier: Array,
    by_own: Array,
    transition: Array,
    carried: Array,
    unknowns: Array,
    states: Array,
    tables: Array,
    effect: Array,
    steps: Array,
    blends: Array,
    duration: float,
    inverse_inertia: Array,
    external: float,
    unit: float,
) -> None:
    """The state x at a node is all that the earlier control points do to g, even after that node, as at the node."""
    inverse, intervals, stretched = matrix(inverse_inertia, 0), len(steps), ZERO
    to_rate = matrix_plus(ZEROS, 1 / unit, inverse)
    for k in range(intervals + 1):
        kept, by_first = _block(tables, k, BY_FREE), _block(tables, k, BY_POINTS)
        too_soon = matrix_plus(matrix_plus(by_first, 1.0, by_first), -1.0, matrix_product(kept, by_first))
        not_yet = _block(tables, k - 1, BY_POINTS + 6)
        if k:
            put_matrix(carried, 3 * k - 3, matrix_plus(matrix(carried, 3 * k - 3), 1.0, too_soon))
        put_matrix(carried, 3 * k, matrix_plus(_block(tables, k, BY_POINTS + 3), 1.0, matrix_product(kept, not_yet)))
        put_matrix(transition, 3 * k, kept)

        g, share = row(states, min(2 * k, len(states) - 1), FREE), blends[k]
        points = given_momentum(unknowns, effect, k), given_momentum(unknowns, effect, k + 1)
        p = plus(scaled(share, points[0]), 1 - share, points[1])
        turning = cross(plus(g, external, p), apply(inverse, plus(g, 1.0, p)))
        before = stretched
        for side in range(0 if k else 1, 2):  # the first node has no interval before it
            # The corner is a quarter of that side's interval away, and p there is halfway to that side's point.
            corner, interval, away = 2 * k + side, k - 1 + side, side / 2 - 0.25
            near = plus(scaled(0.5, plus(p, 1.0, points[side])), 1.0, g)
            drift, pushed, stretch = ZEROS, ZEROS, ZERO
            if interval < intervals:
                drift = matrix_plus(_block(tables, interval, BY_FREE), -1.0, IDENTITY)
                stretch = column(tables[2 * interval + 1], 3, BY_STRETCH)
                for point in range(3):
                    pushed = matrix_plus(pushed, 1.0, _block(tables, interval, BY_POINTS + 3 * point))
                # g is Hermite's cubic, to which this node adds so much at this corner and at the interval's other.
                inwards = scaled(4 * away * steps[interval] * duration, turning)
                far, other = plus(scaled(1 / 16, g), 1 / 32, inwards), corner + 2 * side - 1
                put(rates, other, 0, plus(row(rates, other, 0), 1.0, apply(to_rate, far)))
                near = plus(plus(near, -1 / 16, g), 7 / 32, inwards)
            put(rates, corner, 0, plus(row(rates, corner, 0), 1.0, apply(to_rate, near)))
            stretch = plus(apply(drift, before), 1.0, stretch)
            put(by_duration, corner, 0, apply(to_rate, scaled(1 / unknowns[-1], plus(before, away, stretch))))
            stretched, of_earlier = plus(before, 1.0, stretch), (share + 1 - side) / 2
            earlier = matrix_plus(
                matrix_plus(matrix_plus(ZEROS, of_earlier, IDENTITY), -1.0, too_soon), away * share, pushed
            )
            own = matrix_plus(matrix_plus(not_yet, 1 - of_earlier, IDENTITY), away * (1 - share), pushed)
            put_matrix(by_state, 3 * corner, matrix_product(to_rate, matrix_plus(IDENTITY, away, drift)))
            put_matrix(by_earlier, 3 * corner, matrix_product(to_rate, earlier))
            put_matrix(by_own, 3 * corner, matrix_product(to_rate, own))
