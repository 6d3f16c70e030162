"""Single shooting: a slew's terminal rows and body rates, linearised in its control points and its duration alone."""

from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.rates import RateModel
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.flight import STEP_ANGLE, model_of, step_angle
from slewbench.solvers.coordinates.runge_kutta import (
    BY_FREE,
    BY_POINTS,
    BY_STRETCH,
    FREE,
    STATE,
    TABLE,
    VARIATIONS,
    column,
    fly,
)
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.kernels import (
    ZERO,
    apply,
    dot,
    kernel,
    matrix,
    plus,
    product,
    put,
    quaternion_at,
    row,
    span,
)
from slewbench.solvers.ptr.rate_model import given_momentum, rate_model
from slewbench.solvers.tape import MOMENTA, RATE, TIME, VALUE, linearise

_ROUGH_STEP_ANGLE = 0.25
"""Radians. The miss in flight is then about 1e-5 of the slew, far under what an early step has to gain."""


class Shot(NamedTuple):
    """Scaled unknowns, as `ChainQp` has them, and what comes of flying them.

    Attributes:
        states: (q, g) at the start and at the end of each interval.
        conditions: the terminal rows' Jacobian, with their values as its last column.
        rates: None unless they were asked for.
    """

    unknowns: Array
    states: Array
    conditions: Array
    rates: RateModel | None


class Shooter:
    """Flies one task's unknowns.

    Attributes:
        effect: actuators x 3, the p of that unit.
        unit: of each actuator's control points: what full torque adds over a mean step of the unit of duration.
    """

    def __init__(self, terminal: Terminal, duration_unit: float, rate_unit: float | None) -> None:
        """With a `rate_unit` (rad/s), the rates are linearised too."""
        task, tape = terminal.task, terminal.task.tape
        spacecraft, mesh = task.spacecraft, task.mesh
        self._task, self._duration_unit, self._rate_unit = task, duration_unit, rate_unit
        self.unit = spacecraft.max_torque * (duration_unit / (mesh.nodes - 1))
        self.effect = np.multiply(spacecraft.torque_map.T, self.unit[:, None], order="C")
        self._start = np.empty((2 * (mesh.nodes - 1), STATE))
        self._start[0] = 0, 0, 0, 1, *task.start_free.tolist()
        self._tables, self._substeps = np.empty((len(self._start), TABLE)), np.ones(mesh.nodes - 1, np.int64)
        self._path = 1, self.effect, mesh.bezier.reshape(-1, 3), mesh.steps
        self._model, self._step_angle = model_of(spacecraft), step_angle(task, STEP_ANGLE)
        self._shape = len(terminal.weights), mesh.nodes * spacecraft.actuators + 2
        scratch = np.empty((len(tape.outputs) + 1, tape.inputs)), np.empty(len(tape.values))
        by_row = (
            np.zeros((self._shape[0] * (mesh.nodes + 1), VARIATIONS)),
            np.empty((self._shape[0], spacecraft.wheels)),
        )
        body = task.problem.start_attitude, spacecraft.inverse_inertia, self.effect, self.unit, duration_unit
        self._condensing = (
            self._tables,
            *body,
            terminal.weights,
            tape.operations,
            tape.outputs,
            tape.values,
            *scratch,
            *by_row,
        )

    def first(self, guess: Plan, *, roughly: bool = False) -> Shot:
        """Fly the torques of a guess. A descent's flights keep the RK4 steps that its earlier ones needed."""
        self._substeps.fill(1)
        unknowns = np.empty(guess.points.size + 1)
        np.divide(guess.points, self.unit, out=unknowns[:-1].reshape(guess.points.shape))
        unknowns[-1] = guess.duration / self._duration_unit
        return self.shoot(unknowns, roughly=roughly)

    def shoot(self, unknowns: Array, *, roughly: bool = False) -> Shot:
        """Fly these: `roughly` while the steps are still long."""
        states, conditions, rates = self._start.copy(), np.empty(self._shape), None
        duration, angle = unknowns.item(-1) * self._duration_unit, _ROUGH_STEP_ANGLE if roughly else self._step_angle
        fly(states, self._tables, self._substeps, unknowns, *self._path, duration, *self._model, angle, True)
        _condense(conditions, unknowns, states, *self._condensing)
        if self._rate_unit is not None:
            rates = rate_model(self._task, unknowns, states, self._tables, self.effect, duration, self._rate_unit)
        return Shot(unknowns, states, conditions, rates)

    def plan(self, shot: Shot) -> Plan:
        """A shot in SI units."""
        nodes = np.concatenate([shot.states[:1], shot.states[1::2]])
        points = shot.unknowns[:-1].reshape(-1, len(self.unit))
        return Plan(
            float(shot.unknowns[-1]) * self._duration_unit, nodes[:, :FREE], nodes[:, FREE:], points * self.unit
        )


