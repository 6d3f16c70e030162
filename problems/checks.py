"""Turn callers' values into checked numbers and read-only arrays."""

from math import sqrt
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from slewbench.problems.errors import InputError
from slewbench.problems.quantities import ANY_UNIT, in_unit

Array = NDArray[np.float64]
Direction = tuple[float, float, float]
T = TypeVar("T")

UNIT_LENGTH_TOLERANCE = 0.01
"""How far from unit length a quaternion or a wheel axis may be and still count as a rounded unit vector."""
_UNIT_TO_THE_BIT = 1e-15
"""A quaternion this near unit length is kept as it is, so that a stored problem reads back as itself."""


def wrong_type(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument of the wrong type. A short value is quoted, and any other is named by its type."""
    if isinstance(value, type):
        found = f"the class {value.__name__} itself"
    elif value is None or isinstance(value, str | int | float):
        found = f"{value!r:.60}"
    else:
        found = f"an object of type {type(value).__name__}"
    return InputError(f"{name} must be {wanted}, not {found}", key=name)


def instance(name: str, value: object, kind: type[T], hint: str = "") -> T:
    """A caller's argument, provided that it is of this class. `hint` says where to get one."""
    if not isinstance(value, kind):
        raise wrong_type(name, value, f"a {kind.__name__}{f' ({hint})' if hint else ''}")
    return value


def frozen(values: Any) -> Array:
    """A read-only, contiguous float copy."""
    result = np.array(values, dtype=float, order="C")
    result.setflags(write=False)
    return result


def all_finite(values: Any) -> bool:
    """Whether an array has no NaN and no infinity. On a small one, counting takes a third as long as `all`."""
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def lengths(vectors: Array, *, keepdims: bool = False) -> Array:
    """`np.linalg.norm` along the last axis, to the bit, without the handling of options that is half of its time."""
    return np.sqrt(np.add.reduce(vectors * vectors, axis=-1, keepdims=keepdims))  # type: ignore[call-overload]


def finite(name: str, values: Any, shape: tuple[int | None, ...] | None = None, unit: str = "") -> Array:
    """Read-only finite numbers of the given shape, in which None stands for any length.

    A quantity or a timedelta is converted to `unit`, and so is refused by an argument that is given none.
    """
    values = in_unit(name, values, unit)
    try:
        result = frozen(values)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers in rows of equal length, not {values!r:.60}", key=name) from None
    if shape is not None and not _fits(result.shape, shape):
        raise InputError(f"{name} must be {_describe(shape)}, not {_describe(result.shape)}", key=name)
    if not all_finite(result):
        raise InputError(f"{name} must be finite, but holds NaN or infinity", key=name)
    return result


def positive(name: str, value: Any, unit: str = "", *, or_zero: bool = False) -> float:
    """One finite number above zero, or at it if `or_zero`."""
    number = float(finite(name, value, (), unit))
    if number < 0 or (number == 0 and not or_zero):
        raise InputError(f"{name} must be {'zero or ' if or_zero else ''}positive, not {number:g}", key=name)
    return number


def count(name: str, value: Any, least: int, most: int) -> int:
    """A whole number from `least` to `most`."""
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{name} must be a whole number from {least} to the limit of {most:,}, not {value!r}", key=name
        )
    return int(value)


def direction(name: str, values: Any) -> Array:
    """The unit vector along three numbers of any non-zero length."""
    vector = finite(name, values, (3,), ANY_UNIT)
    largest = max(map(abs, vector.tolist()))
    if largest == 0:
        raise InputError(f"{name} is zero, so it has no direction", key=name)
    vector = vector / largest  # so that the squares neither overflow nor vanish
    return frozen(vector / sqrt(vector.dot(vector)))


def unit_vector(name: str, values: Any) -> Direction:
    """The same as a tuple. A unit vector passes bit for bit, so that a stored problem reads back as itself."""
    given = finite(name, values, (3,), ANY_UNIT)
    is_unit = np.abs(given).max() <= 1 and abs(given @ given - 1) < _UNIT_TO_THE_BIT
    x, y, z = (given if is_unit else direction(name, given)).tolist()
    return x + 0.0, y + 0.0, z + 0.0


def unit_quaternions(name: str, values: Any, shape: tuple[int | None, ...] = (4,)) -> Array:
    """Quaternions normalised, provided that they were of unit length but for rounding."""
    quaternions = finite(name, values, shape)
    length = lengths(quaternions, keepdims=True)
    error = np.abs(length - 1)
    rounded = error >= _UNIT_TO_THE_BIT
    if not np.count_nonzero(rounded):
        return quaternions
    if (error > UNIT_LENGTH_TOLERANCE).any():
        row = int(np.argmax(error > UNIT_LENGTH_TOLERANCE))
        place = f" in row {row + 1}" if quaternions.ndim > 1 else ""
        raise InputError(f"{name}{place} has length {length.flat[row]:.4g}, far from a unit quaternion", key=name)
    return frozen(np.where(rounded, quaternions / length, quaternions))


def _fits(found: tuple[int, ...], shape: tuple[int | None, ...]) -> bool:
    if found == shape:
        return True
    return len(found) == len(shape) and all(n in (None, m) for n, m in zip(shape, found, strict=True))


def _describe(shape: tuple[int | None, ...]) -> str:
    if not shape:
        return "one number"
    return " x ".join("n" if n is None else str(n) for n in shape) + " numbers"
