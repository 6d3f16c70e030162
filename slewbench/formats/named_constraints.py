"""A user's constraint from `module:Name@field=value`, as a flag or a suite file names it."""

from dataclasses import Field, fields, is_dataclass, replace
from typing import Any

from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.errors import InputError, unknown
from slewbench.solvers.loading import load_named, split_spec


def load_constraint(spec: str) -> Constraint:
    """Make the constraint of a class, or change that of an instance. The module may be in the current folder."""
    path, written = split_spec(spec)
    module, _, name = path.partition(":")
    if not (module and name):
        raise InputError(f"a constraint is named as module:Name, with any @field=value, not {path!r}")
    found = load_named("the constraint", path)
    if not issubclass(found if isinstance(found, type) else type(found), Constraint):
        raise InputError(f"{path!r} is not a constraint: it must be a subclass of slewbench.Constraint")
    known = {item.name: item for item in fields(found) if item.init} if is_dataclass(found) else {}
    values = {}
    for key, text in written.items():
        if key not in known:
            raise InputError(unknown(f"field of {path}", key, known or ["none"]))
        values[key] = _value(known[key], text)
    try:
        if isinstance(found, type):
            return found(**values)
        return replace(found, **values) if values else found
    except Exception as error:  # a user's class may raise anything
        raise InputError(f"cannot make the constraint {spec!r}: {type(error).__name__}: {error}") from None


def _value(field: Field[Any], text: str) -> Any:
    """Read a field as its annotation says. Any but `str`, `bool` and `int` is a number, or several with commas."""
    kind = getattr(field.type, "__name__", str(field.type))
    try:
        match kind:
            case "str":
                return text
            case "bool":
                return {"true": True, "false": False}[text.lower()]
            case "int":
                return int(text)
            case "float":
                return float(text)
        numbers = tuple(float(part) for part in text.strip("[]()").split(","))
    except (KeyError, ValueError):
        wanted = f"of type {kind}" if kind in ("bool", "int", "float") else "numbers separated by commas"
        raise InputError(f"the field {field.name} must be {wanted}, not {text!r}") from None
    return numbers if len(numbers) > 1 else numbers[0]
