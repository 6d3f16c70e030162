"""Orbits as plain data: their elements, and not the file that had them."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

from slewbench.problems.earth.orbit import CircularOrbit, Orbit
from slewbench.problems.errors import InputError


def orbit_to_data(orbit: Orbit) -> dict[str, Any]:
    """What `orbit_from_data` reads back, once its dates are text."""
    from slewbench.formats.orbits.propagation import TleOrbit  # few problems need the sgp4 package

    if type(orbit) is CircularOrbit:
        return asdict(orbit)
    if type(orbit) is TleOrbit:
        return {"elements": asdict(orbit.elements) | {"remarks": ()}, "epoch": orbit.epoch}
    raise InputError(f"a run can store a CircularOrbit or an orbit from load_tle, but not a {type(orbit).__name__}")


def orbit_from_data(data: Mapping[str, Any]) -> Orbit:
    """The orbit again."""
    if "elements" not in data:
        return CircularOrbit(**data)
    from slewbench.formats.orbits.propagation import TleOrbit
    from slewbench.formats.orbits.sets import Elements

    given = data["elements"] | {"remarks": ()}
    given |= {key: datetime.fromisoformat(given[key]) for key in ("epoch", "decayed_by") if given[key]}
    return TleOrbit(Elements(**given), datetime.fromisoformat(data["epoch"]), "the stored orbit")
