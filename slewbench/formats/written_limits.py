"""Limits and constraints as people write them, in spacecraft files, suite files and flags."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from slewbench.formats.named_constraints import load_constraint
from slewbench.problems.checks import positive
from slewbench.problems.cones import Cone, KeepIn, KeepOut
from slewbench.problems.constraints import Constraint
from slewbench.problems.errors import InputError, concerning
from slewbench.problems.limits import Limits

LIMIT_KEYS = ("max_rate_deg_s", "max_power", "max_energy", "max_torque_rate")
_CONES: dict[str, type[Cone]] = {"keep_out": KeepOut, "keep_in": KeepIn}
CONSTRAINT_KEYS = (*_CONES, "constraints")


def limits_from(settings: Mapping[str, Any]) -> Limits:
    """The operating limits that the settings name."""
    rate = settings.get("max_rate_deg_s")
    return Limits(
        max_rate=None if rate is None else np.radians(positive("max_rate_deg_s", rate)),
        max_power=settings.get("max_power"),
        max_energy=settings.get("max_energy"),
        max_torque_rate=settings.get("max_torque_rate"),
    )


def constraints_from(settings: Mapping[str, Any]) -> list[Constraint]:
    """The cones that the settings name, then the user's own constraints."""
    found: list[Constraint] = []
    for key, kind in _CONES.items():
        cones = settings.get(key, [])
        with concerning(key):
            if not isinstance(cones, list) or not all(map(_is_cone, cones)):
                raise InputError(
                    f"{key} must be a list of cones, each [boresight, direction, half angle] with an optional name, "
                    'such as [[[0, 0, 1], [1, 0, 0], 30, "Sun"]]'
                )
            found += [kind(*cone) for cone in cones]
    specs = settings.get("constraints", [])
    with concerning("constraints"):
        if not isinstance(specs, list) or not all(isinstance(spec, str) for spec in specs):
            raise InputError('constraints must be a list of names, such as ["module:Name@field=1"]')
        return found + [load_constraint(spec) for spec in specs]


def _is_cone(written: Any) -> bool:
    match written:
        case [list(), list(), _] | [list(), list(), _, str()]:
            return True
    return False
