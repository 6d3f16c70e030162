"""The stages of a run: which jobs each still lacks, and the rows that they make."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from slewbench.formats.stored.constraints import constraint_name
from slewbench.optimality.evidence import Evidence
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.proof.checker import NOT_PROVABLE, is_provable
from slewbench.proof.proving import Proof, certified_gap
from slewbench.runs import gaps, store
from slewbench.runs.cases import Suite, kind_of
from slewbench.runs.jobs import Action, Job, Record, unpack
from slewbench.runs.keys import Keys
from slewbench.runs.pools import Pool
from slewbench.solvers.protocol import Status
from slewbench.solving import is_on_mesh

Progress = Callable[[str, int, int], None]
"""Told a stage's name, how many of its rows are stored, and how many it has."""


def _is_stale(row: dict[str, Any], retry: bool, timeout_s: float) -> bool:
    """Whether a job that failed is to be done again."""
    hurried = row.get("status") == Status.TIMEOUT and row["time_total_s"] < 0.99 * timeout_s
    return hurried or (retry and row.get("status") in (Status.ERROR, Status.TIMEOUT, Status.CRASHED))


def _is_quick(problem: Problem) -> bool:
    return isinstance(problem, Slew) and not problem.conditions


def _findings(row: dict[str, Any] | None, unknown: Callable[..., Any]) -> dict[str, Any]:
    """The columns that an assessment gives. If it failed, they are those of `unknown`, with the reason."""
    if row is None:
        return {}
    if "status" in row:
        return unknown(reason=f"{row['status']}: {row['message']}").row()
    return {name: value for name, value in row.items() if name != "time_total_s"}


