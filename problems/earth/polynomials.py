"""Geometry that moves, as polynomials in time. They are quick on arrays, and plain arithmetic on a solver's symbols."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError

Function = Callable[[Array], Array]
"""From n times (s) to n rows of values of about unit size."""

ACCURACY = 1e-8
"""Of a fit. As an angle, it is under a tenth of the tightest tolerance."""
_TERMS = 33
"""The most in a series: enough for a few revolutions of a low orbit."""
_NODES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))
_TO_POWERS = np.transpose([np.pad(chebyshev.cheb2poly(np.eye(_TERMS)[k]), (0, _TERMS - 1 - k)) for k in range(_TERMS)])
_SPARE_TERMS = 3
"""So many of a series' last terms must be negligible, to show that it has converged."""
_PIECE_S = 256.0
"""Longer than most slews, and short enough for about six terms to follow a low orbit."""


class Polynomials(NamedTuple):
    """Polynomials in x, which runs from -1 at `start` to 1 at `stop` (s). Row k of `coefficients` multiplies x^k."""

    start: float
    stop: float
    coefficients: Array

    @classmethod
    def fitted(cls, function: Function, start: float, stop: float) -> Polynomials:
        """Those of the least degree that are within `ACCURACY` of a function, by Chebyshev interpolation."""
        series = _TO_SERIES @ function(start + (stop - start) * (_NODES + 1) / 2)
        tails = np.abs(series[::-1]).cumsum(axis=0).max(axis=1)
        if not tails[_SPARE_TERMS - 1] < ACCURACY:
            raise InputError(f"no polynomial follows the orbit's geometry from {start:g} to {stop:g} s")
        terms = max(int(np.count_nonzero(tails >= ACCURACY)), 1)
        return cls(start, stop, _TO_POWERS[:terms, :terms] @ series[:terms])

    def x(self, time: Any) -> Any:
        return (time - (self.start + self.stop) / 2) * (2 / (self.stop - self.start))

    def at(self, time: Any) -> list[Any]:
        """Each one's value, by Horner's rule."""
        x, (values, *lower) = self.x(time), self.coefficients[::-1].tolist()
        for row in lower:
            values = [value * x + coefficient for value, coefficient in zip(values, row, strict=True)]
        return values

    def derivatives(self) -> Polynomials:
        """Those in time."""
        slopes = polynomial.polyder(self.coefficients, scl=2 / (self.stop - self.start))
        return self._replace(coefficients=slopes.astype(float))


class Piecewise:
    """A function at any time from 0 on, in pieces that are fitted as they are needed.

    A symbol cannot choose a piece, so it is given one polynomial, which holds only for `span` seconds.
    """

    def __init__(self, function: Function, span: float) -> None:
        self._function, self._span = function, span
        self._pieces: dict[int, Polynomials] = {}

    def at(self, time: Any) -> Any:
        """The values, each of the shape of `time`."""
        if not isinstance(time, np.ndarray | float | int):
            return self._whole.at(time)
        time, first = np.asarray(time), self._piece(0)
        if not time.max() >= _PIECE_S:
            return polynomial.polyval(first.x(time), first.coefficients)
        numbers, places = np.unique(time.clip(min=0) // _PIECE_S, return_inverse=True)
        pieces = [self._piece(int(number)).coefficients for number in numbers]
        table = np.zeros((max(map(len, pieces)), first.coefficients.shape[1], len(pieces)))
        for place, piece in enumerate(pieces):
            table[: len(piece), :, place] = piece
        places = places.reshape(time.shape)
        return polynomial.polyval(first.x(time - _PIECE_S * numbers[places]), table[..., places], tensor=False)

    def pieces(self) -> list[Polynomials]:
        """Those that cover the span."""
        return [self._piece(number) for number in range(int(self._span // _PIECE_S) + 1)]

    def _piece(self, number: int) -> Polynomials:
        if number not in self._pieces:
            self._pieces[number] = Polynomials.fitted(self._function, number * _PIECE_S, (number + 1) * _PIECE_S)
        return self._pieces[number]

    @cached_property
    def _whole(self) -> Polynomials:
        return Polynomials.fitted(self._function, 0.0, self._span)
