"""An adaptive Taylor-series integrator for the gyrostat.

The equations of motion are quadratic and the torque is linear in time, so each Taylor coefficient follows
from the earlier ones by a Cauchy product. The series is also the dense output, on which the peaks of rate
and power between rows are found. No method uses this scheme.
"""

import numpy as np
from numba import njit

from slewbench.problems.checks import Array

ORDER = 14
STEP_ERROR = 1e-14
"""The size allowed for the last two terms of a step's attitude series."""
SAMPLES = 48
"""Looks per step at rate and power. A smooth peak between two looks is missed by under 2e-4 of itself."""
MAX_EXTRA_STEPS = 100_000


@njit(cache=True)
def _expand(
    series: Array, torque: Array, slope: Array, inertia: Array, inverse: Array, axes: Array, push: Array
) -> None:
    """Fill rows 1 on of `series` (ORDER + 1 x states) from the state in row 0."""
    momentum = np.zeros((ORDER, 3))
    moment = np.zeros(3)
    for n in range(ORDER):
        for i in range(3):
            for j in range(3):
                momentum[n, i] += inertia[i, j] * series[n, 4 + j]
            for j in range(len(axes)):
                momentum[n, i] += axes[j, i] * series[n, 7 + j]
        out = series[n + 1]
        out[:] = 0.0
        moment[:] = 0.0
        for m in range(n + 1):
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                wi, wj, wk = series[n - m, 4 + i], series[n - m, 4 + j], series[n - m, 4 + k]
                out[i] += 0.5 * (series[m, 3] * wi + series[m, j] * wk - series[m, k] * wj)
                out[3] -= 0.5 * series[m, i] * wi
                moment[i] -= wj * momentum[m, k] - wk * momentum[m, j]
        if n < 2:
            for j in range(len(torque)):
                term = torque[j] if n == 0 else slope[j]
                for i in range(3):
                    moment[i] += push[i, j] * term
                if len(axes):
                    out[7 + j] = term
        for i in range(3):
            for j in range(3):
                out[4 + i] += inverse[i, j] * moment[j]
        for i in range(len(out)):
            out[i] /= n + 1


@njit(cache=True)
def _step_length(series: Array, remaining: float) -> float:
    step = remaining
    for n in range(ORDER - 1, ORDER + 1):
        size = 0.0
        for i in range(4):
            size += abs(series[n, i])
        for i in range(4, 7):
            size += abs(series[n, i]) * remaining  # a rate error, as the angle it would grow into
        if not np.isfinite(size):
            return 0.0
        if size > 0:
            step = min(step, (STEP_ERROR / size) ** (1.0 / n))
    return step


@njit(cache=True)
def _evaluate(series: Array, time: float, out: Array) -> None:
    for i in range(len(out)):
        out[i] = series[ORDER, i]
    for n in range(ORDER - 1, -1, -1):
        for i in range(len(out)):
            out[i] = out[i] * time + series[n, i]


@njit(cache=True)
def _work(series: Array, column: int, torque: float, slope: float, time: float) -> float:
    """The integral from 0 to `time` of (torque + slope t) times one state."""
    total = 0.0
    for n in range(ORDER, -1, -1):
        total = total * time + series[n, column] * (torque / (n + 1) + slope * time / (n + 2))
    return total * time


@njit(cache=True)
def _watch(
    series: Array,
    step: float,
    now: float,
    torque: Array,
    slope: Array,
    gearing: Array,
    state: Array,
    peaks: Array,
) -> float:
    """Raise `peaks` (rate, power: value and time) over one step, leave its end in `state`, and give its energy.

    An actuator's speed is `gearing` times one of the last states: a wheel's momentum, or a body rate.
    """
    actuators = len(torque)
    first = len(state) - actuators
    speed, banked = series[0, first:].copy(), np.zeros(actuators)
    energy, spacing = 0.0, step / SAMPLES
    for sample in range(SAMPLES + 1):
        time = step if sample == SAMPLES else sample * spacing
        _evaluate(series, time, state)
        power = 0.0
        for j in range(actuators):
            u, s = torque[j] + slope[j] * time, state[first + j]
            power += abs(u * s) * gearing[j]
            # Between sign changes of torque and speed, the integral of |power| is that of power.
            turn, stop = np.inf, np.inf
            if sample and (torque[j] + slope[j] * (time - spacing) > 0) != (u > 0) and slope[j] != 0:
                turn = -torque[j] / slope[j]
            if (speed[j] > 0) != (s > 0):
                stop = time - spacing * s / (s - speed[j])
            for edge in (min(turn, stop), max(turn, stop), step if sample == SAMPLES else np.inf):
                if edge < np.inf:
                    work = _work(series, first + j, torque[j], slope[j], edge)
                    energy += abs(work - banked[j]) * gearing[j]
                    banked[j] = work
            speed[j] = s
        rate = np.sqrt(state[4] ** 2 + state[5] ** 2 + state[6] ** 2)
        if rate > peaks[0, 0]:
            peaks[0, 0], peaks[0, 1] = rate, now + time
        if power > peaks[1, 0]:
            peaks[1, 0], peaks[1, 1] = power, now + time
    return energy


@njit(cache=True)
def integrate(
    times: Array,
    torques: Array,
    start: Array,
    inertia: Array,
    inverse: Array,
    axes: Array,
    push: Array,
    gearing: Array,
) -> tuple[Array, Array, Array, int]:
    """Fly `torques` from `start`. Gives the state and energy at each row, the peaks, and the rows flown."""
    rows = len(times)
    states, energy, peaks = np.zeros((rows, len(start))), np.zeros(rows), np.zeros((2, 2))
    series = np.zeros((ORDER + 1, len(start)))
    state, torque, slope = start.copy(), np.zeros(torques.shape[1]), np.zeros(torques.shape[1])
    peaks[0, 0] = np.sqrt(state[4] ** 2 + state[5] ** 2 + state[6] ** 2)
    steps_left = 4 * rows + MAX_EXTRA_STEPS
    for row in range(rows):
        span = remaining = times[row] - times[row - 1] if row else 0.0
        energy[row] = energy[row - 1] if row else 0.0
        while remaining > 0:
            for j in range(len(torque)):
                slope[j] = (torques[row, j] - torques[row - 1, j]) / span
                torque[j] = torques[row - 1, j] + slope[j] * (span - remaining)
            for i in range(len(state)):
                series[0, i] = state[i]
            _expand(series, torque, slope, inertia, inverse, axes, push)
            step = _step_length(series, remaining)
            steps_left -= 1
            if step == 0 or steps_left < 0:
                return states, energy, peaks, row
            energy[row] += _watch(series, step, times[row] - remaining, torque, slope, gearing, state, peaks)
            remaining -= step
        for i in range(len(state)):
            states[row, i] = state[i]
    return states, energy, peaks, rows
