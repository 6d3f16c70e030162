"""Digests of code: of a module's, or of a user's object with all the user's code and data that it reaches.

A digest changes when a method, a field, a helper function or a global constant is edited. It does not change with the
process, the file's name, comments or line numbers. It reads bytecode, as a notebook's classes have no source file, so
it changes with Python's minor version. Installed libraries count by name alone.

Runs store the fingerprints of users' constraints, and know them again by these. So what is digested must not change.
"""

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cached_property, reduce
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

_INSTALLED = (*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib"))
_IDLE_METHODS = {f"__{name}__" for name in ("repr", "str", "eq", "hash", "setattr", "delattr", "getstate", "setstate")}
"""They decide no value, and `dataclass` writes most of them."""
_GLOBAL_READS = ("LOAD_GLOBAL", "LOAD_NAME")
_PICKLE_PROTOCOL = 4
"""Fixed, as what an object says of itself depends on it."""
_RELEASED_HOMES = {
    name: f"slewbench.{module}"
    for module, names in {
        "problems.cones": "KeepIn KeepOut",
        "problems.constraints": "Constraint Instant",
        "problems.limits": "Limits",
        "problems.orbit": "CircularOrbit",
        "problems.pointing": "Pointing Weights",
        "problems.schedule": "Schedule",
        "problems.slew": "Slew",
        "problems.spacecraft": "Spacecraft",
        "problems.targets": "Target",
        "problems.trajectory": "Trajectory",
        "referee.verdict": "Tolerances",
    }.items()
    for name in names.split()
}
"""A class of ours counts by its name and module. One that has moved keeps the module that stored runs know it by."""


class Fingerprint(NamedTuple):
    """The digest, and the modules of the user's own that it covers."""

    digest: str
    modules: list[ModuleType]


def fingerprint(instance: object) -> Fingerprint:
    """The fingerprint of an instance. The package of its class counts as the user's, even if it is installed."""
    walk = _Walk(type(instance).__module__.partition(".")[0])
    text = repr(walk.describe((type(instance), state_of(instance))))
    return Fingerprint(hashlib.blake2b(text.encode(), digest_size=12).hexdigest(), list(walk.modules))


def value_digest(value: object) -> str:
    """The digest of any value, such as a setting or a compiled module."""
    return fingerprint(SimpleNamespace(value=value)).digest


def state_of(instance: Any) -> dict[str, Any]:
    """An instance's attributes, without those that it has merely cached."""
    names = [item.name for item in fields(instance)] if is_dataclass(instance) else []
    return {
        name: getattr(instance, name)
        for name in sorted({*names, *getattr(instance, "__dict__", ())})
        if hasattr(instance, name) and not isinstance(getattr(type(instance), name, None), cached_property)
    }


def is_importable(definition: Any) -> bool:
    """Whether a class or function is the one that its module, already imported, has under its name."""
    home: Any = sys.modules.get(definition.__module__)
    return (
        reduce(lambda owner, name: getattr(owner, name, None), definition.__qualname__.split("."), home) is definition
    )


class _Walk:
    """Describes objects as nested plain values, whose `repr` is the same in every process."""

    def __init__(self, own_package: str) -> None:
        self._own_package = own_package
        self._seen: dict[int, object] = {}  # it holds each object, so that no id is used twice
        self.modules: set[ModuleType] = set()

    def describe(self, value: Any) -> object:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return value
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return value.dtype.str, value.shape, hashlib.blake2b(value.tobytes()).hexdigest()
        if type(value) in (tuple, list):
            return type(value).__name__, [self.describe(item) for item in value]
        if type(value) in (set, frozenset):
            return "set", [self.describe(item) for item in sorted(value, key=self._order)]
        if type(value) is dict:
            return "dict", [self.describe(item) for item in value.items()]
        if isinstance(value, CodeType):
            return value.co_code, value.co_names, value.co_exceptiontable, self.describe(value.co_consts)
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, type | FunctionType) and self._is_from_library(value):
            moved_from = value.__module__.startswith("slewbench.") and _RELEASED_HOMES.get(value.__qualname__)
            return moved_from or value.__module__, value.__qualname__
        if id(value) in self._seen:
            return "again", list(self._seen).index(id(value))
        self._seen[id(value)] = value
        return self.describe(self._parts(value))

    def _order(self, member: object) -> str:
        """A set's members go by `repr`, unless that is a summary for people, which rounds and may be reworded."""
        return repr(_Walk(self._own_package).describe(member) if hasattr(member, "_repr_html_") else member)

    def _is_from_library(self, definition: Any) -> bool:
        return is_importable(definition) and not self._is_own(sys.modules[definition.__module__])

    def _is_own(self, module: ModuleType) -> bool:
        package, file = module.__name__.partition(".")[0], getattr(module, "__file__", None) or ""
        if package == "slewbench" or package in sys.stdlib_module_names:
            return False
        if own := package in (self._own_package, "__main__") or not file.startswith(_INSTALLED):
            self.modules.add(module)
        return own

    def _parts(self, value: Any) -> object:
        if isinstance(value, type):
            members = {name: member for name, member in sorted(vars(value).items()) if _matters(name, member)}
            return value.__name__, value.__bases__, members
        if isinstance(value, FunctionType):
            return value.__code__, value.__defaults__, value.__kwdefaults__, list(self._outer_values(value))
        if isinstance(value, property):
            return value.fget
        if isinstance(value, cached_property):
            return value.func
        if hasattr(value, "__wrapped__"):  # a static method, or a cached or compiled function
            return value.__wrapped__
        try:
            reduced = value.__reduce_ex__(_PICKLE_PROTOCOL)
        except Exception:  # it cannot be pickled, which is refused where that matters
            return type(value)
        if isinstance(reduced, str):
            return reduced
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _outer_values(self, function: FunctionType) -> Iterator[object]:
        """What a function reads from its closure, from its globals, and from the user's modules among those."""
        reads, scope = list(_reads(function.__code__)), function.__globals__
        names = sorted({step.argval for step in reads})
        globals_read = sorted({step.argval for step in reads if step.opname in _GLOBAL_READS})
        pending = [scope[name] for name in globals_read if name in scope]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that is not yet set
                pending.append(cell.cell_contents)
        opened = set()
        while pending:
            yield (value := pending.pop())
            if isinstance(value, ModuleType) and value not in opened and self._is_own(value):
                opened.add(value)
                pending += [vars(value)[name] for name in names if name in vars(value)]


def _reads(code: CodeType) -> Iterator[dis.Instruction]:
    """The instructions that name a global or an attribute, in nested functions too."""
    return (step for part in nested_code(code) for step in dis.get_instructions(part) if step.opcode in dis.hasname)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of each function and class inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _matters(name: str, member: object) -> bool:
    """Whether a class's member is behaviour or data, and not Python's own bookkeeping."""
    if name.startswith("__") and name.endswith("__"):
        return isinstance(member, FunctionType) and name not in _IDLE_METHODS
    return name != "_abc_impl"
