"""What every form of file is read into: entries, each with a satellite's identity and its elements or its fault."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5

from slewbench.problems.earth.dates import Atomic
from slewbench.problems.errors import InputError

_FIRST_LAUNCH_YEAR = 1957
_CATALOGUE_NUMBER = re.compile(r"[0-9]{1,12}|[A-HJ-NP-Z][0-9]{4}")
"""Digits, or Alpha-5, in which a letter other than I or O stands for the first two of six."""
_SHORT_DESIGNATOR = re.compile(r"([0-9]{2})([0-9]{3}[A-Z]{1,3})")
_MOST_REV_PER_DAY = 17.1
"""An orbit that skims the ground takes 84.5 minutes."""
_OTHER_THEORIES = {"1": "SGP", "3": "PPT3 or SDP4", "4": "SGP4-XP", "5": "SDP8", "6": "special perturbations"}


@dataclass(frozen=True, kw_only=True, slots=True)
class Elements:
    """Mean elements of the SGP4 theory, in TEME.

    Attributes:
        drag: the term B*, in inverse Earth radii.
        decayed_by: when the file says that the satellite had come down, if it does.
        remarks: what to note if this set is the one used.
    """

    epoch: Atomic
    rev_per_day: float
    eccentricity: float
    inclination_deg: float
    node_deg: float
    perigee_deg: float
    anomaly_deg: float
    drag: float
    decayed_by: Atomic | None = None
    remarks: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < self.rev_per_day <= _MOST_REV_PER_DAY:
            raise InputError(
                f"the mean motion must be above 0 and at most {_MOST_REV_PER_DAY} rev/day, not {self.rev_per_day:g}",
                key="rev_per_day",
            )
        if not 0 <= self.eccentricity < 1:
            raise InputError(
                f"the eccentricity must be from 0 to under 1, not {self.eccentricity:g}", key="eccentricity"
            )
        for key, meaning, least, most in (
            ("inclination_deg", "inclination", 0, 180),
            ("node_deg", "right ascension of the node", -360, 360),
            ("perigee_deg", "argument of perigee", -360, 360),
            ("anomaly_deg", "mean anomaly", -360, 360),
        ):
            if not least <= (angle := getattr(self, key)) <= most:
                raise InputError(f"the {meaning} must be from {least} to {most} degrees, not {angle:g}", key=key)


class Fault(NamedTuple):
    """Why a set cannot be used, and where in the file."""

    place: str
    cause: str


class Identity(NamedTuple):
    """Whose set it is, as far as the file says."""

    name: str = ""
    number: int | None = None
    designator: str = ""

    def __str__(self) -> str:
        known = [f"{self.name!r:.40}"] * bool(self.name) + [f"number {self.number}"] * (self.number is not None)
        return " ".join(known) or f"{self.designator or 'an unnamed satellite':.40}"


class Entry(NamedTuple):
    """One set of a file. A fault is kept rather than raised, since another satellite may be the one wanted."""

    place: str
    identity: Identity
    content: Elements | Fault


def full_year(two_digits: int) -> int:
    """The year from 1957 to 2056 that ends in these digits."""
    return _FIRST_LAUNCH_YEAR + (two_digits - _FIRST_LAUNCH_YEAR) % 100


def catalogue_number(text: str) -> int | None:
    """The number that `25544` or `A0321` stands for. None for other text."""
    text = text.strip().upper()
    return from_alpha5(text) if _CATALOGUE_NUMBER.fullmatch(text) else None


def designator(text: str) -> str:
    """An international designator as `1998-067A`, also from a TLE's `98067A`."""
    text = text.strip().upper()
    short = _SHORT_DESIGNATOR.fullmatch(text)
    return f"{full_year(int(short[1]))}-{short[2]}" if short else text


def ephemeris_remarks(kind: str) -> tuple[str, ...]:
    """Refuse an ephemeris type that SGP4 cannot propagate. Published sets are of type 0."""
    if kind in ("", "0"):
        return ()
    if kind == "2":
        return ("ephemeris type 2 is read as type 0; if its mean motion is Brouwer's, not Kozai's, the orbit is wrong",)
    theory = _OTHER_THEORIES.get(kind, "an unknown theory")
    raise InputError(f"ephemeris type {kind:.20} is for {theory}, and only SGP4 elements (type 0) can be propagated")
