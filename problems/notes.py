"""Remarks on input that was usable, but not used just as it was written."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType


class InputNote(UserWarning):
    """Input was left unused, guessed at, or is unlike any real spacecraft's. The message names the place."""


_GO_BETWEENS = "contextlib", "dataclasses", "functools"
"""Modules that call us on another's behalf."""


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


def is_called_by_user() -> bool:
    """Whether the function that asks was called by a user's program, and not by slewbench with values that it had."""
    frame = sys._getframe(1).f_back
    while frame and _package(frame) in _GO_BETWEENS:
        frame = frame.f_back
    return frame is None or _package(frame) != "slewbench"


def note(text: str) -> None:
    """Warn, as from the line of the user's own program that called slewbench."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and _package(frame) in ("slewbench", *_GO_BETWEENS):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, InputNote, stacklevel=level)


@contextmanager
def notes_to(show: Callable[[str], None]) -> Iterator[None]:
    """Hand each distinct note to `show`, whatever the warning filters say. Other warnings go their usual way."""
    seen: set[str] = set()
    with warnings.catch_warnings(action="always", category=InputNote):
        usual = warnings.showwarning

        def route(message: Warning | str, category: type[Warning], *place: object) -> None:
            if not issubclass(category, InputNote):
                usual(message, category, *place)  # type: ignore[arg-type]
            elif str(message) not in seen:
                seen.add(str(message))
                show(str(message))

        warnings.showwarning = route  # type: ignore[assignment]
        yield
