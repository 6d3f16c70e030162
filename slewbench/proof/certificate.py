"""A claim that no flight is faster than some time, the numbers that back it, and their file."""

import json
from dataclasses import dataclass, field
from typing import Any

from slewbench.formats.stored.records import plain, versioned
from slewbench.formats.text import FilePath, located, read_text, write_whole
from slewbench.problems.checks import Array, finite, instance, positive
from slewbench.problems.errors import InputError

FORMAT = "slewbench-certificate"
FORMAT_VERSION = 1
MAX_FILE_BYTES = 20_000_000
"""Over ten times the largest certificate that `certify` makes."""
WAYS_ROUND = ("short", "long")


@dataclass(frozen=True, eq=False)
class Witness:
    """A function that rises along every flight of one duration and one way round, and yet would have to end lower.

    Attributes:
        seconds: the duration that it rules out.
        unit_s: the time by which the variables are scaled. Any positive value is sound.
        directions: k x 3, in body axes, along which rate and acceleration are bounded. With none, each wheel is.
        knots: the ends of the intervals of time, as shares of `seconds`.
        degree: of the Bernstein polynomials on each interval.
        function: the function's coefficients, one row a control point. Neighbouring intervals share an end point.
        links: multipliers that tie neighbouring Bernstein coefficients together, one row a control point.
        equalities, inequalities: their multipliers, `degree + 1` rows an interval.
    """

    seconds: float
    unit_s: float
    directions: Array
    knots: Array
    degree: int
    function: Array
    links: Array
    equalities: Array
    inequalities: Array


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim that a slew takes at least `seconds`. It means nothing until `check_certificate` accepts it.

    Attributes:
        witnesses: by way round, "short" or "long". A way that has none rests on the closed-form bound.
    """

    seconds: float
    witnesses: dict[str, Witness] = field(default_factory=dict)


def save_certificate(certificate: Certificate, path: FilePath) -> None:
    """Write a certificate as JSON, exact to the bit."""
    instance("certificate", certificate, Certificate, "a proof's .certificate")
    data = {"format": FORMAT, "format_version": FORMAT_VERSION} | plain(certificate)
    write_whole(path, json.dumps(data, separators=(",", ":")) + "\n")


def load_certificate(path: FilePath) -> Certificate:
    """Read a certificate. This checks its form alone, and not what it claims."""
    text = read_text(path, MAX_FILE_BYTES)
    with located(path):
        data = versioned(text, FORMAT, FORMAT_VERSION)
        stored = _entry(data, "witnesses")
        if not isinstance(stored, dict) or not set(stored) <= set(WAYS_ROUND):
            raise InputError("witnesses must be an object with no keys but 'short' and 'long'")
        witnesses = {}
        for way, item in stored.items():
            with located(f"the witness of the {way} way"):
                witnesses[way] = _witness(item)
        return Certificate(float(finite("seconds", _entry(data, "seconds"), ())), witnesses)


def _witness(data: Any) -> Witness:
    degree = _entry(data, "degree")
    if type(degree) is not int:
        raise InputError("degree must be a whole number")
    directions = _entry(data, "directions")
    return Witness(
        seconds=positive("seconds", _entry(data, "seconds")),
        unit_s=positive("unit_s", _entry(data, "unit_s")),
        directions=finite("directions", directions, (0,) if directions == [] else (None, 3)).reshape(-1, 3),
        knots=finite("knots", _entry(data, "knots"), (None,)),
        degree=degree,
        function=finite("function", _entry(data, "function"), (None, None)),
        links=finite("links", _entry(data, "links"), (None, None)),
        equalities=finite("equalities", _entry(data, "equalities"), (None, None)),
        inequalities=finite("inequalities", _entry(data, "inequalities"), (None, None)),
    )


def _entry(data: Any, key: str) -> Any:
    if not isinstance(data, dict) or key not in data:
        raise InputError(f"{key!r} is missing")
    return data[key]
