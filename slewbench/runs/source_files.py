"""The digest of one source file, and what it imports. Both are read from its bytecode."""

import dis
import hashlib
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from slewbench.formats.stored.fingerprints import nested_code, value_digest

PACKAGE = "slewbench"
_IMPORT = dis.opmap["IMPORT_NAME"]
_IMPORTERS = {"import_module", "__import__"}


class SourceFile(NamedTuple):
    """`imports` has dotted names, of modules or of things in them. A relative one begins with its dots."""

    digest: str
    imports: frozenset[str] = frozenset()


def read_source(path: Path) -> SourceFile:
    """Python counts by its bytecode, and any other file by its bytes."""
    if path.suffix == ".py":
        return compiled_source(path.read_bytes())
    with path.open("rb") as file:
        return SourceFile(hashlib.file_digest(file, "sha256").hexdigest())


@lru_cache(maxsize=1024)
def compiled_source(content: bytes) -> SourceFile:
    """A module is compiled without its docstrings, and is not run."""
    try:
        code = compile(content, "<source>", "exec", dont_inherit=True, optimize=2)
    except (SyntaxError, ValueError, RecursionError):  # a module that is imported lazily may be broken, and never used
        return SourceFile(value_digest(content))
    parts = list(nested_code(code))
    signatures = [(part.co_varnames, part.co_argcount, part.co_flags) for part in parts]  # they are not in the bytecode
    return SourceFile(value_digest((code, signatures)), frozenset(_imports(parts)))


def _steps(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname not in ("EXTENDED_ARG", "PUSH_NULL")]


def _imports(parts: list[CodeType]) -> Iterator[str]:
    """Those inside functions too, and each of our public names that is used, as those are loaded on demand."""
    aliases = set()
    for part in parts:
        if _IMPORT not in part.co_code[::2] and _IMPORTERS.isdisjoint(part.co_names):
            continue  # a glance at the operations spares taking most functions apart, which is slow
        steps = _steps(part)
        for first, second, third, fourth in zip(steps, steps[1:], steps[2:], steps[3:], strict=False):
            if third.opcode == _IMPORT:  # its arguments are the number of dots and the names after `from ... import`
                yield (home := "." * first.argval + third.argval)
                yield from (f"{home}{'.' * bool(third.argval)}{name}" for name in second.argval or ())
                if home.partition(".")[0] == PACKAGE and fourth.opname.startswith("STORE"):
                    aliases.add(fourth.argval)
            elif first.opcode in dis.hasname and first.argval in _IMPORTERS and second.opname == "LOAD_CONST":
                yield str(second.argval)
    for part in parts if aliases else ():
        for first, second in pairwise(_steps(part)):
            if second.opname in ("LOAD_ATTR", "LOAD_METHOD") and first.argval in aliases:
                yield f"{PACKAGE}.{second.argval}"
