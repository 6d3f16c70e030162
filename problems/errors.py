"""The one exception that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause.

    Attributes:
        key: the name of the value at fault, if it is one value. A file's reader finds the line from it.
    """

    def __init__(self, *args: object, key: str = "") -> None:
        super().__init__(*args)
        self.key = key


@contextmanager
def concerning(key: str) -> Iterator[None]:
    """Mark any `InputError` as being about the value of this name."""
    try:
        yield
    except InputError as error:
        error.key = key
        raise


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, with the nearest spelling and the choices."""
    choices = list(known)
    nearest = get_close_matches(name.lower(), choices, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return f"unknown {kind} {name!r}{hint}; choose from {', '.join(choices)}"
