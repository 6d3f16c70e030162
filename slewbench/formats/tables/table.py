"""The one reader of tables. It keeps account of what has been read, so that the rest can be named in a note."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, SupportsIndex, TypeVar

import numpy as np

from slewbench.formats.tables import cells
from slewbench.formats.tables.columns import Field, Kind, match, squeezed, unit_text, words
from slewbench.formats.tables.comments import Comment
from slewbench.formats.tables.layout import Grid, read_grid
from slewbench.formats.tables.workbook import read_workbook
from slewbench.formats.text import InputFile, listed
from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

GEOMETRY = -1
"""The rank of a map's own coordinates, which overrule any property."""
_NO_HEMISPHERE = re.compile(r"(?<![a-zA-Z])s\b|^\W*[SWw]\W*$")
_SUGGESTED = {"time*": "time", "dated*": "time", "dwell": "dwell", "height": "height (m)", "wx": "wx, wy, wz"}
"""The optional columns that change the answer, with the headings that a note suggests for them."""
Value = TypeVar("Value")


def open_table(file: InputFile, kind: Kind, **options: Any) -> "Table":
    """The table of a workbook or a text."""
    if file.is_archive:
        return Table(read_workbook(file, kind, options["sheet"]), kind, options | {"sheet": None})
    return Table(read_grid(file, kind), kind, options | {"encoding": None})


def note_unused(source: object, options: Mapping[str, object], *sorts: Sequence[str], ending: str = "") -> None:
    """One note of bounded length, on the options that were given and on each sort of a file's parts."""
    named = ["the orbit" if name == "orbit" else f"--{name}" for name, value in options.items() if value is not None]
    if named := named + [listed(things) for things in sorts if things]:
        note(f"{source}: not used: {', '.join(named)}{ending}")


