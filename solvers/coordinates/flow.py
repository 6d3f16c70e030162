"""RK4 flight of a first-order-hold torque, and its exact sensitivities.

The state is x = (q, w, m), where m = A r is the wheels' momentum in body axes, and the input is the torque on
the body, B u. So the work does not grow with the number of wheels.
"""

import numpy as np

from slewbench.problems.checks import Array, frozen
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.kernels import (
    Matrix,
    Vector,
    allocation_free,
    apply,
    cross,
    dot,
    inner,
    matrix,
    norm,
    plus,
    product,
    put,
    row,
    scaled,
)

STATES = 10
BY_STATE, BY_TORQUE, BY_NEXT_TORQUE, BY_STRETCH = slice(0, 10), slice(10, 13), slice(13, 16), 16
"""The columns of a sensitivity matrix. A stretch is the logarithm of the interval's length."""
STEP_ANGLE = 0.015
"""Radians of turn, or of nutation, in a step. Weights can make an attitude error of 1e-8 rad matter."""
MAX_SUBSTEPS = 1000
"""Over two turns an interval. Only a wild iterate needs more, and it is not worth flying well."""
_TORQUE_ROW, _NEXT_TORQUE_ROW, _STRETCH_ROW = 1 + BY_TORQUE.start, 1 + BY_NEXT_TORQUE.start, 1 + BY_STRETCH
"""The kernel holds the state in row 0, and then each column of the sensitivities as a row."""


@inner
def _slopes(
    z: Array, share: float, torques: tuple[Vector, Vector], inertia: Matrix, inverse: Matrix, wheeled: float, out: Array
) -> None:
    """Time derivatives of the state in row 0 of z, and of its variations in any further rows."""
    q, w = (z[0, 0], z[0, 1], z[0, 2], z[0, 3]), row(z, 0, 4)
    total = plus(row(z, 0, 7), 1.0, apply(inertia, w))
    spin = (w[0] / 2, w[1] / 2, w[2] / 2, 0.0)
    torque = plus(scaled(1 - share, torques[0]), share, torques[1])
    out[0, 0], out[0, 1], out[0, 2], out[0, 3] = product(q, spin)
    put(out, 0, 4, apply(inverse, plus(torque, -1.0, cross(w, total))))
    put(out, 0, 7, scaled(-wheeled, torque))
    for i in range(1, len(z)):
        dw, axis = row(z, i, 4), (i - _TORQUE_ROW) % 3
        size = 0.0 if i < _TORQUE_ROW or i == _STRETCH_ROW else 1 - share if i < _NEXT_TORQUE_ROW else share
        push = (size * (axis == 0), size * (axis == 1), size * (axis == 2))
        a = product((z[i, 0], z[i, 1], z[i, 2], z[i, 3]), spin)
        b = product(q, (dw[0] / 2, dw[1] / 2, dw[2] / 2, 0.0))
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]
        gyroscopic = plus(cross(dw, total), 1.0, cross(w, plus(row(z, i, 7), 1.0, apply(inertia, dw))))
        put(out, i, 4, apply(inverse, plus(push, -1.0, gyroscopic)))
        put(out, i, 7, scaled(-wheeled, push))
    if len(z) > 1:
        for j in range(STATES):
            out[_STRETCH_ROW, j] += out[0, j]


@inner
def _add(out: Array, base: Array, step: float, slope: Array) -> None:
    for i in range(len(out)):
        for j in range(STATES):
            out[i, j] = base[i, j] + step * slope[i, j]


@allocation_free
def _flow(
    states: Array, torques: Array, steps: Array, model: tuple[Array, Array, float], ends: Array, scratch: Array
) -> None:
    """Fill the zeroed `ends` with each interval's end and variations. Past `states`, each starts from the last end."""
    inertia_array, inverse_array, wheeled = model
    inertia, inverse = matrix(inertia_array), matrix(inverse_array)
    lightest = np.sqrt(dot(inverse[0], inverse[0]) + dot(inverse[1], inverse[1]) + dot(inverse[2], inverse[2]))
    rows, slope, stage, total = ends.shape[1], scratch[0], scratch[1], scratch[2]
    for k in range(len(steps)):
        z, held = ends[k], (row(torques, k, 0), row(torques, k + 1, 0))
        for j in range(STATES):
            z[0, j] = states[k, j] if k < len(states) else ends[k - 1, 0, j]
            if rows > 1:
                z[1 + j, j] = 1.0
        push = max(norm(apply(inverse, held[0])), norm(apply(inverse, held[1])))
        nutation = lightest * norm(plus(row(z, 0, 7), 1.0, apply(inertia, row(z, 0, 4))))
        needed = max(norm(row(z, 0, 4)) + push * steps[k], nutation, np.sqrt(push)) * steps[k] / STEP_ANGLE
        substeps = int(needed) + 1 if needed < MAX_SUBSTEPS else MAX_SUBSTEPS
        h = steps[k] / substeps
        for step in range(substeps):
            for phase in range(4):  # the slopes are taken at 0, 1/2, 1/2 and 1 of the step
                ahead, weight = (0.0, 0.5, 0.5, 1.0)[phase], (1 / 6, 1 / 3, 1 / 3, 1 / 6)[phase]
                if phase:
                    _add(stage, z, ahead * h, slope)
                _slopes(stage if phase else z, (step + ahead) / substeps, held, inertia, inverse, wheeled, slope)
                _add(z if phase == 3 else total, total if phase else z, weight * h, slope)


def _call(spacecraft: Spacecraft, states: Array, torques: Array, steps: Array, rows: int) -> Array:
    reduced = np.concatenate([states[:, :7], states[:, 7:] @ spacecraft.wheel_axes], axis=1)
    model = spacecraft.inertia, spacecraft.inverse_inertia, float(spacecraft.wheels > 0)
    ends, scratch = np.zeros((len(steps), rows, STATES)), np.empty((3, rows, STATES))
    _flow(frozen(reduced), frozen(torques @ spacecraft.torque_map.T), frozen(steps), model, ends, scratch)
    return ends


def discretise(spacecraft: Spacecraft, states: Array, torques: Array, steps: Array) -> tuple[Array, Array]:
    """Fly each interval from its own node of `states` (q, w, r).

    Gives (q, w) at its end, and their sensitivities, intervals x 7 x 17.
    """
    ends = _call(spacecraft, states, torques, steps, BY_STRETCH + 2)
    return ends[:, 0, :7], ends[:, 1:, :7].mT


def propagate(spacecraft: Spacecraft, start: Array, times: Array, torques: Array) -> Array:
    """Fly from one state to every row. Gives (q, w, r), where r is the torques' integral even without wheels."""
    steps = np.diff(times)
    flown = np.concatenate([start[None, :7], _call(spacecraft, start[None], torques, steps, 1)[:, 0, :7]])
    gains = np.cumsum(steps[:, None] * (torques[:-1] + torques[1:]) / 2, axis=0)
    return np.concatenate([flown, np.pad(gains, ((1, 0), (0, 0))) + (start[7:] if spacecraft.wheels else 0)], axis=1)
