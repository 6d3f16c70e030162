"""Limits and constraints as people write them, in spacecraft files, suite files and flags."""

from collections.abc import Mapping
from typing import Any

from slewbench.formats.named_constraints import load_constraint
from slewbench.formats.units import measured
from slewbench.problems.conditions.cones import Cone, KeepIn, KeepOut
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import Limits
from slewbench.problems.errors import InputError, concerning

_LIMIT_UNITS = {"max_rate_deg_s": "deg/s", "max_power": "W", "max_energy": "J", "max_torque_rate": "N m/s"}
LIMIT_KEYS = tuple(_LIMIT_UNITS)
CONES: dict[str, type[Cone]] = {"keep_out": KeepOut, "keep_in": KeepIn}
CONSTRAINT_KEYS = (*CONES, "constraints")


def limits_from(settings: Mapping[str, Any]) -> Limits:
    """The operating limits that the settings name, each a number or text with a unit."""
    given = {
        key: measured(key, settings[key], unit) for key, unit in _LIMIT_UNITS.items() if settings.get(key) is not None
    }
    return Limits(**given)


def constraints_from(settings: Mapping[str, Any]) -> list[Constraint]:
    """The cones that the settings name, then the user's own constraints."""
    found: list[Constraint] = []
    for key, kind in CONES.items():
        cones = settings.get(key, [])
        with concerning(key):
            if not isinstance(cones, list) or not all(map(_is_cone, cones)):
                raise InputError(
                    f"{key} must be a list of cones, each [boresight, direction, half angle] with an optional name, "
                    'such as [[[0, 0, 1], [1, 0, 0], 30, "a star"], [[0, 1, 0], "sun", 40]]'
                )
            found += [kind(*cone) for cone in cones]
    specs = settings.get("constraints", [])
    with concerning("constraints"):
        if not isinstance(specs, list) or not all(isinstance(spec, str) for spec in specs):
            raise InputError('constraints must be a list of names, such as ["module:Name@field=1"]')
        return found + [load_constraint(spec) for spec in specs]


def _is_cone(written: Any) -> bool:
    match written:
        case [list(), list() | str(), _] | [list(), list() | str(), _, str()]:
            return True
    return False
