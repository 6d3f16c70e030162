"""Digests of the code that decides a stored record, found by following imports. Nothing is imported to find them."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from importlib.machinery import all_suffixes
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from slewbench.problems.errors import InputError
from slewbench.runs.jobs import digest
from slewbench.runs.source_files import PACKAGE, read_source
from slewbench.solvers import registry
from slewbench.solvers.protocol import Method

_REFEREE = "slewbench.solving", "slewbench.formats.stored.records"
"""They read the problem, time the method, have its answer judged and make the row."""
_DIRECTORIES = PACKAGE, f"{PACKAGE}._version", registry.__name__
"""They only say where things are. To count them would tie each row to the version number and to the list of methods."""
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


class _Module(NamedTuple):
    """`folders` are those of a package, which need have no `file`."""

    file: Path | None
    folders: list[str]


class Sources:
    """The code as it is on disk. Each file is read once, so make a new one for each run."""

    def __init__(self) -> None:
        self._read, self._find, self._is_users = cache(read_source), cache(self._locate), cache(self._lies_outside)

    @cached_property
    def referee(self) -> str:
        """The digest of what makes a row of an answer."""
        return self.of_modules(*_REFEREE)

    @cached_property
    def _public_names(self) -> dict[str, str]:
        """The module of each. The package loads them on demand, but lists them as imports for type checkers."""
        imports = self._read(Path(__file__).parents[1] / "__init__.py").imports
        parted = (name.rpartition(".") for name in imports if name.startswith(f"{PACKAGE}."))
        return {last: home for home, _, last in parted if home in imports}

    def of_modules(self, *names: str) -> str:
        """The digest of these modules and of all that they import, libraries aside."""
        return self._digest(self.reached(names))

    def of_built_in(self, name: str) -> str:
        """The same for a method of ours, without loading it."""
        return self.of_modules(_module_of(registry.BUILT_IN[name]))

    def of_method(self, name: str, method: Method) -> str:
        """The same for any method, with the files that its `sources()` lists."""
        homes = {type(method).__module__, *_named_modules(name)}
        modules = self.reached(homes)
        if registry.__name__ in modules:  # it can ask for one of our methods by name
            modules |= self.reached(map(_module_of, registry.BUILT_IN.values()))
        lister = getattr(method, "sources", None)
        try:
            listed = [self._read(Path(path)).digest for path in (lister() if callable(lister) else ())]
        except Exception as error:  # a stranger's method may raise anything
            raise InputError(f"cannot read the sources() of method {name!r}: {type(error).__name__}: {error}") from None
        return digest(self._digest(modules), sorted(listed))

    def _digest(self, modules: set[str]) -> str:
        files = {name: self._find(name).file for name in modules.difference(_DIRECTORIES)}
        return digest({name: self._read(file).digest for name, file in files.items() if file})

    def reached(self, names: Iterable[str]) -> set[str]:
        """The modules that count. The packages of those named are followed even if they are installed."""
        pending, seen = list(names), set()
        packages = {PACKAGE, *(name.partition(".")[0] for name in pending)} - sys.stdlib_module_names
        while pending:
            name = pending.pop()
            top, parent = name.partition(".")[0], name.rpartition(".")[0]
            if name in seen or not (top in packages or self._is_users(top)):
                continue
            seen.add(name)
            pending += [parent] * bool(parent)
            if name not in _DIRECTORIES:
                pending += self._imported_by(name)
        return {name for name in seen if self._find(name).file}

    def _imported_by(self, name: str) -> Iterator[str]:
        parent, _, last = name.rpartition(".")
        if parent == PACKAGE and last in self._public_names:
            yield self._public_names[last]
        module = self._find(name)
        for imported in self._read(module.file).imports if module.file else ():
            with suppress(ImportError):  # a relative import that leads nowhere
                yield resolve_name(imported, name if module.folders else parent)

    def _lies_outside(self, top: str) -> bool:
        """Whether a package lies outside Python's folders of libraries, and so is the user's."""
        if top in sys.stdlib_module_names:
            return False
        module = self._find(top)
        places = [str(module.file)] if module.file else module.folders
        return any(not _LIBRARY_FOLDERS.intersection(Path(place).parts) for place in places)

    def _locate(self, name: str) -> _Module:
        """A name that is no module's has no file and no folders."""
        parent, _, last = name.rpartition(".")
        if parent in ("", PACKAGE):  # in a checkout, some of our packages lie outside their parent
            with suppress(ImportError, ValueError):
                if spec := find_spec(name):
                    file = Path(spec.origin) if spec.origin and Path(spec.origin).is_file() else None
                    return _Module(file, list(spec.submodule_search_locations or ()))
            return _Module(None, [])
        places = [Path(folder, last) for folder in self._find(parent).folders]
        folders = [str(place) for place in places if place.is_dir()]
        files = (
            Path(f"{stem}{end}") for place in places for stem in (place / "__init__", place) for end in all_suffixes()
        )
        return _Module(next(filter(Path.is_file, files), None), folders)


def _module_of(path: str) -> str:
    return path.partition(":")[0]


def _named_modules(name: str) -> list[str]:
    """Where the method's name leads, which for a factory need not be where its class is."""
    if name in registry.BUILT_IN or ":" in name:
        return [_module_of(registry.BUILT_IN.get(name, name))]
    return [point.module for point in metadata.entry_points(group=registry.ENTRY_POINT_GROUP, name=name)]
