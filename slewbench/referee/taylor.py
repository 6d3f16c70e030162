"""An adaptive Taylor-series integrator for the gyrostat. No method uses this scheme.

The equations of motion are quadratic and the torque is linear in time, so each Taylor coefficient follows from the
earlier ones by a Cauchy product. The products that a truncated series leaves out bound its error, and so set the step.
Within a step the power and the square of the rate are piecewise polynomials, whose peaks are found as such.
"""

from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from slewbench.compiling import cached_njit
from slewbench.problems.checks import Array
from slewbench.referee.polynomials import KERNEL_OPTIONS, inner, integral, maximum, sign_until

ORDER = 14
"""Near half the logarithm of the precision, a series takes the least work."""
STEP_ERROR = 1e-14
"""Radians. The bound allowed on the error of one step."""
MAX_EXTRA_STEPS = 100_000
"""Beyond `_STEPS_A_ROW`. It is thousands of turns, so only a wild tumble is given up."""
_STEPS_A_ROW = 4
_SHORTENING = 0.8
"""The share that is kept of a step that is too long. Each try cuts the error by a factor of 28 or more."""
_SHORTEST = 1e-12
"""As a share of the time to the next row, a step so short that the row is out of reach."""
_RATE, _WHEELS = 4, 7
"""Where the body rate and the wheels' momenta start in a state, after the quaternion."""


class Model(NamedTuple):
    """A spacecraft's constants.

    Attributes:
        inverse_norm: the 2-norm of the inverse inertia.
        gearing: each actuator's speed for a unit of its state, which is a wheel's momentum or a body rate.
    """

    inertia: Array
    inverse_inertia: Array
    inverse_norm: float
    wheel_axes: Array
    torque_map: Array
    gearing: Array


class _Room(NamedTuple):
    """The arrays that a step works in.

    Attributes:
        torque, slope: each actuator's torque at the start of the step, and its rate of change.
        series, momentum: the Taylor coefficients of the state, and of the total momentum in body axes, a row each.
        powers: each actuator's power, as a polynomial in the share of the step that has passed.
        polynomial, derivative: the function whose peak is being sought, and its derivative.
    """

    torque: Array
    slope: Array
    series: Array
    momentum: Array
    powers: Array
    polynomial: Array
    derivative: Array


@inner
def _times(matrix: Array, row: int, x: float, y: float, z: float) -> float:
    """One component of a matrix times a vector."""
    return matrix[row, 0] * x + matrix[row, 1] * y + matrix[row, 2] * z


@inner
def _expand(model: Model, torque: Array, slope: Array, series: Array, momentum: Array) -> None:
    """Fill rows 1 on of `series` (ORDER + 1 x states) from the state in row 0. `momentum` takes the total's series."""
    inertia, axes, push = model.inertia, model.wheel_axes, model.torque_map
    for n in range(len(series)):
        wx, wy, wz = series[n, _RATE], series[n, _RATE + 1], series[n, _RATE + 2]
        for i in range(3):
            total = _times(inertia, i, wx, wy, wz)
            for j in range(len(axes)):
                total += axes[j, i] * series[n, _WHEELS + j]
            momentum[n, i] = total
        if n == ORDER:
            break
        mx = my = mz = 0.0  # the moment on the body
        for j in range(len(torque) if n < 2 else 0):  # the torque, and so a wheel's momentum, has no later terms
            term = slope[j] if n else torque[j]
            mx, my, mz = mx + push[0, j] * term, my + push[1, j] * term, mz + push[2, j] * term
            if len(axes):
                series[n + 1, _WHEELS + j] = term / (n + 1)
        dx = dy = dz = ds = 0.0  # twice the quaternion's slope
        for m in range(n + 1):
            wx, wy, wz = series[n - m, _RATE], series[n - m, _RATE + 1], series[n - m, _RATE + 2]
            x, y, z, s = series[m, 0], series[m, 1], series[m, 2], series[m, 3]
            dx += s * wx + y * wz - z * wy
            dy += s * wy + z * wx - x * wz
            dz += s * wz + x * wy - y * wx
            ds -= x * wx + y * wy + z * wz
            hx, hy, hz = momentum[m, 0], momentum[m, 1], momentum[m, 2]
            mx, my, mz = mx - (wy * hz - wz * hy), my - (wz * hx - wx * hz), mz - (wx * hy - wy * hx)
        half = 0.5 / (n + 1)
        series[n + 1, 0], series[n + 1, 1] = half * dx, half * dy
        series[n + 1, 2], series[n + 1, 3] = half * dz, half * ds
        for i in range(3):
            series[n + 1, _RATE + i] = _times(model.inverse_inertia, i, mx, my, mz) / (n + 1)


@inner
def _size(table: Array, row: int, first: int, last: int) -> float:
    """The 1-norm of part of a row, which bounds its length."""
    size = 0.0
    for column in range(first, last):
        size += abs(table[row, column])
    return size


