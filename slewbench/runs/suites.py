"""Suites: the built-in ones, and users' TOML files."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from slewbench.formats import requests
from slewbench.formats.spacecraft import load_spacecraft
from slewbench.formats.text import FilePath
from slewbench.formats.toml import Section
from slewbench.problems import grid, scenario
from slewbench.problems.checks import count
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.pointing import WEIGHT_PRESETS, Pointing, Problem
from slewbench.problems.spacecraft import SKYSAT, Spacecraft
from slewbench.referee.verdict import Tolerances
from slewbench.solvers.registry import BUILT_IN

MAX_CASES = 200_000
NAMES = ("quick", "slew-sample", "slew-grid", "pointing", "literature")
_QUICK_SLEWS = {
    "roll-1": ((1, 0, 0), 1),
    "saddle-60": ((1, 1, 0), 60),
    "skew-120": ((1, 2, 3), -120),
    "yaw-180": ((0, 0, 1), 180),
}
_QUICK_TARGETS = 8
_LITERATURE = {"betts": ((1, 0, 0), 150, 28.6304), "bilimoria-wie": ((0, 0, 1), 180, 3.243)}
"""Axis, angle and published optimum (s). The first is PSOPT's stored run of Betts's problem."""


@dataclass(frozen=True, eq=False)
class Case:
    """A named problem. `labels` are extra columns of its rows."""

    name: str
    problem: Problem
    labels: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Suite:
    """Cases, with the methods and the tolerances to run them with by default."""

    name: str
    cases: tuple[Case, ...]
    methods: tuple[str, ...] = tuple(BUILT_IN)
    tolerances: Tolerances = field(default_factory=Tolerances)

    def __post_init__(self) -> None:
        count("the number of cases", len(self.cases), 1, MAX_CASES)
        name, times = Counter(case.name for case in self.cases).most_common(1)[0]
        if times > 1:
            raise InputError(f"{times} cases have the name {name!r}")


def load_suite(source: FilePath, *, spacecraft: Spacecraft | None = None, nodes: int | None = None) -> Suite:
    """A built-in suite or a TOML file. `spacecraft`, and `nodes` for slews, replace the suite's own."""
    name, forced = str(source), {} if nodes is None else {"nodes": nodes}
    if name in NAMES:
        if name == "literature" and spacecraft:
            raise InputError("the literature suite has its own spacecraft")
        methods = [method for method in BUILT_IN if name != "pointing" or method != "eigenaxis"]
        return Suite(name, tuple(_built_in(name, spacecraft or SKYSAT, forced)), tuple(methods))
    if not Path(name).is_file() and not Path(name).suffix:
        raise InputError(unknown("suite", name, NAMES) + ", or give a TOML file")
    return _read(Path(name), spacecraft, forced)


def slew_case(name: str, settings: Mapping[str, Any], spacecraft: Spacecraft, **labels: float) -> Case:
    """The case of a slew's settings."""
    return Case(name, requests.slew_from(settings, spacecraft), requests.labels_from(settings) | labels)


def _built_in(name: str, spacecraft: Spacecraft, forced: dict[str, Any]) -> Iterator[Case]:
    if name == "literature":
        for case, (axis, angle, optimum) in _LITERATURE.items():
            settings = {"axis": axis, "angle_deg": angle, "nodes": 100} | forced
            yield slew_case(case, settings, load_spacecraft(case), published=optimum)
    elif name == "pointing":
        for weights in WEIGHT_PRESETS:
            settings = {"schedule": requests.PAPER_SCHEDULE, "weights": weights}
            yield Case(f"{requests.PAPER_SCHEDULE}-{weights}", requests.pointing_from(settings, spacecraft))
    elif name == "quick":
        for case, (axis, angle) in _QUICK_SLEWS.items():
            yield slew_case(case, {"axis": axis, "angle_deg": angle} | forced, spacecraft)
        yield Case("short-schedule", Pointing(scenario.paper_schedule(_QUICK_TARGETS), spacecraft=spacecraft))
    else:
        for point in grid.grid() if name == "slew-grid" else grid.sample():
            yield slew_case(point.name, {"axis": point.axis, "angle_deg": point.angle_deg} | forced, spacecraft)


def _read(path: Path, forced_spacecraft: Spacecraft | None, forced: dict[str, Any]) -> Suite:
    top = Section.read(path, ("name", "spacecraft", "methods", "nodes", "tolerances", "slew", "pointing"))

    def spacecraft_of(section: Section, default: Spacecraft) -> Spacecraft:
        if forced_spacecraft or not (name := section.text("spacecraft")):
            return forced_spacecraft or default
        beside = path.parent / name
        return load_spacecraft(beside if beside.is_file() or beside.suffix else name)

    cases: list[Case] = []
    with top.blamed():
        usual, nodes = spacecraft_of(top, SKYSAT), {"nodes": top.values["nodes"]} if "nodes" in top.values else {}
    for number, section in enumerate(top.children("slew", ("name", "spacecraft", *requests.SLEW_KEYS)), 1):
        name, settings = section.text("name", f"slew-{number}"), nodes | section.values | forced
        with section.blamed():
            spacecraft, angles = spacecraft_of(section, usual), settings.get("angle_deg")
            if isinstance(angles, list):
                count("the number of cases", len(cases) + len(angles), 1, MAX_CASES)
                cases += [slew_case(f"{name}@{angle}", settings | {"angle_deg": angle}, spacecraft) for angle in angles]
            else:
                cases.append(slew_case(name, settings, spacecraft))
    for number, section in enumerate(top.children("pointing", ("name", "spacecraft", *requests.POINTING_KEYS)), 1):
        section.required("schedule")
        with section.blamed():
            settings = section.values | {"schedule": section.text("schedule")}
            problem = requests.pointing_from(settings, spacecraft_of(section, usual), path.parent)
        cases.append(Case(section.text("name", f"pointing-{number}"), problem))
    tolerances = Tolerances()
    for section in top.children("tolerances", [item.name for item in fields(Tolerances)]):
        with section.blamed():
            tolerances = Tolerances(**section.values)
    methods = top.values.get("methods", list(BUILT_IN))
    if not (methods and isinstance(methods, list) and all(isinstance(method, str) for method in methods)):
        raise top.error("methods", 'methods must be a list of names, such as ["ptr", "nlp"]')
    if not cases:
        raise top.error("", "the suite has no [[slew]] or [[pointing]] case")
    with top.blamed():
        return Suite(top.text("name", path.stem), tuple(cases), tuple(methods), tolerances)
