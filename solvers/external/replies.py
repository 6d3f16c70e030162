"""What a program says, read with allowance for how MATLAB, Julia and C++ write JSON."""

import json
import re
from collections.abc import Collection
from math import inf
from typing import Any, NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.external.process import ProgramError, printable
from slewbench.solvers.external.requests import COLUMNS, FEATURES
from slewbench.solvers.protocol import CONVERGED, Phases, Solution, Status

PROTOCOL = 1
_WANTS = "setup", "starts"
_CLAIMS = [status.value for status in Status if status not in (Status.TIMEOUT, Status.CRASHED)]
_ANSWER_KEYS = ("id", "status", "message", "iterations", "guess", "solver_time", *COLUMNS)
_LONGEST_TEXT = 1000
_MOST_ITERATIONS = 2**53
_STRING_OR_NOT_FINITE = re.compile(r'("(?:[^"\\]|\\.)*+"?)|[-+]?\b(?:nan|inf(?:inity)?)\b', re.IGNORECASE)
Message = dict[str, Any]


class Greeting(NamedTuple):
    """A program's first message. Its `title` is its name and version."""

    title: str
    supports: frozenset[str]
    wants: frozenset[str]


def read_greeting(line: bytes) -> Greeting:
    """The greeting, provided that it is of our protocol."""
    said = _message(line)
    if (protocol := said.get("protocol")) != PROTOCOL:
        raise ProgramError(f'its greeting must have "protocol": {PROTOCOL}, not {protocol!r:.40}')
    _check_names("key", said, ("protocol", "name", "version", "supports", "wants"))
    title = f"{_text(said, 'name') or 'the program'} {_text(said, 'version')}".strip()
    return Greeting(title, _names(said, "supports", FEATURES), _names(said, "wants", _WANTS))


def read_reply(line: bytes, number: int) -> Message:
    """The reply to the request of this number."""
    said = _message(line)
    if said.get("id") != number:
        raise ProgramError(f"its reply to request {number} has the id {said.get('id')!r:.40}")
    _check_names("key", said, _ANSWER_KEYS)
    return said


def solution_of(said: Message, spacecraft: Spacecraft, phases: Phases, elapsed: float) -> Solution:
    """The answer in a reply that took `elapsed` seconds, which is the most that its solver can have taken."""
    claim = _text(said, "status").lower()
    _check_names("status", [claim], _CLAIMS)
    status = Status(claim)
    phases.solver = min(_amount(said, "solver_time", inf), elapsed)
    return Solution(
        status,
        _trajectory(said, spacecraft, required=status in CONVERGED),
        message=_text(said, "message"),
        iterations=int(_amount(said, "iterations", _MOST_ITERATIONS)),
        guess=_text(said, "guess"),
        phases=phases,
    )


def _message(line: bytes) -> Message:
    """The object on a line, without the keys that have no value. Every spelling of NaN and infinity is null."""
    text = _STRING_OR_NOT_FINITE.sub(lambda found: found[1] or "null", line.decode(errors="replace"))
    try:
        said = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ProgramError(f"it wrote a line that is not a JSON object ({error}): {printable(text[:80])}") from None
    return {key: value for key, value in said.items() if value not in (None, [], "")}


def _check_names(kind: str, names: Collection[str], known: Collection[str]) -> None:
    if strangers := [name for name in names if name not in known]:
        raise ProgramError("it gave an " + unknown(kind, strangers[0][:40], known))


def _names(said: Message, key: str, known: Collection[str]) -> frozenset[str]:
    given = said.get(key, [])
    names = [str(name) for name in (given if isinstance(given, list) else [given])]
    _check_names(f"name in {key},", names, known)
    return frozenset(names)


def _text(said: Message, key: str) -> str:
    return printable(str(said.get(key, ""))[:_LONGEST_TEXT])


def _amount(said: Message, key: str, most: float) -> float:
    value = said.get(key, 0)
    if type(value) not in (int, float) or not 0 <= value < most:
        raise ProgramError(f"its {key} must be a number from 0 up, not {value!r:.40}")
    return value


def _trajectory(said: Message, spacecraft: Spacecraft, *, required: bool) -> Trajectory | None:
    """A solver that broke down may leave its last iterate out, or have NaN in it."""
    given = {name: _numbers(name, said[name]) for name in COLUMNS if name in said}
    states = {name: given[name] for name in COLUMNS[2:] if name in given and not np.isnan(given[name]).all()}
    if not required and not (given and all(np.isfinite(values).all() for values in given.values())):
        return None
    if missing := [name for name in COLUMNS[:2] if name not in given]:
        raise ProgramError(f"its answer has no {missing[0]}")
    rows = given["times"].size
    widths = {"times": 1, "torques": spacecraft.actuators, "attitudes": 4, "rates": 3, "momenta": spacecraft.wheels}
    times, torques = (_table(name, given[name], rows, widths[name]) for name in COLUMNS[:2])
    tables: dict[str, Any] = {name: _table(name, values, rows, widths[name]) for name, values in states.items()}
    try:
        return Trajectory(times.ravel(), torques, **tables)
    except InputError as error:
        raise ProgramError(f"in its answer, {error}") from None


def _numbers(name: str, values: Any) -> Array:
    try:
        return np.array(values, dtype=float)  # null becomes NaN
    except (TypeError, ValueError, OverflowError):
        raise ProgramError(f"its {name} must be numbers, in rows of one length") from None


def _table(name: str, values: Array, rows: int, width: int) -> Array:
    """MATLAB drops the brackets round a single row or number, and Julia writes a matrix by columns."""
    table = np.atleast_2d(values)
    for candidate in (table, table.T):
        if candidate.shape == (rows, width):
            return candidate
    raise ProgramError(f"its {name} must be {rows} rows of {width}, not {' x '.join(map(str, table.shape))}")