class Work:
    """The jobs of one suite, against one store."""

    def __init__(self, suite: Suite, keys: Keys, records: store.Store, pool: Pool, progress: Progress) -> None:
        self._suite, self._keys, self._records, self._pool, self._progress = suite, keys, records, pool, progress
        self._methods, self._cases = keys.methods, range(len(suite.cases))

    def adopt_undated(self) -> None:
        """Give a dated schedule the answers that it has without its date, as slewbench 0.1 stored it."""
        for case, key, earlier in self._keys.undated():
            if not self._records.row(key) and (entry := self._records.entry(earlier)):
                record = Record(entry.row, entry.history, entry.trajectory)
                self._records.add([(self._job(case, key, entry.row["method"]), record)])

    def _job(self, case: int, key: str, spec: str) -> Job:
        problem = self._keys.problems[case]
        return Job(key, problem.json, spec, self._suite.tolerances, parcel=problem.parcel)

    def _follow_up(self, stage: str, action: Action, answers: dict[str, tuple[int, str]]) -> None:
        """Do an action to stored answers. `answers` has the case and the answer's key, by the new record's key."""

        def job(case: int, key: str) -> Job:
            found = self._records.entry(answers[key][1])
            return self._job(case, key, stage)._replace(start=found.trajectory if found else None, action=action)

        self._do(stage, {key: case for key, (case, _) in answers.items()}, job)

    def _do(self, stage: str, cases: dict[str, int], make: Callable[[int, str], Job]) -> None:
        """Do the jobs, given as cases by key, that the store lacks."""
        stored = self._records.keys()
        missing = [(case, key) for key, case in cases.items() if key not in stored]
        # Slow jobs go first, so that no worker is left with one at the end while the others stand idle.
        missing.sort(key=lambda job: _is_quick(self._suite.cases[job[0]].problem))
        self._progress(stage, done := len(cases) - len(missing), len(cases))
        for batch in self._pool(make(case, key) for case, key in missing):
            self._records.add(batch)
            self._progress(stage, done := done + len(batch), len(cases))

    def _keyed(self, cases: Iterable[int], method: str) -> dict[str, int]:
        return {self._keys.answer(case, method): case for case in cases}

    def discard_stale(self, label: str, fresh: bool, retry: bool, timeout_s: float) -> bool:
        """Forget the method's rows that are to be solved again. Gives whether it then lacks any."""
        every = list(self._keyed(self._cases, label))
        keys = every if fresh else self._lacking(every, retry, timeout_s)
        self._records.discard([*keys, *self._follow_ups(set(keys))])
        self._records.discard(self._lacking(map(self._keys.evidence, every), retry, timeout_s))
        return bool(keys)

    def _follow_ups(self, answers: set[str]) -> list[str]:
        """The keys of what was found out about these answers, by whatever code. Each ends in its answer's key."""
        stored = self._records.keys()
        return [key for key in stored if "-" in key and key.rpartition("-")[2] in answers]

    def _lacking(self, keys: Iterable[str], retry: bool, timeout_s: float) -> list[str]:
        """The keys with no record, or with a stale one."""
        return [key for key in keys if not (row := self._records.row(key)) or _is_stale(row, retry, timeout_s)]

    def solve(self, label: str) -> None:
        spec = self._methods[label]["spec"]
        self._do(label, self._keyed(self._cases, label), lambda case, key: self._job(case, key, spec))

    def validate(self, size: int, restart: str) -> None:
        """Restart a sample of the slews from random guesses, and polish and examine the answers to those cases."""
        cases = self._suite.cases
        # Steps of the golden ratio spread evenly, and a larger sample holds every smaller one.
        chosen = sorted(np.argsort(np.arange(len(cases)) * (np.sqrt(5) - 1) / 2 % 1)[:size].tolist())
        slews = (case for case in chosen if isinstance(cases[case].problem, Slew))
        self._do("restarts", self._keyed(slews, restart), lambda case, key: self._job(case, key, restart))
        to_polish, to_examine = {}, {}
        for case in chosen:
            for label in self._methods:
                row = self._records.row(key := self._keys.answer(case, label))
                if row and gaps.has_answer(row) and not gaps.is_refined(label):
                    to_polish[self._keys.polish(key)] = case, key
                if row and row["verified"] and isinstance(cases[case].problem, Slew):
                    to_examine[self._keys.evidence(key)] = case, key
        self._follow_up("polish", Action.POLISH, to_polish)
        self._follow_up("first-order gaps", Action.EXAMINE, to_examine)

    def discard_stale_proofs(self, fresh: bool, retry: bool, timeout_s: float) -> None:
        """Forget the bounds that are to be proved again."""
        every = [self._keys.proof(case) for case in self._cases]
        self._records.discard(every if fresh else self._lacking(every, retry, timeout_s))

    def certify(self) -> None:
        """Prove a bound for each least-time slew, from its best verified answer."""
        answers = {}
        for index, case in enumerate(self._suite.cases):
            keys = (self._keys.answer(index, label) for label in self._methods)
            verified = [(row["objective"], key) for key in keys if (row := self._records.row(key)) and row["verified"]]
            if verified and is_provable(case.problem):
                answers[self._keys.proof(index)] = index, min(verified)[1]
        self._follow_up("lower bounds", Action.CERTIFY, answers)

    def _add_proof(self, case: int, rows: list[dict[str, Any]], asked: bool) -> None:
        """Give the rows of a case its bound and their gaps to it or, if one was `asked` for, the reason for none."""
        found = _findings(self._records.row(self._keys.proof(case)), Proof)
        if asked and not found:
            provable = is_provable(self._suite.cases[case].problem)
            found = Proof(reason="no method gave a verified answer" if provable else NOT_PROVABLE).row()
        for row in rows if found else ():
            gap = certified_gap(row["objective"], found["lower_bound"]) if row["verified"] else None
            row |= found | {"certified_gap": gap}

    def _answer(self, case: int, key: str) -> dict[str, Any] | None:
        """The row of a solve. Where an earlier release left out `on_mesh`, the stored trajectory tells."""
        row = self._records.row(key)
        if row and "on_mesh" not in row:
            found = self._records.entry(key)
            trajectory = unpack(found.trajectory) if found and found.trajectory else None
            row["on_mesh"] = is_on_mesh(self._suite.cases[case].problem, trajectory)
        return row

    def rows(self, restarts: Sequence[str], certified: bool) -> Iterator[dict[str, Any]]:
        """One row for each case and each method that has solved it, with its gaps."""
        for index, case in enumerate(self._suite.cases):
            stored = partial(self._answer, index)
            rows, polished = [], {}
            about: dict[str, Any] = {"case": case.name, "kind": kind_of(case.problem)}
            if constraints := case.problem.conditions:
                about["constraints"] = " ".join(map(constraint_name, constraints))
            for label in self._methods:
                if row := stored(key := self._keys.answer(index, label)):
                    row |= {**about, "method": label, **case.labels}
                    row |= _findings(self._records.row(self._keys.evidence(key)), Evidence)
                    rows.append(row | {"problem_key": self._keys.of_problems[index][:12], "key": key})
                    if polish := stored(self._keys.polish(key)):
                        polished[label] = polish
            others = {f"restarts ({spec})": row for spec in restarts if (row := stored(self._keys.answer(index, spec)))}
            gaps.add_gaps(rows, polished, others)
            self._add_proof(index, rows, certified)
            yield from rows
