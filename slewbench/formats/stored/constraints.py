"""Constraints and terminal conditions as plain JSON data. Reading imports and evaluates nothing that the data names.

A user's own is stored as its class's name, its fields and its fingerprint. It comes back only if this process already
has a class that gives the same fingerprint, and is known by name alone otherwise.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from slewbench.formats.stored.fingerprints import fingerprint, is_importable, state_of
from slewbench.problems.conditions.aim import Aim
from slewbench.problems.conditions.cones import KeepIn, KeepOut, MovingCone
from slewbench.problems.conditions.constraints import Constraint, Undefined
from slewbench.problems.conditions.ground_target import OnTarget
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.terminal import Condition, TerminalCondition, UndefinedEnd
from slewbench.problems.errors import InputError

_BUILT_IN: dict[str, type] = {"keep_out": KeepOut, "keep_in": KeepIn, **KINDS}
_BUILT_IN |= {"undefined": Undefined, "undefined_end": UndefinedEnd, "aim": Aim, "target": OnTarget}
_KIND_OF = {cls: kind for kind, cls in _BUILT_IN.items()}
_OWN = "own"
_NUMERIC = "biuf"
"""NumPy's kinds of Booleans, integers and floats."""


def _as_given(constraint: Condition) -> Condition:
    """Without the orbit and the date, which are stored once, as the problem's."""
    return constraint.given if isinstance(constraint, MovingCone) else constraint


def is_own(constraint: Condition) -> bool:
    """Whether its class is a user's. A subclass of one of ours is."""
    return type(_as_given(constraint)) not in _KIND_OF


def constraint_name(constraint: Condition) -> str:
    """The key of its kind in a suite file, or the name of a user's class."""
    if isinstance(constraint, Undefined | UndefinedEnd):
        return constraint.name
    return _KIND_OF.get(type(_as_given(constraint)), type(constraint).__name__)


def constraint_to_data(constraint: Condition) -> dict[str, Any]:
    """What `constraint_from_data` reads back."""
    if not is_own(constraint := _as_given(constraint)):
        return {"kind": _KIND_OF[type(constraint)], **state_of(constraint)}
    name = type(constraint).__name__
    try:
        state = {key: _encoded(value) for key, value in state_of(constraint).items()}
        return {"kind": _OWN, "name": name, "fields": state, "fingerprint": fingerprint(constraint).digest}
    except RecursionError:
        raise InputError(f"the constraint {name} cannot be stored: its data is nested without end") from None


def constraint_from_data(data: Mapping[str, Any], sent: Mapping[str, Condition], base: type = Constraint) -> Any:
    """The constraint again, or another `base`. `sent` has users' own that this process was handed, by fingerprint."""
    if data["kind"] != _OWN:
        return _BUILT_IN[data["kind"]](**{key: value for key, value in data.items() if key != "kind"})
    namesakes = [cls for cls in _subclasses(base) if cls.__name__ == data["name"]]
    # A module's own class goes before a copy of it, so that a user's method can know it by `isinstance`.
    for cls in sorted(namesakes, key=is_importable, reverse=True):
        with suppress(AttributeError, TypeError, ValueError):  # the stored fields do not fit this class
            rebuilt: object = object.__new__(cls)
            for key, value in data["fields"].items():
                object.__setattr__(rebuilt, key, _decoded(value))
            if fingerprint(rebuilt).digest == data["fingerprint"]:
                return rebuilt
    undefined = UndefinedEnd if base is TerminalCondition else Undefined
    return sent.get(data["fingerprint"], undefined(str(data["name"])))


def _subclasses(cls: Any) -> Iterator[type]:
    for child in cls.__subclasses__():
        yield child
        yield from _subclasses(child)


def _encoded(value: Any) -> Any:
    """A field with its type marked where JSON would lose it. What is not plain data leaves only its type's name."""
    if value is None or type(value) in (bool, int, str):
        return value
    if type(value) is float:
        return value if np.isfinite(value) else {"float": repr(value)}
    if type(value) is list:
        return [_encoded(item) for item in value]
    if type(value) is tuple:
        return {"tuple": _encoded(list(value))}
    if type(value) is dict:
        return {"dict": _encoded([list(item) for item in value.items()])}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in _NUMERIC:
        return {"array": _encoded(value.tolist()), "dtype": value.dtype.name}
    return {"object": type(value).__name__}


def _decoded(data: Any) -> Any:
    match data:
        case list():
            return [_decoded(item) for item in data]
        case {"float": text}:
            return float(text)
        case {"tuple": items}:
            return tuple(_decoded(items))
        case {"dict": items}:
            return dict(_decoded(items))
        case {"array": items, "dtype": dtype} if np.dtype(dtype).kind in _NUMERIC:
            return np.array(_decoded(items), dtype)[()]
        case dict():
            raise ValueError("the field was not plain data")
    return data
