"""Text in and out of files."""

import codecs
import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from slewbench.problems.checks import wrong_type
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note

MAX_BYTES = 200_000_000
MAX_LINE = 1_000_000
FilePath = str | os.PathLike[str]
_PIECE = 250_000
"""Characters that are read at a time."""
_HEAD_BYTES = 400
"""Enough to show a file's kind and its encoding."""
_ZIP = b"PK\x03\x04"
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
"""What Python's `surrogateescape` makes of a byte that cannot be decoded."""
_XML_CODE_PAGE = re.compile(rb"(?i)<\?xml[^>]*encoding=.(?!utf)([\w-]+)")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    _ZIP: "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"\x1f\x8b": "compressed",
    b"MATLAB ": "a MAT-file",
}
_USUAL_CODE_PAGE = "cp1252"
"""That of Windows in the West. A wrong guess garbles names, but not digits."""
_MISREAD_MARK = codecs.BOM_UTF8.decode(_USUAL_CODE_PAGE)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_OTHER_FORMATS = (".aem", ".a", ".xlsx", ".xls", ".json", ".geojson", ".xml", ".mat", ".npz", ".h5", ".parquet")


def checked_path(path: FilePath, name: str = "path") -> Path:
    """A caller's path, provided that it is one."""
    if not isinstance(path, str | os.PathLike):
        raise wrong_type(name, path, "a string or a Path")
    return Path(path)


class InputFile:
    """A user's file, which is read in pieces so that one past a limit is refused in little memory.

    `advice` says what to do if the code page is guessed wrongly, and `data` is the content of an archive's member.
    """

    def __init__(
        self,
        path: FilePath,
        encoding: str | None = None,
        max_bytes: int = MAX_BYTES,
        advice: str = "give --encoding",
        data: bytes | None = None,
    ) -> None:
        self.path, self._encoding, self._advice, self._data = path, encoding, advice, data
        try:
            if data is None and (size := checked_path(path).stat().st_size) > max_bytes:
                raise InputError(f"{path}: its {size / 1e6:,.0f} MB are past the limit of {max_bytes / 1e6:,.0f} MB")
            with self.open() as file:
                self._data = data if file.seekable() else file.read(max_bytes)  # a pipe can be read only once
                self._head = file.read(_HEAD_BYTES) if self._data is None else self._data[:_HEAD_BYTES]
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        self.is_archive = self._head.startswith(_ZIP)

    def open(self) -> BinaryIO:
        """The bytes, from the first."""
        return Path(self.path).open("rb") if self._data is None else io.BytesIO(self._data)

    def archive(self) -> zipfile.ZipFile:
        """The file as a zip archive, unless it is damaged or unpacks to too much."""
        try:
            archive = zipfile.ZipFile(self.path if self._data is None else self.open())
        except zipfile.BadZipFile as error:
            raise InputError(f"{self.path}: this is not a workbook or a KMZ that can be read: {error}") from None
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_BYTES:
            archive.close()
            limit = f"past the limit of {MAX_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{self.path}: it unpacks to {size / 1e6:,.0f} MB, {limit}")
        return archive

    def _decoded(self, codec: str, errors: str = "strict") -> Iterator[str]:
        with self.open() as file, io.TextIOWrapper(file, codec, errors, newline="") as text:
            while piece := text.read(_PIECE):
                while piece.endswith("\r") and (following := text.read(1)):  # a line's end is kept in one piece
                    piece += following
                yield piece

    @cached_property
    def _codec(self) -> tuple[str, str]:
        """The encoding, and what to do with bytes that are not of it."""
        for mark, kind in _NOT_TEXT.items():
            if self._head.startswith(mark) and (mark != b"MATLAB " or b"MAT-file" in self._head[:30]):
                raise InputError(f"{self.path}: this is {kind}, not text; save it as CSV or plain text")
        if stated := self._encoding or _unicode_form(self._head):
            return stated, "strict"
        line = 1
        for piece in self._decoded("utf-8", "surrogateescape"):
            if not piece.isascii() and (stray := _NOT_UTF_8.search(piece)):
                if declared := _XML_CODE_PAGE.match(self._head):
                    return declared[1].decode(), "replace"
                line += piece.count("\n", 0, stray.start())
                if "\0" not in piece:
                    guess = f"not UTF-8, so {_USUAL_CODE_PAGE} was guessed"
                    note(f"{self.path}, line {line}: {guess}; if names are garbled, {self._advice}")
                return _USUAL_CODE_PAGE, "replace"
            line += piece.count("\n")
        return "utf-8", "strict"

    def pieces(self) -> Iterator[str]:
        """The text, with plain newlines and no byte-order marks."""
        codec, errors = self._codec
        try:
            for piece in self._decoded(codec, errors):
                piece = piece.replace("\ufeff", "").removeprefix(_MISREAD_MARK).rstrip("\x1a\0")
                if "\0" in piece:
                    raise InputError(f"{self.path}: this is a binary file, not text")
                yield piece.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        except LookupError:
            raise InputError(f"{self.path}: unknown encoding {codec!r:.40}; give one such as cp1251") from None
        except UnicodeError:
            raise InputError(f"{self.path}: this is not valid {codec.upper()} text") from None

    @cached_property
    def opening(self) -> str:
        """The first piece of the text, from its first word. An empty file is an error."""
        if not (first := next(filter(None, map(str.lstrip, self.pieces())), "")):
            raise InputError(f"{self.path}: the file is empty")
        return first

    def lines(self) -> Iterator[str]:
        """The text's lines, without their ends."""
        unfinished, finished = "", 0
        for piece in self.pieces():
            *lines, unfinished = (unfinished + piece).split("\n")
            yield from lines
            finished += len(lines)
            if len(unfinished) > MAX_LINE:
                raise InputError(f"{self.path}, line {finished + 1}: it is past the limit of {MAX_LINE:,} characters")
        yield unfinished

    def has_more_than(self, most: int, text: str) -> bool:
        """Whether a short text is found more than so many times. No more is read than it takes to tell."""
        return any(found > most for found in accumulate(piece.count(text) for piece in self.pieces()))


def read_text(path: FilePath, max_bytes: int = MAX_BYTES) -> str:
    """A file's text in any common encoding, with plain newlines. An empty file is an error."""
    file = InputFile(path, max_bytes=max_bytes, advice="save it as UTF-8")
    return file.opening and "".join(file.pieces())


def _unicode_form(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zeros of UTF-16."""
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if not marked and head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return marked


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a place before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def listed(things: Sequence[object], most: int = 12) -> str:
    """The first few things and a count of the others, so that a message stays short."""
    return ", ".join(map(str, things[:most])) + (f" and {len(things) - most:,} more" if len(things) > most else "")


def check_writable(path: FilePath) -> None:
    """Refuse a place that cannot be written, before any work is spent on what would go there."""
    folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written in {folder}")


def write_csv(path: FilePath, text: str, advice: str) -> None:
    """`write_whole`, with a note if the file's name promises another format."""
    write_whole(path, text)
    if (suffix := Path(path).suffix).lower() in _OTHER_FORMATS:
        note(f"{path}: it holds CSV, though its name ends in {suffix}; {advice}")


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    target, data = checked_path(path), content.encode() if isinstance(content, str) else content
    if target.exists() and not target.is_file():  # a device or a pipe is written to, never replaced
        target.write_bytes(data)
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. Dropping one leading apostrophe undoes it."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
