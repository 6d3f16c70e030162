"""The keys under which a suite's records are stored."""

import json
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from slewbench.formats.stored.records import format_needed, plain, problem_to_json
from slewbench.formats.text import located
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.runs import parcels
from slewbench.runs.cases import Case, Suite
from slewbench.runs.jobs import digest

STAGES = POLISH, EVIDENCE, PROOF = "polish", "evidence", "proof"
"""What is done to stored answers."""
_LABELS = "epoch", "frame"
"""The fields of a schedule on which no answer depends."""
_DATES_MATTER = 3
"""The first format with orbits and cones that move, whose answers do depend on those."""


class Written(NamedTuple):
    """A problem as a job carries it."""

    json: str
    parcel: bytes | None


def written(case: Case) -> Written:
    with located(f"case {case.name!r}"):
        return Written(problem_to_json(case.problem), parcels.wrap(case.problem.conditions))


def _tolerances_key(tolerances: Tolerances) -> str:
    """Format 1 had no `cone_deg`. At its default it is left out, so that a problem keeps its key across releases."""
    values = plain(tolerances)
    if tolerances.cone_deg == Tolerances().cone_deg:
        del values["cone_deg"]
    return digest(values)


def _is_version(code: str) -> bool:
    """Up to slewbench 0.2, a stage's records were keyed by the version number and not by a digest."""
    return "." in code


class Keys:
    """Cases are given by their place in the suite, and methods by their label or a restart's name.

    `code` has the digest of each stage's code: of `STAGES`, and of the restarts by their names.
    """

    def __init__(
        self, suite: Suite, problems: list[Written], methods: dict[str, dict[str, Any]], code: dict[str, str]
    ) -> None:
        self._suite, self.problems, self.methods, self.code = suite, problems, methods, code
        self._tolerances = _tolerances_key(suite.tolerances)
        self.of_problems = [digest(problem.json, self._tolerances) for problem in problems]
        self._prefixes = {name: f"{name}-" if _is_version(code[name]) else f"{name}-{code[name]}-" for name in STAGES}
        self._answers: dict[tuple[int, str], str] = {}

    def _answer(self, problem_key: str, method: str) -> str:
        maker = self.methods[method]["fingerprint"] if method in self.methods else [method, self.code[method]]
        return digest(problem_key, maker)

    def answer(self, case: int, method: str) -> str:
        """The key of a solve."""
        if (case, method) not in self._answers:
            self._answers[case, method] = self._answer(self.of_problems[case], method)
        return self._answers[case, method]

    def polish(self, answer: str) -> str:
        """The key of an answer's polish."""
        return self._prefixes[POLISH] + answer

    def evidence(self, answer: str) -> str:
        """The key of an answer's first-order gap."""
        return self._prefixes[EVIDENCE] + answer

    def proof(self, case: int) -> str:
        """A bound holds whichever answer guided the search for it, so it is keyed by the problem alone."""
        problem, code = self.of_problems[case], self.code[PROOF]
        return self._prefixes[PROOF] + (digest(problem, code) if _is_version(code) else problem)

    def stages_among(self, stored: Collection[str]) -> list[str]:
        """Those of `STAGES` that have a record among these keys."""
        return [name for name, prefix in self._prefixes.items() if any(key.startswith(prefix) for key in stored)]

    def undated(self) -> Iterator[tuple[int, str, str]]:
        """For each record of a schedule with a date or a frame: its case, its key, and its key without those."""
        for index, case in enumerate(self._suite.cases):
            problem = case.problem
            if isinstance(problem, Pointing) and any(problem.dating) and format_needed(problem) < _DATES_MATTER:
                data = json.loads(self.problems[index].json)
                data["schedule"] = {name: part for name, part in data["schedule"].items() if name not in _LABELS}
                bare_key = digest(json.dumps(data, separators=(",", ":")), self._tolerances)
                for method in self.methods:
                    key, earlier = self.answer(index, method), self._answer(bare_key, method)
                    yield index, key, earlier
                    yield index, self.polish(key), self.polish(earlier)