class Table:
    """A grid's declared columns, by name. Every error names the file, and the line if there is one.

    Attributes:
        options: those of the caller, until they are used.
        unread: the columns that have not been used, by position, each with the reason if one is known.
        taken: how each quantity was read, in words for the note.
    """

    def __init__(self, grid: Grid, kind: Kind, options: dict[str, Any]) -> None:
        self.grid, self.kind, self.options = grid, kind, options
        if not grid.lines:
            raise self.error(None, "there are no rows below the header")
        self.unread = dict.fromkeys(range(len(grid.headings)), "")
        self.taken: dict[str, str] = {}
        self._used: set[Comment] = set()
        self._fields: dict[str, list[Field]] = {}
        declared = [field for position in range(len(grid.headings)) if (field := self._declared(position))]
        for name in dict.fromkeys(field.name for field in declared):
            rank = min(field.rank for field in declared if field.name == name)
            likeliest = [field for field in declared if (field.name, field.rank) == (name, rank)]
            if name == "name" and rank:  # any will do, as it changes no answer
                del likeliest[1:]
            if len(likeliest) == 1 or not rank:  # of two headings that are alike in doubt, neither is used
                self._fields[name] = likeliest

    def _declared(self, position: int) -> Field | None:
        """What a column is. One that may be something else must have a known unit, and a value of its quantity."""
        if not (field := match(self.grid.headings[position], self.kind.columns)):
            return None
        if position < self.grid.geometry:
            return field._replace(position=position, rank=GEOMETRY)
        quantity, column = field.quantity, self.grid.columns[position]
        if field.rank or (quantity.optional and not cells.NO_VALUE.issuperset(map(str.lower, column))):
            known = all(quantity.unit(unit) is not None for unit in self.grid.units[position : position + 1])
            if not (known and any(re.fullmatch(quantity.holds, cells.narrow(cell).lower()) for cell in column)):
                self.unread[position] = f"it holds no {quantity.meaning}"
                return None
        return field._replace(position=position, name=field.name.replace("*", f"*{position}"))

    def __len__(self) -> int:
        return len(self.grid.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __getitem__(self, name: str) -> Field:
        if name not in self:
            raise self.missing(name)
        field, *twins = self._fields[name]
        if twins:
            raise self.error(None, f"columns {field.heading!r} and {twins[0].heading!r} mean the same; delete one")
        return field

    def missing(self, *names: str) -> InputError:
        """The error for those of these columns that are absent."""
        absent, headings = [name for name in names if name not in self], filter(None, self.grid.headings)
        return self.error(None, f"no column {', '.join(absent)}; the header has {', '.join(headings):.200}")

    def likeliest(self, forms: Iterable[str], *, required: bool = True) -> list[str]:
        """Of some sets of names, such as "lat lon", the first that the table has whole, or else has most of."""
        names = max(map(str.split, forms), key=lambda names: sum(name in self for name in names) / len(names))
        if required and not all(name in self for name in names):
            raise self.missing(*names)
        return names

    def where(self, row: SupportsIndex) -> str:
        """Such as "line 7", for a row counted from 0."""
        return f"{self.grid.counted_in} {self.grid.lines[row]}"

    def error(self, row: SupportsIndex | None, cause: str) -> InputError:
        """An error at a row, or at the header."""
        return self.grid.error(self.grid.header_line if row is None else self.grid.lines[row], cause)

    def refuse(self, rows: np.ndarray | list[bool], cause: str, *columns: Any) -> None:
        """Raise at the first of these rows, if any. Its values in `columns` fill the braces of `cause`."""
        for row in np.flatnonzero(rows):
            raise self.error(row, cause.format(*(column[row] for column in columns)))

    def remark(self, text: str) -> None:
        """A note on how something was read."""
        note(f"{self.grid.source}: {text}")

    def peek(self, name: str) -> list[str]:
        """A column as typed, which does not count as using it. One that is absent is empty in each row."""
        return self.grid.columns[self[name].position] if name in self else [""] * len(self)

    def texts(self, name: str) -> list[str]:
        """A column as typed, which is then used."""
        if name in self:
            self.unread.pop(self[name].position, None)
        return self.peek(name)

    def convert(self, name: str, read: Callable[..., Value], *columns: Iterable[object]) -> list[Value]:
        """`read` of each cell, or else of the same row's item in each of `columns`."""
        values: list[Value] = []
        heading, texts = self[name].heading, self.texts(name)
        try:
            for items in zip(*columns or [texts], strict=True):
                values.append(read(*items))
        except InputError as error:
            cause = error if texts[len(values)] else "the cell is empty"
            raise self.error(len(values), f"column {heading}: {cause}") from None
        return values

    def stated(self, key: str, knows: Callable[[str], object], name: str = "") -> list[tuple[str, str]]:
        """Each value of a setting, after its place: from comments with this key, and from the column of this name.

        A comment counts if the caller `knows` its value, and the column if the caller knows any of its values.
        """
        comments = [each for each in self.grid.comments if re.fullmatch(key, each.key) and knows(each.value)]
        self._used.update(comments)
        lines = {comment.value: comment.line for comment in comments}
        if name and any(map(knows, set(self.peek(name)))):
            for value, line in zip(self.texts(name), self.grid.lines, strict=True):
                lines.setdefault(value, line)
        return [(self.grid.place(line), value) for value, line in lines.items() if value]

    def units(self, name: str) -> list[str]:
        """All that is said of a column's unit: in its heading, a row of units, a column of units and comments."""
        field = self[name]
        subject = f"({field.quantity.subject})s?"

        def is_unit(text: str) -> bool:
            return bool(unit_text(text)) and field.quantity.unit(unit_text(text)) is not None

        def is_plain_unit(text: str) -> bool:
            """Where the column is not named, `s`, and `S` or `W` alone, are seconds and watts, and no hemispheres."""
            return is_unit(text) and not (name in ("lat", "lon", "x", "y") and _NO_HEMISPHERE.search(text))

        said = [field.unit, *self.grid.units[field.position : field.position + 1]]
        for position, heading in enumerate(map(squeezed, self.grid.headings)):
            key = f"({subject})?units?" if position == field.position + 1 else f"{subject}units?"
            if re.fullmatch(key, heading) and all(map(is_plain_unit, given := set(self.grid.columns[position]) - {""})):
                said += sorted(map(unit_text, given))
                self.unread.pop(position, None)
        said += [unit_text(text) for _, text in self.stated(f"{subject}(units?|format)?", is_unit)]
        return list(filter(None, said)) or [unit_text(text) for _, text in self.stated("units", is_plain_unit)]

    def factor(self, name: str) -> float | None:
        """That of a column's unit, or None if it has none."""
        heading, quantity = self[name].heading, self[name].quantity
        factors = {quantity.unit(unit): unit for unit in self.units(name)}
        if None in factors:
            raise self.error(None, f"column {heading!r} has an unknown unit; give it {quantity.default or 'none'}")
        if len(factors) > 1:
            raise self.error(None, f"column {heading!r} is given the units {' and '.join(factors.values()):.100}")
        if quantity.default:
            self.taken[quantity.meaning] = f"in {next(iter(factors.values()), quantity.default)}"
        return next(iter(factors), None)

    def numbers(self, *names: str, blank: float | None = None) -> Array:
        """Rows x names, in the units that are used inside. A cell that has no value is `blank`, if that is given."""
        factors = {name: self.factor(name) for name in names}
        if set(factors.values()) - {None, 1.0} and (bare := [name for name in names if not factors[name]]):
            raise self.error(
                None, f"column {self[bare[0]].heading!r} has no unit, though others beside it do; give it one"
            )
        return np.column_stack([self.scaled(name, self[name].quantity.unit, factors[name], blank) for name in names])

    def scaled(self, name: str, units: Callable[[str], Any], factor: float | None, blank: float | None) -> Array:
        """A column times a factor. A cell may have one of `units` after its number."""
        if (values := cells.bare_numbers(self.texts(name), self.mark)) is not None:
            return values * (factor or 1.0)
        return np.array(self.convert(name, lambda cell: cells.measure(cell, self.mark, units, factor, blank)))

    @cached_property
    def mark(self) -> str:
        """The decimal mark, by the first number that shows it for sure."""
        fields = [field for field, *_ in self._fields.values() if field.name != "name" and field.rank != GEOMETRY]
        fields.sort(key=lambda field: field.rank)  # a column under another name may yet go unused
        mark, doubt = cells.decimal_mark([self.grid.columns[field.position] for field in fields])
        if doubt and self.grid.separator != ";":
            raise self.error(doubt[0], f"{doubt[1]!r} may have a decimal comma or a thousands separator; use a point")
        return mark

    def finish(self) -> None:
        """Name in a note whatever has not been used."""
        grid = self.grid
        columns = [
            self._named(position)
            for position in self.unread
            if grid.headings[position] or any(self.grid.columns[position])
        ]
        lines = {comment.line: comment.text for comment in grid.comments if comment not in self._used}
        quoted = [f"{grid.counted_in} {line} ({text[:100]!r})" for line, text in lines.items()]
        taken = "; ".join(f"the {meaning} {how}" for meaning, how in self.taken.items())
        ending = f". The data were taken thus: {taken}" if quoted else ""
        note_unused(grid.source, self.options, columns, grid.unused, quoted, ending=ending)

    def _named(self, position: int) -> str:
        """An unused column, with the reason, or with the heading of an absent column that it is like."""
        if not (heading := self.grid.headings[position]):
            return f"column {position + 1} (no heading)"
        reason = self.unread[position]
        for word in re.findall(r"\w\w+", words(heading[:100])):
            like = match(word, self.kind.columns) or match(f"{word}x", self.kind.columns)  # as `rate` is like `rate_x`
            if like and not reason and like.name in _SUGGESTED and like.quantity.meaning not in self.taken:
                reason = f"for the {like.quantity.meaning}, write `{_SUGGESTED[like.name]}`"
        return f"{'column' if self.grid.header_line else 'property'} {heading[:40]!r}" + f" ({reason})" * bool(reason)