@kernel
def _condense(
    conditions: Array,
    unknowns: Array,
    states: Array,
    tables: Array,
    start: Array,
    inverse_inertia: Array,
    effect: Array,
    unit: Array,
    duration_unit: float,
    weights: Array,
    operations: np.ndarray,
    outputs: np.ndarray,
    values: Array,
    rows: Array,
    adjoints: Array,
    pulled: Array,
    by_momenta: Array,
) -> None:
    """Linearise the terminal rows at the flight's end, and pull each back through the intervals by its costates."""
    inverse, actuators, intervals, last = matrix(inverse_inertia, 0), len(effect), len(states) // 2, len(states) - 1
    wheels, last_point = rows.shape[1] - MOMENTA + TIME, (intervals + 1) * actuators
    values[0], values[1], values[2], values[3] = product(
        (start[0], start[1], start[2], start[3]), quaternion_at(states, last)
    )
    values[4], values[5], values[6] = apply(
        inverse, plus(row(states, last, FREE), 1.0, given_momentum(unknowns, effect, intervals + 1))
    )
    for j in range(wheels):
        values[7 + j] = unknowns[last_point + j] * unit[j]
    values[7 + wheels] = unknowns[-1] * duration_unit
    linearise(rows, operations, outputs, values, adjoints)

    # For each terminal row, `pulled` has its gradient in each interval's variations, and then two rows for the end.
    blended, height = rows[-1], intervals + 2
    for i in range(len(conditions)):
        for n in range(len(blended)):
            blended[n] = 0.0
            for k in range(len(outputs)):
                blended[n] += weights[i, k] * rows[k, n]
        end, by_rate = i * height + intervals, apply(inverse, row(rows, -1, RATE))
        put(pulled, end, 0, row(rows, -1, 0))
        put(pulled, end, BY_FREE, by_rate)
        put(pulled, end + 1, BY_POINTS, by_rate)
        conditions[i, TIME], conditions[i, VALUE] = blended[TIME] * duration_unit, blended[VALUE]
        for j in range(wheels):
            by_momenta[i, j] = blended[MOMENTA + j] * unit[j]
    for k in range(intervals - 1, -1, -1):  # the rows side by side, so that the processor overlaps them
        table = tables[2 * k + 1]
        for i in range(len(conditions)):
            here, later = np.uintp(i * height + k), np.uintp(i * height + k + 1)
            a, b = row(pulled, later, 0), row(pulled, later, BY_FREE)
            for j in span(0, pulled.shape[1]):
                pulled[here, j] = dot(a, column(table, 0, np.intp(j))) + dot(b, column(table, 3, np.intp(j)))
    for i in range(len(conditions)):
        stretch, by_earlier = 0.0, ZERO
        # Point k + 1 is the last of one interval, the middle of k, and the first of the next.
        for k in range(intervals + 1):
            here, later = np.uintp(i * height + k), np.uintp(i * height + k + 1)
            by_point = plus(plus(by_earlier, 1.0, row(pulled, here, BY_POINTS + 3)), 1.0, row(pulled, later, BY_POINTS))
            by_earlier, stretch = row(pulled, here, BY_POINTS + 6), stretch + pulled[here, BY_STRETCH]
            for j in span(0, actuators):
                conditions[i, np.uintp(k * actuators) + j] = dot(by_point, row(effect, j, 0))
        conditions[i, TIME] += stretch / unknowns[-1]
        for j in range(wheels):
            conditions[i, last_point - actuators + j] += by_momenta[i, j]
