"""Sign changes, peaks and integrals of a polynomial on 0 <= x <= 1, for the referee's kernel.

A polynomial is the array of its coefficients, with the constant first.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from slewbench.problems.checks import Array

KERNEL_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
"""The kernel makes no arrays, so it counts no references, and it needs no wrapper for C. Both shorten compilation."""
inner = register_jitable(**KERNEL_OPTIONS)
"""For a function that only the kernel calls."""

_NEGLIGIBLE = 1e-10
"""As a share of a polynomial's 1-norm, a value that counts as zero. It is well clear of rounding."""


@inner
def value_and_slope(polynomial: Array, x: float) -> tuple[float, float]:
    """By Horner's rule."""
    value = slope = 0.0
    for n in range(len(polynomial) - 1, -1, -1):
        value, slope = value * x + polynomial[n], slope * x + value
    return value, slope


@inner
def integral(polynomial: Array, start: float, end: float) -> float:
    """From `start` to `end`."""
    to_start = to_end = 0.0
    for n in range(len(polynomial) - 1, -1, -1):
        term = polynomial[n] / (n + 1)
        to_start, to_end = (to_start + term) * start, (to_end + term) * end
    return to_end - to_start


@inner
def sign_until(polynomial: Array, x: float, end: float) -> tuple[float, float]:
    """The sign at `x`, and the point just past its next change, or `end` if that comes first.

    No change is stepped over. A bound on the second derivative, as far as the step can reach, gives a parabola that
    stays between the polynomial and zero, and the step goes to that parabola's root. Near a simple root this converges
    as Newton's method does. Each step may reach twice as far as the last went, so that the bound stays tight.
    """
    size = 0.0
    for coefficient in polynomial:
        size += abs(coefficient)
    sign, reach = 0.0, end
    while x < end:
        value, slope = value_and_slope(polynomial, x)
        if sign == 0:
            sign = -1.0 if value < 0 else 1.0
        if not size > 0:
            break
        height, rise = sign * value / size + _NEGLIGIBLE, sign * slope / size
        if height < _NEGLIGIBLE / 2:
            return sign, x
        curvature = 0.0
        for n in range(len(polynomial) - 1, 1, -1):
            curvature = curvature * reach + n * (n - 1) * abs(polynomial[n])
        # The root of height + rise d - curvature d^2 / 2, in the form that holds for no curvature too.
        shortness = (np.sqrt(rise * rise + 2 * height * curvature / size) - rise) / (2 * height)
        step = 1 / shortness if shortness * (reach - x) > 1 else reach - x
        x += step
        reach = x + 2 * step if x + 2 * step < end else end
    return sign, end


@inner
def maximum(polynomial: Array, start: float, end: float, floor: float, derivative: Array) -> tuple[float, float]:
    """The greatest value from `start` to `end` and where it is, or `floor` if no value is greater.

    `derivative` is room for one coefficient fewer.
    """
    ceiling = polynomial[0]
    for n in range(1, len(polynomial)):
        derivative[n - 1] = n * polynomial[n]
        ceiling += polynomial[n] * (polynomial[n] > 0)
    greatest, place, x = floor, start, start
    while ceiling > floor:
        value = value_and_slope(polynomial, x)[0]
        if value > greatest:
            greatest, place = value, x
        if x == end:
            break
        x = sign_until(derivative, x, end)[1]
    return greatest, place
