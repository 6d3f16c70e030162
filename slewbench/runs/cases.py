"""Named problems, and suites of them."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from slewbench.formats import requests
from slewbench.formats.text import located
from slewbench.problems.checks import count, instance, wrong_type
from slewbench.problems.conditions.constraints import Constraint, checked_constraints
from slewbench.problems.conditions.limits import KINDS, NO_LIMITS, Limits, checked_limits
from slewbench.problems.conditions.tolerances import Tolerances, checked_tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.objectives import LEAST_ENERGY, LEAST_TIME, POINTING_COST
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.services import displayed
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.registry import DEFAULT_METHODS

MAX_CASES = 200_000
OBJECTIVES = {"slew": LEAST_TIME, "least-energy": LEAST_ENERGY, "pointing": POINTING_COST}
"""By the `kind` column of a run. Objectives of different kinds are in different units, and are never pooled."""


@dataclass(frozen=True, eq=False)
class Case:
    """A named problem. `labels` are extra columns of its rows."""

    name: str
    problem: Problem
    labels: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checked_problem(self.problem)


@displayed
@dataclass(frozen=True, eq=False)
class Suite:
    """Cases, with the methods and the tolerances to run them with by default."""

    name: str
    cases: tuple[Case, ...]
    methods: tuple[str, ...] = DEFAULT_METHODS
    tolerances: Tolerances = field(default_factory=Tolerances)

    def __post_init__(self) -> None:
        if not isinstance(self.cases, Collection):
            raise wrong_type("cases", self.cases, "a list or a tuple of Case")
        for case in self.cases:
            instance("each case", case, Case, "a name and a problem")
        checked_tolerances(self.tolerances)
        count("the number of cases", len(self.cases), 1, MAX_CASES)
        name, times = Counter(case.name for case in self.cases).most_common(1)[0]
        if times > 1:
            raise InputError(f"{times} cases have the name {name!r}")


def kind_of(problem: Problem) -> str:
    """Its key in `OBJECTIVES`."""
    return next(kind for kind, objective in OBJECTIVES.items() if objective == problem.objective)


def slew_case(
    name: str, settings: Mapping[str, Any], spacecraft: Spacecraft, folder: Path = Path(), **labels: float
) -> Case:
    """The case of a slew's settings."""
    return Case(name, requests.slew_from(settings, spacecraft, folder), requests.labels_from(settings) | labels)


def imposed(suite: Suite, limits: Limits, constraints: Iterable[Constraint], way: str | None) -> Suite:
    """The suite with each limit that is set, and `way`, in place of its cases' own, and with `constraints` added."""
    added = checked_constraints(constraints)
    if checked_limits(limits) == NO_LIMITS and not added and way is None:
        return suite

    def changed(case: Case) -> Case:
        problem = case.problem
        kept = {key: getattr(problem.limits, key) for key in KINDS if getattr(limits, key) is None}
        changes: dict[str, Any] = {"limits": replace(limits, **kept), "constraints": (*problem.constraints, *added)}
        if way is not None and isinstance(problem, Slew):
            changes["way"] = way
        # A published optimum belongs to the problem as it was published.
        labels = {name: value for name, value in case.labels.items() if name != "published"}
        with located(f"case {case.name!r} of {suite.name}"):
            return Case(case.name, replace(problem, **changes), labels)

    return replace(suite, cases=tuple(map(changed, suite.cases)))
