"""A terminal residual, traced once into a list of operations. Kernels differentiate that list, and `nlp` replays it.

Its values are numbered: first the inputs, then each operation's result. Constants are numbered back from the end.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.margins import Function
from slewbench.solvers.kernels import between, inner, kernel

_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _POWER = range(5)
_OPERATORS = operator.add, operator.sub, operator.mul, operator.truediv, operator.pow
RATE, MOMENTA, TIME, VALUE = 3, 6, -2, -1
"""The columns of a linearised row: its slopes in a turn about the body's axes come first, and its value last."""
_QUATERNION = 4


class _Recording:
    """The operations so far, each as its code and the numbers of its two operands."""

    def __init__(self, inputs: int) -> None:
        self.values = inputs
        self.operations: list[int] = []
        self.constants: list[float] = []

    def number(self, operand: Any) -> int:
        if type(operand) is _Traced:
            return operand.number
        self.constants.append(float(operand))
        return -len(self.constants)


def _recorded(code: int, *, reflected: bool = False) -> Callable[[_Traced, Any], _Traced]:
    def record(self: _Traced, other: Any) -> _Traced:
        recording, theirs = self.recording, self.recording.number(other)
        recording.operations += (code, theirs, self.number) if reflected else (code, self.number, theirs)
        recording.values += 1
        return _Traced(recording, recording.values - 1)

    return record


class _Traced:
    """A value that writes down what is done with it."""

    __slots__ = "number", "recording"
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the operation to this

    def __init__(self, recording: _Recording, number: int) -> None:
        self.recording, self.number = recording, number

    __add__ = __radd__ = _recorded(_ADD)
    __mul__ = __rmul__ = _recorded(_MULTIPLY)
    __sub__, __rsub__ = _recorded(_SUBTRACT), _recorded(_SUBTRACT, reflected=True)
    __truediv__, __rtruediv__ = _recorded(_DIVIDE), _recorded(_DIVIDE, reflected=True)
    __pow__, __rpow__ = _recorded(_POWER), _recorded(_POWER, reflected=True)

    def __neg__(self) -> _Traced:
        return self * -1.0

    def __pos__(self) -> _Traced:
        return self


def _instant(inputs: Sequence[Any]) -> Instant:
    return Instant(inputs[:_QUATERNION], inputs[_QUATERNION:7], inputs[7:-1], (), inputs[-1])


class Tape(NamedTuple):
    """The inputs are the attitude, the rate, the wheels' momenta and the time.

    Attributes:
        operations: three numbers each, as in `_Recording`.
        outputs: the number of each row's value.
        values: room for them all, with the constants in place.
    """

    inputs: int
    operations: np.ndarray
    outputs: np.ndarray
    values: Array

    @classmethod
    def of(cls, function: Function, wheels: int) -> Tape:
        """It raises whatever the function does, which is a `TypeError` if it uses more than arithmetic."""
        recording = _Recording(inputs := _QUATERNION + 3 + wheels + 1)
        rows = function(_instant([_Traced(recording, number) for number in range(inputs)]))
        outputs = np.array([recording.number(row) for row in rows], np.int64)
        values = np.array([0.0] * recording.values + recording.constants[::-1])
        return cls(inputs, np.array(recording.operations, np.int64), outputs, values)

    @property
    def constants(self) -> Array:
        """In the order of `values`."""
        return self.values[self.inputs + len(self.operations) // 3 :]

    @property
    def shape(self) -> Hashable:
        """What two tapes have in common if they differ only in their constants, exponents apart."""
        code, _, right = self.operations.reshape(-1, 3).T
        exponents = self.values[right[(code == _POWER) & (right < 0)]]
        return self.inputs, self.operations.tobytes(), self.outputs.tobytes(), exponents.tobytes()

    @property
    def reads_time(self) -> bool:
        return self.inputs - 1 in (*self.operations.reshape(-1, 3)[:, 1:].flat, *self.outputs)

    def replayed(self, end: Instant, constants: Sequence[Any]) -> list[Any]:
        """The rows, from symbols for the end and for `constants`. An exponent stays a number, as x may be negative."""
        operations = self.operations.reshape(-1, 3).tolist()
        values = [*end.attitude, *end.rate, *end.momenta, end.time, *operations, *constants]
        for number, (code, left, right) in enumerate(operations, self.inputs):
            second = float(self.values[right]) if code == _POWER and right < 0 else values[right]
            values[number] = _OPERATORS[code](values[left], second)
        return [values[number] for number in self.outputs]

    def linearised(self, attitude: Array, rate: Array, momenta: Array, time: float) -> Array:
        """Each row's slopes and its value, in the columns named above."""
        self.values[: self.inputs] = *attitude.tolist(), *rate.tolist(), *momenta.tolist(), time
        rows = np.empty((len(self.outputs), self.inputs))
        _linearised(rows, self.operations, self.outputs, self.values, np.empty(len(self.values)))
        return rows


@inner
def linearise(rows: Array, operations: np.ndarray, outputs: np.ndarray, values: Array, adjoints: Array) -> None:
    """Fill `rows` as `Tape.linearised` does, from the inputs in `values`, by one reverse sweep for each."""
    inputs, count = rows.shape[1], len(operations) // 3
    for n in range(count):
        code, x, y = operations[3 * n], values[operations[3 * n + 1]], values[operations[3 * n + 2]]
        if code == _POWER:
            values[inputs + n] = x**y
        else:
            values[inputs + n] = (
                x + y if code == _ADD else x - y if code == _SUBTRACT else x * y if code == _MULTIPLY else x / y
            )
    for i in range(len(outputs)):
        for n in range(len(adjoints)):
            adjoints[n] = 0.0
        adjoints[outputs[i]] = 1.0
        for n in range(outputs[i] - inputs, -1, -1):
            adjoint = adjoints[inputs + n]
            if adjoint == 0:
                continue
            code, left, right = operations[3 * n], operations[3 * n + 1], operations[3 * n + 2]
            x, y, result = values[left], values[right], values[inputs + n]
            by_left, by_right = 1.0, 1.0 if code == _ADD else -1.0
            if code == _MULTIPLY:
                by_left, by_right = y, x
            elif code == _DIVIDE:
                by_left, by_right = 1 / y, -result / y
            elif code == _POWER:
                by_left, by_right = y * x ** (y - 1), result * np.log(x) if x > 0 else 0.0
            adjoints[left] += adjoint * by_left
            adjoints[right] += adjoint * by_right
        # A turn a changes q by q (a / 2, 0).
        turn = between(
            (values[0], values[1], values[2], values[3]), (adjoints[0], adjoints[1], adjoints[2], adjoints[3])
        )
        for n in range(inputs - 1):
            rows[i, n] = turn[n] / 2 if n < RATE else adjoints[n + 1]
        rows[i, VALUE] = values[outputs[i]]


@kernel
def _linearised(rows: Array, operations: np.ndarray, outputs: np.ndarray, values: Array, adjoints: Array) -> None:
    linearise(rows, operations, outputs, values, adjoints)
