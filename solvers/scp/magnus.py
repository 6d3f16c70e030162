"""`shooting` for a slew with no total momentum, several times as fast.

The rate is then w = M c, a quadratic spline in the control points c, and only the attitude R is left to fly. A step
is the Magnus expansion of sixth order (Blanes, Casas and Ros, BIT 40, 2000). A change dw turns the end by the
integral of R dw, in the start's axes, so one pass by Simpson's rule gives every gradient.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.mesh import Mesh
from slewbench.solvers.kernels import (
    Matrix,
    Quaternion,
    Vector,
    advance,
    allocation_free,
    apply,
    blend,
    cross,
    dot,
    exponential,
    inner,
    matrix,
    plus,
    product,
    put,
    row,
    scaled,
    span,
    to_body,
)
from slewbench.solvers.scp.shooting import CONDITIONS, MAX_SUBSTEPS, NODE_RATE, Ends, Shot, basis, in_body_axes

LEVER = 9
"""The entries of a 3 x 3 matrix."""
_STEP_ANGLE = 0.25
"""Radians of turn in a step. The miss in flight is then under 1e-6 deg, and a gradient is right to 1e-4."""


class MagnusFlights:
    """Flies the unknowns of one slew."""

    def __init__(self, start: Array, effect: Array, inverse_inertia: Array, ends: Ends, mesh: Mesh) -> None:
        """The arguments are those of `shooting.Flights`."""
        spacing, self._nodes = mesh.spacing, mesh.nodes
        given = ends.attitude, ends.momentum, ends.duration_unit, ends.angle_unit, ends.rate_unit
        scratch = np.empty((mesh.nodes + 1, 3)), np.empty((mesh.nodes + 1, LEVER))
        self._fixed = start, inverse_inertia @ effect, inverse_inertia, given, spacing.steps, spacing.blend, *scratch

    def shoot(self, unknowns: Array) -> Shot:
        """Fly the free control points and the duration, and linearise the terminal conditions."""
        conditions, nodes = np.empty((CONDITIONS, len(unknowns) + 1)), np.empty((self._nodes, NODE_RATE + 3))
        linearise(unknowns, conditions, nodes, *self._fixed)
        return Shot(unknowns, conditions, nodes)


@inner
def _turn(first: Vector, middle: Vector, last: Vector, h: float) -> Vector:
    """The rotation vector of a step of `h` seconds, from the rates at its start, middle and end."""
    mean, slope = scaled(h, middle), scaled(h, plus(last, -1.0, first))
    bend = scaled(2 * h, plus(plus(first, -2.0, middle), 1.0, last))
    once = cross(slope, mean)
    twice = scaled(1 / 60, cross(mean, plus(once, 2.0, bend)))
    coning = cross(plus(slope, 1.0, twice), plus(plus(once, -20.0, mean), -1.0, bend))
    return plus(plus(mean, 1 / 12, bend), 1 / 240, coning)


@inner
def _body_axes(q: Quaternion) -> Matrix:
    """The columns of R. The quaternion may have any length."""
    x, y, z, w = q
    s = 2 / (x * x + y * y + z * z + w * w)
    return (
        (1 - s * (y * y + z * z), s * (x * y + z * w), s * (x * z - y * w)),
        (s * (x * y - z * w), 1 - s * (x * x + z * z), s * (y * z + x * w)),
        (s * (x * z + y * w), s * (y * z - x * w), 1 - s * (x * x + y * y)),
    )


@inner
def _halfway(q: Quaternion, next_q: Quaternion, first: Vector, last: Vector, h: float) -> Quaternion:
    """Twice the middle of Hermite's cubic."""
    leaving, arriving = product(q, (*first, 0.0)), product(next_q, (*last, 0.0))
    return advance(advance(advance(q, 1.0, next_q), h / 8, leaving), -h / 8, arriving)


