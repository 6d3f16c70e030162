"""Callers' values that carry their own units: the quantities of Astropy and Pint, and timedeltas.

Each is known by the package that its class comes from, and converts itself, so neither package is imported here.
"""

import sys
from datetime import date, timedelta
from typing import Any

import numpy as np

from slewbench.problems.errors import InputError

ANY_UNIT = "any"
"""For a vector of which only the direction matters."""
_PLAIN = {float, int, np.float64, str, type(None)}
_MAY_HOLD_RADIANS = ("N m", "N m s", "N m/s", "W", "J")
"""An inertia times a wheel's speed is a momentum, though it has an angle in its unit. Elsewhere an angle is a
dimension, so that a hertz is never taken for a radian a second."""
_DEEPEST = 3
"""Lists nest no deeper than a matrix's; the rest of a deeper one is left for the check of its shape."""


def _is_from(package: str, value: object) -> bool:
    """Whether a value's class, or one of its bases, is of this package."""
    return any(base.__module__.partition(".")[0] == package for base in type(value).__mro__)


def is_astropy_time(value: object) -> bool:
    """Whether a value is Astropy's `Time`, which holds one date or many."""
    return isinstance(value, getattr(sys.modules.get("astropy.time"), "Time", ()))


def in_unit(name: str, values: Any, unit: str, depth: int = 0) -> Any:
    """Numbers in `unit`, which is "" for a pure number. Those that have no unit are taken to be in it already."""
    if type(values) in _PLAIN or (type(values) is np.ndarray and values.dtype.kind in "fiu"):
        return values
    if isinstance(values, list | tuple):
        if depth == _DEEPEST or _PLAIN.issuperset(map(type, values)):
            return values
        return [in_unit(name, item, unit, depth + 1) for item in values]
    if _is_from("pint", values):
        return _from_pint(name, values, unit)
    if _is_from("astropy", values):
        return _from_astropy(name, values, unit)
    if isinstance(values, timedelta):
        return _from_seconds(name, values.total_seconds(), unit)
    kind = np.asarray(values).dtype.kind if hasattr(values, "__array__") else ""
    if kind == "M" or isinstance(values, date):
        raise _unfit(name, unit, "a date")
    if kind == "m":
        return _from_seconds(name, np.asarray(values) / np.timedelta64(1, "s"), unit)
    return in_unit(name, np.asarray(values).tolist(), unit, depth + 1) if kind == "O" and np.ndim(values) else values


def _unfit(name: str, unit: str, found: str) -> InputError:
    wanted = "numbers" if unit == ANY_UNIT else f"in {unit} or a unit of that dimension" if unit else "without a unit"
    return InputError(f"{name} must be {wanted}, not {found}", key=name)


def _from_seconds(name: str, seconds: Any, unit: str) -> Any:
    if unit != "s":
        raise _unfit(name, unit, "a length of time")
    return seconds


def _from_pint(name: str, values: Any, unit: str) -> Any:
    if not hasattr(values, "magnitude"):
        raise _unfit(name, unit, "a unit with no number")
    if unit == ANY_UNIT:
        return values.to_root_units().magnitude
    if values.is_compatible_with(unit):
        converted = values.to(unit)  # which takes a radian for a pure number, while root units keep it
        if unit in _MAY_HOLD_RADIANS or converted.to_root_units().units == values.to_root_units().units:
            return converted.magnitude
    raise _unfit(name, unit, f"in {values.units}")


def _from_astropy(name: str, values: Any, unit: str) -> Any:
    if is_astropy_time(values):
        raise _unfit(name, unit, "a date")
    if hasattr(values, "sec"):  # a TimeDelta
        return _from_seconds(name, values.sec, unit)
    if getattr(values, "unit", None) is None:  # a table's column may have none
        return values
    units, quantity = sys.modules["astropy.units"], getattr(values, "quantity", values)
    try:
        if unit == ANY_UNIT:
            return quantity.si.value
        return quantity.to_value(unit, units.dimensionless_angles() if unit in _MAY_HOLD_RADIANS else [])
    except ValueError:
        raise _unfit(name, unit, f"in {str(quantity.unit) or 'no unit'}") from None