@inner
def _step_length(series: Array, momentum: Array, inverse_norm: float, remaining: float, last: float) -> float:
    """A step of at most `remaining` whose error is within `STEP_ERROR`, or zero if there is none.

    The truncated series meets the equations of motion but for the products, of degree ORDER or more, of the rate's
    terms with the attitude's and the momentum's. The error is at most their integral. All are counted, by their sizes,
    as any one term may vanish: when torque ramps from zero at rest, only every third does not. An error of rate
    counts as the angle that it would grow into in the time remaining. The first try is a little over the `last` step.
    """
    step = last / _SHORTENING if last < _SHORTENING * remaining else remaining
    while step > _SHORTEST * remaining:
        # By Horner's rule: `factors` sums the terms from ORDER - n on, which are those that pair with the rate's nth.
        products = factors = 0.0
        for n in range(len(series)):
            factor = _size(series, ORDER - n, 0, _RATE) + inverse_norm * remaining * _size(momentum, ORDER - n, 0, 3)
            factors = factors * step + factor
            products += _size(series, n, _RATE, _WHEELS) * factors
        for _ in range(ORDER + 1):
            products *= step
        if products <= (ORDER + 1) * STEP_ERROR:
            return step
        step *= _SHORTENING
    return 0.0


@inner
def _rescale(series: Array, step: float) -> None:
    """Make the series' variable the share of the step that has passed, in place of seconds."""
    scale = 1.0
    for n in range(1, len(series)):
        scale *= step
        for i in range(series.shape[1]):
            series[n, i] *= scale


@inner
def _square_rate(series: Array, square: Array) -> None:
    """Fill `square` with the polynomial of the squared body rate."""
    for n in range(len(square)):
        square[n] = 0.0
    for n in range(len(series)):
        wx, wy, wz = series[n, _RATE], series[n, _RATE + 1], series[n, _RATE + 2]
        for m in range(len(series)):
            square[n + m] += wx * series[m, _RATE] + wy * series[m, _RATE + 1] + wz * series[m, _RATE + 2]


@inner
def _total_power(powers: Array, start: float, total: Array) -> float:
    """Fill `total` with the sum of the powers' sizes at `start`. Gives how far it holds: to the next change of sign."""
    end = 1.0
    for j in range(len(powers)):
        sign, end = sign_until(powers[j], start, end)
        for n in range(len(total)):
            total[n] = (total[n] if j else 0.0) + sign * powers[j, n]
    return end


@cached_njit(**KERNEL_OPTIONS)
def _integrate(
    model: Model, times: Array, torques: Array, states: Array, energy: Array, room: _Room
) -> tuple[int, tuple[float, float], tuple[float, float]]:
    """Fly from the state in row 0 of the series, and fill `states` and `energy`.

    Gives the rows flown, and the peaks of the squared rate and of the power, each with its time.
    """
    torque, slope, series, momentum, powers, polynomial, derivative = room
    power, power_derivative = polynomial[: ORDER + 2], derivative[: ORDER + 1]
    first_speed = series.shape[1] - len(torque)
    peak_square = peak_power = (0.0, 0.0)
    steps_left = _STEPS_A_ROW * len(times) + MAX_EXTRA_STEPS
    for row in range(1, len(times)):
        span = remaining = step = times[row] - times[row - 1]
        energy[row] = energy[row - 1]
        while remaining > 0:
            for j in range(len(torque)):
                slope[j] = (torques[row, j] - torques[row - 1, j]) / span
                torque[j] = torques[row - 1, j] + slope[j] * (span - remaining)
            _expand(model, torque, slope, series, momentum)
            now, step = times[row] - remaining, _step_length(series, momentum, model.inverse_norm, remaining, step)
            steps_left -= 1
            if step == 0 or steps_left < 0:
                return row, peak_square, peak_power
            _rescale(series, step)

            _square_rate(series, polynomial)
            greatest, place = maximum(polynomial, 0.0, 1.0, peak_square[0], derivative)
            if greatest > peak_square[0]:
                peak_square = greatest, now + place * step

            for j in range(len(torque)):
                powers[j, 0] = 0.0
                for n in range(len(series)):
                    speed = model.gearing[j] * series[n, first_speed + j]
                    powers[j, n] += torque[j] * speed
                    powers[j, n + 1] = slope[j] * step * speed
            start = 0.0
            while start < 1:
                end = _total_power(powers, start, power)
                energy[row] += integral(power, start, end) * step
                greatest, place = maximum(power, start, end, peak_power[0], power_derivative)
                if greatest > peak_power[0]:
                    peak_power = greatest, now + place * step
                start = end

            for i in range(series.shape[1]):
                change = 0.0
                for n in range(1, len(series)):
                    change += series[n, i]
                series[0, i] += change
            remaining -= step
        for i in range(series.shape[1]):
            states[row, i] = series[0, i]
    return len(times), peak_square, peak_power


def integrate(
    model: Model, times: Array, torques: Array, start: Array
) -> tuple[int, Array, Array, tuple[float, float], tuple[float, float]]:
    """Fly `torques` from `start`.

    Gives the rows flown, the state and the energy at each row, and the peak rate and peak power with their times.
    """
    rows, actuators = torques.shape
    states, energy = np.zeros((rows, len(start))), np.zeros(rows)
    room = _Room(
        torque=np.empty(actuators),
        slope=np.empty(actuators),
        series=np.zeros((ORDER + 1, len(start))),
        momentum=np.empty((ORDER + 1, 3)),
        powers=np.empty((actuators, ORDER + 2)),
        polynomial=np.empty(2 * ORDER + 1),
        derivative=np.empty(2 * ORDER),
    )
    states[0] = room.series[0] = start
    flown, (square, time), peak_power = _integrate(model, times, torques, states, energy, room)
    # A flight of no duration takes no step, and its peak rate is the first.
    return flown, states, energy, (max(sqrt(square), hypot(*start[_RATE:_WHEELS])), time), peak_power
