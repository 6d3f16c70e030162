"""Find a method by name: built in, registered by entry point, or given as `module:name` or `program:...`."""

from dataclasses import fields, is_dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from slewbench.problems.checks import wrong_type
from slewbench.problems.errors import InputError, unknown
from slewbench.solvers.loading import load_named, search_here, split_spec
from slewbench.solvers.protocol import Method

ENTRY_POINT_GROUP = "slewbench.methods"
_PROGRAM, _PROGRAM_READER = "program", "slewbench.formats.programs:load_program"
"""The prefix of an outside program, and what reads the rest. Like a method, that is loaded only when named."""
BUILT_IN = {
    "nlp": "slewbench.solvers.nlp.method:Nlp",
    "ptr-paper": "slewbench.solvers.paper.method:PaperPtr",
    "ptr": "slewbench.solvers.ptr.method:Ptr",
    "eigenaxis": "slewbench.solvers.eigenaxis:Eigenaxis",
    "refined": "slewbench.solvers.refined.method:Refined",
    "scvx": "slewbench.solvers.scvx.method:Scvx",
}
DEFAULT_METHODS = ("nlp", "ptr-paper", "ptr", "eigenaxis", "refined")
"""Those that a suite runs unless it is told which."""


def get_method(spec: str, **settings: Any) -> Method:
    """Make the method that `spec` names.

    Settings are keywords, or follow the name after `@`: `ptr-paper@solver=clarabel@max_iterations=40`.
    A name is a built-in method's or a plug-in's, `module:name`, or `program:command`. `slewbench methods` lists them.
    """
    if not isinstance(spec, str):
        raise wrong_type("a method's name", spec, 'a string, such as "ptr" or "module:name"')
    name, written = split_spec(spec)
    found = _find(name)
    try:
        method = found() if isinstance(found, type) or not hasattr(found, "solve") else found
    except TypeError as error:
        raise InputError(f"method {name!r} must be a method, or callable without arguments: {error}") from None
    if not isinstance(method, Method):
        raise InputError(f"{name!r} is not a method: it needs a `name` and `solve(problem)`")
    current = settings_of(method)
    for key in written | settings:
        if key not in current:
            raise InputError(unknown(f"setting of {name}", key, current or ["none"]))
    settings = {key: _parse(key, text, current[key]) for key, text in written.items()} | settings
    configurable: Any = method
    return replace(configurable, **settings) if settings else method


def checked_method(method: Method | str) -> Method | str:
    """A caller's method, provided that it is one or is a name."""
    if not isinstance(method, str) and not isinstance(method, Method):
        raise wrong_type("method", method, 'a name such as "ptr", or an object with a `name` and `solve(problem)`')
    return method


def settings_of(method: Method) -> dict[str, Any]:
    """The public dataclass fields of a method, which are its settings."""
    if not is_dataclass(method):
        return {}
    return {item.name: getattr(method, item.name) for item in fields(method) if item.init and item.name[0] != "_"}


def _find(name: str) -> Any:
    if name in BUILT_IN:
        return _ours(BUILT_IN[name])
    prefix, colon, rest = name.partition(":")
    if colon and prefix == _PROGRAM and not _is_in_module(prefix, rest):
        return _ours(_PROGRAM_READER)(rest.strip())
    return load_named("method", name if colon else _registered(name))


def _is_in_module(module: str, attribute: str) -> bool:
    """A user's own `program.py` can still hold a method."""
    search_here()
    found = find_spec(module) if attribute.isidentifier() else None
    return found is not None and found.has_location


def plug_ins() -> dict[str, str]:
    """The `module:name` of each method that an installed package registers."""
    from importlib.metadata import entry_points

    # Not by `point.module`, which raises for a malformed entry, and so would hide the others. "[...]" names extras.
    points = entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value.partition("[")[0].replace(" ", "") for point in points}


def _registered(name: str) -> str:
    registered = plug_ins()
    if name not in registered:
        raise InputError(unknown("method", name, BUILT_IN | registered) + ", or give module:name or program:command")
    return registered[name]


def _ours(path: str) -> Any:
    module, _, attribute = path.partition(":")
    return getattr(import_module(module), attribute)


def _parse(key: str, text: str, default: Any) -> Any:
    """Read a setting as the type of its default. One that defaults to None is a number."""
    kind = float if default is None else type(default)
    try:
        return {"true": True, "false": False}[text.lower()] if kind is bool else kind(text)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"setting {key} must be of type {kind.__name__}, not {text!r}") from None
