"""What commands print: text for people, or one JSON object."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, TextIO

from slewbench.formats.stored.records import plain


def _printable(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", str(text))  # no name in a file may steer the terminal


def _print(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"  # the stream under a progress bar has none
    try:
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:  # the reader has had enough, as `head` does, but the files must still be written
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Output:
    """With `as_json`, whatever else is written to standard output, by a C library too, goes to standard error."""

    def __init__(self, as_json: bool) -> None:
        self._as_json, self._object = as_json, dict[str, Any]()

    def __enter__(self) -> Output:
        if self._as_json:
            sys.stdout.flush()
            self._stdout, self._descriptor = sys.stdout, os.dup(1)
            os.dup2(2, 1)
            sys.stdout = sys.stderr
        return self

    def __exit__(self, *_: object) -> None:
        if self._as_json:
            sys.stdout = self._stdout
            sys.stdout.flush()
            with suppress(OSError, TypeError):  # C's own buffer, where there is one to reach
                import ctypes

                ctypes.CDLL(None).fflush(None)
            os.dup2(self._descriptor, 1)
            os.close(self._descriptor)
            _print(json.dumps(plain(self._object), allow_nan=False), sys.stdout)

    def data(self, **values: Any) -> None:
        """Add to the JSON object."""
        self._object |= values

    def say(self, text: str) -> None:
        """A line of the result, for people."""
        if not self._as_json:
            _print(_printable(text), sys.stdout)

    def note(self, text: str) -> None:
        """A remark, on standard error."""
        _print(_printable(text), sys.stderr)

    def remark(self, text: str) -> None:
        """A note on the input, which the JSON object holds too."""
        self.note(f"note: {text}")
        self._object.setdefault("input_notes", []).append(text)

    def fail(self, code: int, reason: str) -> int:
        """Give the reason, and pass on the exit code."""
        self.note(f"slewbench: {'error: ' * (code == 2)}{reason}")
        self.data(error=reason)
        return code

    def table(self, title: str, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """A table for people. No cell is cut short, however narrow the terminal."""
        if self._as_json:
            return
        from rich import box
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
        for index, heading in enumerate(headings):
            table.add_column("\n".join(heading.rsplit(" ", 1)), justify="right" if index else "left")
        for row in rows:
            table.add_row(*(Text(_printable(cell)) for cell in row))
        self.say(title)
        with (console := Console(width=10_000, color_system=None)).capture() as drawn:
            console.print(table)
        self.say("".join(f"{line.rstrip()}\n" for line in drawn.get().splitlines() if line.strip()))

    def busy(self, text: str) -> AbstractContextManager[object]:
        """A spinner on a terminal, for work of unknown length."""
        if not sys.stderr.isatty():
            return nullcontext()
        from rich.console import Console

        return Console(stderr=True).status(text)

    @contextmanager
    def progress(self) -> Iterator[Callable[[str, int, int], None]]:
        """A bar on standard error for each stage, moved by (stage, done, total)."""
        from rich import progress
        from rich.console import Console

        name = progress.TextColumn("{task.description}", markup=False)
        columns = (
            name,
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        bars = progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
        stages = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                bars.start()
                stages[stage] = bars.add_task(_printable(stage) + (f" ({done:,} kept)" if done else ""), total=total)
            bars.update(stages[stage], completed=done)

        try:
            yield update
        finally:
            if stages:
                bars.stop()
