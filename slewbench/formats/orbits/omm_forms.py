"""The four ways in which an orbit mean-elements message (OMM) is written. Each is read into keywords and their text."""

import csv
import io
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from slewbench.formats.orbits.sets import Fault
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

_HEADING = re.compile(r"([^\[(]*)[\[(]([^\[(]*)[\])]")
_HEADER_WORD = re.compile(r"ECCENTRICITY|MEAN[_ ]MOTION", re.IGNORECASE)
_MOST_TITLE_LINES = 50
_SEPARATORS = ",;\t|"
_KVN_WITHOUT_VALUE = re.compile(r"COMMENT\b|(META|DATA|COVARIANCE)_(START|STOP)$|#|$", re.IGNORECASE)


@dataclass(slots=True)
class Message:
    """One satellite's keywords, in capitals, and their text, with any unit after it in brackets."""

    place: str
    values: dict[str, str] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    fault: Fault | None = None

    def add(self, heading: str, text: str, line: int | None = None) -> None:
        """Keep a value, unless it is blank or a comment."""
        keyword, unit = _keyword(heading)
        if not (text := text.strip()) or keyword == "COMMENT":
            return
        text += unit
        if line:
            self.lines[keyword] = line
        if self.values.setdefault(keyword, text) != text:
            self.fault = self.fault or Fault(self.place_of(keyword), f"{keyword:.40} is given twice, with two values")

    def place_of(self, keyword: str) -> str:
        """A keyword's own line, in the forms that give it one."""
        return f"line {self.lines[keyword]}" if keyword in self.lines else self.place


@lru_cache(maxsize=256)  # every message repeats the same few dozen
def _keyword(heading: str) -> tuple[str, str]:
    with_unit = _HEADING.fullmatch(heading.strip())
    name, unit = (with_unit[1], f" [{with_unit[2]}]") if with_unit else (heading, "")
    return "_".join(name.upper().split()) or "a column with no heading", unit


def from_kvn(path: object, text: str) -> Iterator[Message]:
    """Lines of `KEYWORD = value`. Each message begins with its version."""
    message = None
    for number, written in enumerate(io.StringIO(text), 1):
        if _KVN_WITHOUT_VALUE.match(line := written.strip()):
            continue
        heading, equals, value = line.partition("=")
        if not equals and message is None:
            note(f"{path}: the text before the first keyword is not used")
            continue
        if message is None or _keyword(heading)[0] == "CCSDS_OMM_VERS":
            if message:
                yield message
            message = Message(f"line {number}")
        if equals:
            message.add(heading, value, number)
        else:
            message.fault = message.fault or Fault(f"line {number}", f"expected KEYWORD = value, not {line!r:.50}")
    if message:
        yield message


def csv_header(text: str) -> int | None:
    """How many lines stand above a header of OMM keywords. None if there is no such header."""
    for index, line in enumerate(text.split("\n", _MOST_TITLE_LINES)[:_MOST_TITLE_LINES]):
        if _HEADER_WORD.search(line) and "EPOCH" in line.upper() and not line.lstrip().startswith("#"):
            return index
    return None


def from_csv(path: object, text: str) -> Iterator[Message]:
    """A header of keywords, and a message a row. What is above the header is a title."""
    above = csv_header(text) or 0
    lines = text.split("\n")[above:]
    separator = max(_SEPARATORS, key=lines[0].count)
    header: list[str] = []
    for number, line in enumerate(lines, above + 1):
        if line.lstrip().startswith("#"):
            continue
        message = Message(f"line {number}")
        try:  # line by line, so that one stray quote cannot swallow the other satellites
            cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        if not header:
            header, named = cells, max(index + 1 for index, cell in enumerate(cells) if cell)
        elif any(cells) and cells != header:
            for heading, cell in zip(header, cells, strict=False):
                message.add(heading, cell)
            if len(cells) < named or any(cells[named:]):
                message.fault = Fault(message.place, f"this row has {len(cells)} cells, but the header has {named}")
            yield message


def from_json(path: object, text: str) -> Iterator[Message]:
    """A list of objects, or one object. Numbers may be quoted, as Space-Track's are."""
    try:
        # Objects become tuples of pairs, in which a repeated key is still seen.
        found = json.loads(text, object_pairs_hook=tuple, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: this JSON is nested too deeply to be orbital elements") from None
    for number, pairs in enumerate(found if isinstance(found, list) else [found], 1):
        message = Message(f"record {number}")
        if not isinstance(pairs, tuple):
            message.fault, pairs = Fault(message.place, "expected an object of OMM keywords"), ()
        for heading, value in pairs:
            if value is not None:
                message.add(heading, value if isinstance(value, str) else f"a JSON {type(value).__name__}")
        yield message


class _Segments(ContentHandler):
    """Gathers the innermost elements of each `segment`, whatever their namespace."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: list[Message] = []
        self._within = False
        self._heading: str | None = None
        self._text: list[str] = []

    def setDocumentLocator(self, locator: Locator) -> None:
        self._line = locator.getLineNumber

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._heading, self._text = name.rpartition(":")[2], []
        if self._heading.lower() == "segment":
            self._within = True
            self.messages.append(Message(f"line {self._line()}"))
        if parameter := attrs.get("parameter"):
            self._heading += f"_{parameter}"
        if unit := attrs.get("units"):
            self._heading += f" [{unit}]"

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        if self._within and self._heading:
            self.messages[-1].add(self._heading, "".join(self._text), self._line())
        self._heading = None
        self._within = self._within and name.rpartition(":")[2].lower() != "segment"


def from_xml(path: object, text: str) -> Iterator[Message]:
    """An `omm` document, or an `ndm` of many."""
    from defusedxml import DefusedXmlException, sax

    segments, content = _Segments(), text.lstrip()
    # Nothing may precede a declaration, so blank lines go after it, where they still count as lines.
    blank = "\n" * text.count("\n", 0, len(text) - len(content))
    try:
        sax.parse(io.StringIO(content.replace(">", f">{blank}", 1)), segments)
    except SAXParseException as error:
        raise InputError(f"{path}, line {error.getLineNumber()}: not valid XML: {error.getMessage()}") from None
    except DefusedXmlException:
        raise InputError(f"{path}: XML that defines entities or refers to other files is not read") from None
    yield from segments.messages