@inner
def _fly(rates: Array, steps: Array, blends: Array, duration: float, nodes: Array, levers: Array) -> Quaternion:
    """Fill `nodes`, and `levers` with the columns of the integral of R times each control point's spline."""
    intervals, q = len(nodes) - 1, (0.0, 0.0, 0.0, 1.0)
    axes, first = _body_axes(q), row(rates, 0, 0)
    for k in span(0, len(levers)):
        for j in range(LEVER):
            levers[k, j] = 0.0
    for k in range(intervals + 1):
        nodes[k, 0], nodes[k, 1], nodes[k, 2], nodes[k, 3] = q
        put(nodes, k, NODE_RATE, first)
        if k == intervals:
            break
        points, length = (row(rates, k, 0), row(rates, k + 1, 0), row(rates, k + 2, 0)), duration * steps[k] / intervals
        change = plus(blend(points, basis(blends, k, 1.0)), -1.0, first)
        pace = max(max(dot(first, first), dot(points[1], points[1])) * length, np.sqrt(dot(change, change))) * length
        needed = np.sqrt(pace) / _STEP_ANGLE
        substeps = int(needed) + 1 if needed < MAX_SUBSTEPS else MAX_SUBSTEPS
        h, at_first = length / substeps, basis(blends, k, 0.0)
        for step in range(substeps):
            at_middle, at_last = basis(blends, k, (step + 0.5) / substeps), basis(blends, k, (step + 1) / substeps)
            middle, last = blend(points, at_middle), blend(points, at_last)
            next_q = product(q, exponential(_turn(first, middle, last, h)))
            middle_axes, next_axes = _body_axes(_halfway(q, next_q, first, last, h)), _body_axes(next_q)
            for i in range(3):
                simpson = scaled(h / 6, (at_first[i], 4 * at_middle[i], at_last[i]))
                for j in range(3):
                    added = blend((axes[j], middle_axes[j], next_axes[j]), simpson)
                    put(levers, k + i, 3 * j, plus(row(levers, k + i, 3 * j), 1.0, added))
            q, axes, first, at_first = next_q, next_axes, last, at_last
    return q


@allocation_free
def linearise(
    unknowns: Array,
    conditions: Array,
    nodes: Array,
    start: Array,
    effect: Array,
    inverse_inertia: Array,
    given: tuple,
    steps: Array,
    blends: Array,
    rates: Array,
    levers: Array,
) -> None:
    """Fill `conditions` and `nodes`. `effect` is M."""
    (x, y, z, scalar), momentum, duration_unit, angle_unit, rate_unit = given
    actuators, count = len(start), len(unknowns)
    in_body_axes(unknowns, start, effect, rates)
    end = _fly(rates, steps, blends, unknowns[-1] * duration_unit, nodes, levers)
    x, y, z, scalar = product((-x, -y, -z, scalar), end)
    rate_miss = plus(row(rates, len(rates) - 1, 0), -1.0, apply(matrix(inverse_inertia), momentum))
    for axis in range(3):
        unit = (1.0 if axis == 0 else 0.0, 1.0 if axis == 1 else 0.0, 1.0 if axis == 2 else 0.0)
        in_end_axes = scaled(1 / angle_unit, plus(cross(unit, (x, y, z)), scalar, unit))
        costate, stretch = to_body((-end[0], -end[1], -end[2], end[3]), in_end_axes), 0.0
        for k in range(len(rates)):
            by_rate = apply((row(levers, k, 0), row(levers, k, 3), row(levers, k, 6)), costate)
            stretch += dot(by_rate, row(rates, k, 0))
            first = np.uintp((k - 1) * actuators)
            for j in span(0, actuators if k else 0):  # the first control point is given
                conditions[axis, first + j] = dot(by_rate, (effect[0, j], effect[1, j], effect[2, j]))
        conditions[axis, count - 1] = stretch / unknowns[-1]
        conditions[axis, count] = 2 * dot(unit, (x, y, z)) / angle_unit
        for j in span(0, count):
            conditions[3 + axis, j] = 0.0
        for actuator in range(actuators):
            conditions[3 + axis, count - 1 - actuators + actuator] = effect[axis, actuator] / rate_unit
        conditions[3 + axis, count] = dot(unit, rate_miss) / rate_unit
