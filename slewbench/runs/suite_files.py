"""Users' suites, from TOML files."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from slewbench.formats import requests
from slewbench.formats.spacecraft import load_spacecraft
from slewbench.formats.toml import Section
from slewbench.formats.written_limits import CONSTRAINT_KEYS, LIMIT_KEYS, constraints_from, limits_from
from slewbench.problems.checks import count
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.errors import concerning
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft
from slewbench.runs.cases import MAX_CASES, Case, Suite, slew_case
from slewbench.solvers.registry import DEFAULT_METHODS

_FOR_ALL = (*LIMIT_KEYS, *CONSTRAINT_KEYS)
_FOR_SLEWS = ("nodes", "way")
_TABLES = ("limits", "tolerances", "slew", "pointing")


def read_suite(path: Path, spacecraft: Spacecraft | None, forced: Mapping[str, Any]) -> Suite:
    """The suite of a file. `spacecraft`, and the `forced` settings of slews, replace the file's own."""
    top = Section.read(path, ("name", "spacecraft", "methods", *_FOR_SLEWS, *_FOR_ALL, *requests.SKY_KEYS, *_TABLES))
    reader = _CaseReader(top, path.parent, spacecraft, forced)
    cases = (*reader.slews(), *reader.schedules())
    methods = top.values.get("methods", list(DEFAULT_METHODS))
    if not (methods and isinstance(methods, list) and all(isinstance(method, str) for method in methods)):
        raise top.error("methods", 'methods must be a list of names, such as ["ptr", "nlp"]')
    if not cases:
        raise top.error("", "the suite has no [[slew]] or [[pointing]] case")
    with top.blamed():
        return Suite(top.text("name", path.stem), cases, tuple(methods), _tolerances(top))


def _tolerances(top: Section) -> Tolerances:
    tolerances = Tolerances()
    for section in top.children("tolerances", [item.name for item in fields(Tolerances)]):
        for key, value in section.values.items():
            with section.blamed(), concerning(key):
                tolerances = replace(tolerances, **{key: value})
    return tolerances


def _overlaid(shared: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Settings in which `own` replace those `shared`, but for constraints, which add."""
    both = (key for key in CONSTRAINT_KEYS if key in shared and isinstance(own.get(key), list))
    return {**shared, **own, **{key: own[key] + shared[key] for key in both}}


def _for_all_cases(top: Section) -> dict[str, Any]:
    """The limits and constraints at the top level and in [limits], checked where they are written."""
    shared: dict[str, Any] = {}
    for section in (top, *top.children("limits", _FOR_ALL)):
        given = {key: value for key, value in section.values.items() if key in _FOR_ALL}
        if twice := [key for key in LIMIT_KEYS if key in given and key in shared]:
            raise section.error(twice[0], f"{twice[0]} is given twice for the whole suite")
        with section.blamed():
            limits_from(given)
            constraints_from(given)
        shared = _overlaid(shared, given)
    return shared


class _CaseReader:
    def __init__(self, top: Section, folder: Path, spacecraft: Spacecraft | None, forced: Mapping[str, Any]) -> None:
        self._top, self._folder, self._forced_spacecraft, self._forced = top, folder, spacecraft, forced
        self._shared = _for_all_cases(top) | {key: top.values[key] for key in requests.SKY_KEYS if key in top.values}
        self._usual_spacecraft = self._spacecraft(top, SKYSAT)

    def _spacecraft(self, section: Section, default: Spacecraft) -> Spacecraft:
        if self._forced_spacecraft or not (name := section.text("spacecraft")):
            return self._forced_spacecraft or default
        beside = self._folder / name
        with section.blamed(), concerning("spacecraft"):
            return load_spacecraft(beside if beside.is_file() or beside.suffix else name)

    def slews(self) -> Iterator[Case]:
        usual = {key: value for key, value in self._top.values.items() if key in _FOR_SLEWS}
        with self._top.blamed():  # on a slew that has nothing else to be wrong
            requests.slew_from({"axis": (1, 0, 0), "angle_deg": 0, **usual, **self._forced}, SKYSAT)
        total = 0
        for number, section in enumerate(self._top.children("slew", ("name", "spacecraft", *requests.SLEW_KEYS)), 1):
            name, spacecraft = section.text("name", f"slew-{number}"), self._spacecraft(section, self._usual_spacecraft)
            settings = _overlaid(usual | self._shared, section.values) | dict(self._forced)
            angles = settings.get("angle_deg")
            with section.blamed():
                total += len(angles) if isinstance(angles, list) else 1
                count("the number of cases", total, 1, MAX_CASES)
            variants = [(f"{name}@{a}", {"angle_deg": a}) for a in angles] if isinstance(angles, list) else [(name, {})]
            for case_name, angle in variants:
                with section.blamed(case_name):
                    case = slew_case(case_name, settings | angle, spacecraft, self._folder)
                yield case

    def schedules(self) -> Iterator[Case]:
        keys = ("name", "spacecraft", *requests.POINTING_KEYS)
        for number, section in enumerate(self._top.children("pointing", keys), 1):
            section.required("schedule")
            name = section.text("name", f"pointing-{number}")
            settings = _overlaid(self._shared, section.values) | {"schedule": section.text("schedule")}
            spacecraft = self._spacecraft(section, self._usual_spacecraft)
            with section.blamed(name):
                problem = requests.pointing_from(settings, spacecraft, self._folder)
            yield Case(name, problem)
