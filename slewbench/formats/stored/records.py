"""Problems as plain JSON data, exact to the bit: what runs store, and what workers are sent."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from functools import cache, lru_cache
from typing import Any

import numpy as np

from slewbench.formats.stored.constraints import constraint_from_data, constraint_to_data
from slewbench.formats.stored.orbits import orbit_from_data, orbit_to_data
from slewbench.problems.checks import all_finite
from slewbench.problems.conditions.cones import MovingCone
from slewbench.problems.conditions.constraints import Constraint, Undefined
from slewbench.problems.conditions.limits import KINDS, NO_LIMITS, Limits
from slewbench.problems.conditions.terminal import Condition, TerminalCondition
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Pointing, Problem, Weights
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.spacecraft import Spacecraft

_SINCE_FORMAT_2: dict[type, dict[str, Any]] = {
    Limits: {"max_torque_rate": None},
    Spacecraft: {"limits": NO_LIMITS, "cones": ()},
    Slew: {"constraints": (), "way": "any", "duration": None, "end": None, "orbit": None, "epoch": None, "frame": None},
    Pointing: {"constraints": (), "orbit": None},
    Schedule: {"dwells": 0.0, "epoch": None, "frame": None},
}
"""Fields that format 1 lacks, with their defaults. At its default a field is left out, so that what format 1 can
say is written, and keyed, just as format 1 wrote it."""
_ALREADY_PLAIN = frozenset({str, int, bool, type(None)})
_compact = json.JSONEncoder(separators=(",", ":")).encode


@cache
def _later_fields(kind: type) -> dict[str, Any]:
    return next((defaults for base, defaults in _SINCE_FORMAT_2.items() if issubclass(kind, base)), {})


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    names = tuple(item.name for item in fields(kind) if item.init)
    return tuple(KINDS) if issubclass(kind, Limits) else names


def _is_set(part: Any, default: object) -> bool:
    differs = part is not default and part != default
    return bool(differs.any()) if isinstance(differs, np.ndarray) else differs


def _stored_fields(value: object) -> dict[str, Any]:
    """Those of a dataclass that are written."""
    kind: type = type(value)
    later, parts = _later_fields(kind), {name: getattr(value, name) for name in _field_names(kind)}
    return {name: part for name, part in parts.items() if name not in later or _is_set(part, later[name])}


def _has_later_field(value: object) -> bool:
    kind: type = type(value)
    return any(_is_set(getattr(value, name), default) for name, default in _later_fields(kind).items())


def format_needed(problem: Problem) -> int:
    """The first format of runs that can hold the problem."""
    is_placed = problem.orbit or problem.constraints_of(MovingCone) or problem.spacecraft.cones
    if is_placed or (isinstance(problem, Slew) and (problem.end or problem.epoch or problem.frame)):
        return 3
    parts = problem, problem.limits, problem.spacecraft, getattr(problem, "schedule", None)
    later = any(map(_has_later_field, parts))
    return 2 if later or _unknown_limits(problem) else 1


def _unknown_limits(problem: Problem) -> list[Constraint]:
    """The fields that a subclass of `Limits` adds. They are stored among the constraints, and so are never lost."""
    return [
        item
        for limits in (problem.spacecraft.limits, problem.limits)
        for item in limits.constraints
        if isinstance(item, Undefined)
    ]


def plain(value: Any) -> Any:
    """Dataclasses and arrays as dictionaries and lists, with None for numbers that JSON lacks."""
    if type(value) in _ALREADY_PLAIN:  # the commonest kinds come first: a run passes millions of values through here
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist() if all_finite(value) else plain(value.tolist())
    if isinstance(value, Condition):
        return plain(constraint_to_data(value))
    if is_dataclass(value):
        return plain(_stored_fields(value))
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return value.isoformat() if isinstance(value, datetime) else value


_shared_plain = lru_cache(maxsize=32)(plain)
"""For a spacecraft or limits, which a suite's problems share. What it gives must not be changed."""


def problem_to_json(problem: Problem) -> str:
    """One line that `problem_from_json` reads back."""
    parts: dict[str, Any] = _stored_fields(problem) | ({"orbit": orbit_to_data(problem.orbit)} if problem.orbit else {})
    data = {
        name: _shared_plain(part) if type(part) in (Spacecraft, Limits) else plain(part) for name, part in parts.items()
    }
    if unknown := _unknown_limits(problem):
        data["constraints"] = data.get("constraints", []) + plain(unknown)
    return _compact(data)


def problem_from_json(text: str, sent: Mapping[str, Condition] | None = None) -> Problem:
    """The problem again. `sent` has users' own conditions by fingerprint, for those that this process lacks."""
    data = json.loads(text)
    data["spacecraft"] = spacecraft_from(data["spacecraft"])
    data["limits"] = _limits(**data["limits"])
    data["constraints"] = [constraint_from_data(item, sent or {}) for item in data.get("constraints", ())]
    if "orbit" in data:
        data["orbit"] = orbit_from_data(data["orbit"])
    if "end" in data:
        data["end"] = constraint_from_data(data["end"], sent or {}, TerminalCondition)
    if "schedule" not in data:
        return Slew(**data)
    return Pointing(**data | {"schedule": Schedule(**data["schedule"]), "weights": Weights(**data["weights"])})


def spacecraft_from(data: dict[str, Any]) -> Spacecraft:
    """The spacecraft that `plain` made this of."""
    return _spacecraft(json.dumps(data))


_limits = lru_cache(maxsize=32)(Limits)


@lru_cache(maxsize=32)
def _spacecraft(text: str) -> Spacecraft:
    data = json.loads(text)
    data["cones"] = [constraint_from_data(cone, {}) for cone in data.get("cones", ())]
    return Spacecraft(**data | {"wheel_axes": data["wheel_axes"] or None, "limits": Limits(**data.get("limits", {}))})


def versioned(text: str, kind: str, version: int) -> dict[str, Any]:
    """The JSON object of a stored run or model, provided that this release can read it."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    if not isinstance(data, dict) or data.get("format") != kind or not isinstance(data.get("format_version"), int):
        raise InputError(f"not a {kind} file")
    if not 1 <= data["format_version"] <= version:
        raise InputError(
            f"it has format version {data['format_version']}, and this slewbench reads up to {version}; upgrade it"
        )
    return data
