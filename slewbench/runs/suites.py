"""Suites by name: the built-in ones, or a user's file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from slewbench.formats import requests
from slewbench.formats.spacecraft import load_spacecraft
from slewbench.formats.text import FilePath, checked_path
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import NO_LIMITS, Limits
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers import grid, scenario
from slewbench.problems.maneuvers.pointing import WEIGHT_PRESETS, Pointing
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft, SpacecraftLike, checked_spacecraft
from slewbench.runs.cases import Case, Suite, imposed, slew_case
from slewbench.runs.constrained import constrained_slews
from slewbench.runs.orbit_suite import orbit_slew, orbit_slews
from slewbench.runs.suite_files import read_suite
from slewbench.solvers.registry import DEFAULT_METHODS

NAMES = ("quick", "slew-sample", "slew-grid", "constrained", "orbit", "pointing", "literature")
_QUICK_SLEWS: dict[str, dict[str, Any]] = {
    "roll-1": {"axis": (1, 0, 0), "angle_deg": 1},
    "saddle-60": {"axis": (1, 1, 0), "angle_deg": 60},
    "skew-120": {"axis": (1, 2, 3), "angle_deg": -120},
    "yaw-180": {"axis": (0, 0, 1), "angle_deg": 180},
    # The roll would take body z within 6 degrees of the Sun, half way.
    "sun-cone": {"axis": (1, 0, 0), "angle_deg": 60, "keep_out": [[[0, 0, 1], [0.1, -0.5, 0.866], 15, "Sun"]]},
}
_QUICK_TARGETS = 8
_FOR_SLEWS_ALONE = ("eigenaxis", "refined")
_MELTON_CONES = [
    [[1, 0, 0], [0.5, 0.866, 0], 47],
    [[1, 0, 0], [0, 0, -1], 33],
    [[1, 0, 0], [0.1795, 0.3109, 0.9333], 23],
]
_LITERATURE: dict[str, tuple[str, dict[str, Any], float]] = {
    "betts": ("betts", {"axis": (1, 0, 0), "angle_deg": 150, "nodes": 100}, 28.6304),
    "bilimoria-wie": ("bilimoria-wie", {"axis": (0, 0, 1), "angle_deg": 180, "nodes": 100}, 3.243),
    "melton": ("bilimoria-wie", {"axis": (0, 0, 1), "angle_deg": 135, "nodes": 60, "keep_out": _MELTON_CONES}, 3.5),
}
"""The spacecraft, the slew and the published time (s).

The first is PSOPT's stored run of Betts's problem. The last is published only as "about 3.5", and is a local optimum.
"""


def load_suite(
    source: FilePath,
    *,
    spacecraft: SpacecraftLike | None = None,
    nodes: int | None = None,
    limits: Limits = NO_LIMITS,
    constraints: Iterable[Constraint] = (),
    way: str | None = None,
) -> Suite:
    """A built-in suite or a TOML file.

    `spacecraft`, each of `limits` that is set, and `nodes` and `way` for slews, replace the suite's own.
    `constraints` are added to every case. `spacecraft` may be an example's name or a path.
    """
    checked_path(source, "the suite")
    spacecraft = None if spacecraft is None else checked_spacecraft(spacecraft)
    name, forced = str(source), {} if nodes is None else {"nodes": nodes}
    if name in NAMES:
        if name == "literature" and spacecraft:
            raise InputError("the literature suite has its own spacecraft")
        methods = [method for method in DEFAULT_METHODS if name != "pointing" or method not in _FOR_SLEWS_ALONE]
        suite = Suite(name, tuple(_built_in(name, spacecraft or SKYSAT, forced)), tuple(methods))
    elif Path(name).is_file() or Path(name).suffix:
        suite = read_suite(Path(name), spacecraft, forced)
    else:
        raise InputError(unknown("suite", name, NAMES) + ", or give a TOML file")
    return imposed(suite, limits, constraints, way)


def _built_in(name: str, spacecraft: Spacecraft, forced: dict[str, Any]) -> Iterator[Case]:
    if name == "literature":
        for case, (body, slew, optimum) in _LITERATURE.items():
            yield slew_case(case, slew | forced, load_spacecraft(body), published=optimum)
    elif name == "pointing":
        for weights in WEIGHT_PRESETS:
            settings = {"schedule": requests.PAPER_SCHEDULE, "weights": weights}
            yield Case(f"{requests.PAPER_SCHEDULE}-{weights}", requests.pointing_from(settings, spacecraft))
    elif name == "quick":
        for case, slew in _QUICK_SLEWS.items():
            yield slew_case(case, slew | forced, spacecraft)
        yield slew_case("earth-limb", orbit_slew({"limb"}, spacecraft, "limb-01") | forced, spacecraft)
        yield Case("short-schedule", Pointing(scenario.paper_schedule(_QUICK_TARGETS), spacecraft=spacecraft))
    elif name in ("constrained", "orbit"):
        for case, slew in (constrained_slews if name == "constrained" else orbit_slews)(spacecraft):
            yield slew_case(case, slew | forced, spacecraft)
    else:
        for point in grid.grid() if name == "slew-grid" else grid.sample():
            # Not by `slew_case`, whose checks of a user's settings would double the time that the grid takes to build.
            problem = Slew.about(point.axis, angle_deg=point.angle_deg, spacecraft=spacecraft, **forced)
            yield Case(point.name, problem, requests.labels_from(point._asdict()))
