"""Problems as plain JSON data, exact to the bit: what runs store, and what workers are sent."""

import json
import math
from dataclasses import fields, is_dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from slewbench.problems.errors import InputError
from slewbench.problems.limits import Limits
from slewbench.problems.pointing import Pointing, Problem, Schedule, Weights
from slewbench.problems.slew import Slew
from slewbench.problems.spacecraft import Spacecraft


def plain(value: Any) -> Any:
    """Dataclasses and arrays as dictionaries and lists, with None for numbers that JSON lacks."""
    if is_dataclass(value):
        return {item.name: plain(getattr(value, item.name)) for item in fields(value) if item.init}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def problem_to_json(problem: Problem) -> str:
    """One line that `problem_from_json` reads back."""
    return json.dumps(plain(problem), separators=(",", ":"))


@lru_cache(maxsize=8)
def problem_from_json(text: str) -> Problem:
    """The problem again."""
    data = json.loads(text)
    data |= {"spacecraft": spacecraft_from(data["spacecraft"]), "limits": Limits(**data["limits"])}
    if "schedule" not in data:
        return Slew(**data)
    return Pointing(**data | {"schedule": Schedule(**data["schedule"]), "weights": Weights(**data["weights"])})


def spacecraft_from(data: dict[str, Any]) -> Spacecraft:
    """The spacecraft that `plain` made this of."""
    return _spacecraft(json.dumps(data))


@lru_cache(maxsize=32)
def _spacecraft(text: str) -> Spacecraft:
    data = json.loads(text)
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
