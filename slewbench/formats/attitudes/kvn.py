"""The layout of a CCSDS attitude ephemeris message: a header, then segments of keywords and rows."""

import re
from dataclasses import dataclass, field

from slewbench.formats.text import FilePath, InputFile
from slewbench.problems.errors import InputError


@dataclass
class Block:
    """The header or a segment. `keys` has each keyword's line and value, and `rows` each row's line and cells."""

    path: FilePath
    line: int
    keys: dict[str, tuple[int, str]] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    def value(self, key: str, *allowed: str, default: str = "") -> str:
        """The value of a keyword that must be there, unless it has a default."""
        value = self.keys.get(key, (0, default))[1]
        if not value:
            raise InputError(f"{self.path}, line {self.line}: the segment has no {key}")
        if allowed and value not in allowed:
            raise self.unsupported(key, f"the reader takes {', '.join(allowed)}")
        return value

    def place(self, key: str) -> str:
        """The file and the line of a keyword."""
        return f"{self.path}, line {self.keys[key][0]}"

    def unsupported(self, key: str, why: str) -> InputError:
        """An error at a keyword."""
        return InputError(f"{self.place(key)}: {key} = {self.keys[key][1]:.60} is unsupported: {why}")


def blocks(file: InputFile, max_rows: int) -> list[Block]:
    """The header, then each segment, in capitals."""
    path = file.path
    found, in_data, rows = [Block(path, 1)], False, 0
    for number, raw in enumerate(file.lines(), 1):
        line, place = raw.strip().upper(), f"{path}, line {number}"
        if not line or line.startswith("COMMENT") or line == "META_STOP":
            continue
        if line == "META_START":
            found.append(Block(path, number))
        elif line in ("DATA_START", "DATA_STOP"):
            if len(found) == 1:
                raise InputError(f"{place}: {line} comes before any META_START")
            in_data = line == "DATA_START"
        elif in_data:
            found[-1].rows.append((number, line.split()))
            if (rows := rows + 1) > max_rows:
                raise InputError(f"{place}: this row is past the limit of {max_rows:,} rows")
        elif line.startswith("<"):
            raise InputError(f"{place}: the XML form is unsupported; use the keyword-value form")
        elif "=" in line:
            key, _, value = (re.sub(r"\s+", " ", part.strip()) for part in line.partition("="))
            first_line, first_value = found[-1].keys.setdefault(key, (number, value))
            if first_value != value:
                raise InputError(f"{place}: {key:.40} has another value on line {first_line}")
        else:
            raise InputError(f"{place}: expected KEY = VALUE, not {raw.strip()[:50]!r}")
    if in_data or len(found) == 1:
        raise InputError(f"{place}: the file ends before {'DATA_STOP' if in_data else 'META_START'}")
    return found
