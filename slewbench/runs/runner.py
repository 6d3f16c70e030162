"""Run a suite into a folder, doing only the work that the folder lacks."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from slewbench import __version__
from slewbench.evidence import Evidence
from slewbench.formats.records import format_needed, plain, problem_to_json
from slewbench.formats.stored_constraints import constraint_name
from slewbench.formats.text import FilePath, located
from slewbench.problems.checks import count, positive
from slewbench.problems.errors import InputError
from slewbench.problems.limits import KINDS, Limits
from slewbench.problems.pointing import Problem
from slewbench.problems.slew import Slew
from slewbench.proving import NOT_LEAST_TIME, Proof, certified_gap, is_least_time
from slewbench.referee.verdict import Tolerances
from slewbench.runs import gaps, parcels, store
from slewbench.runs.cases import Case, Suite, kind_of
from slewbench.runs.folder import Run, load_info, load_run, save_info, save_results
from slewbench.runs.jobs import Action, Job, digest, unpack
from slewbench.runs.pools import MAX_JOBS, Pool, default_jobs, open_pool
from slewbench.runs.provenance import provenance
from slewbench.runs.suites import load_suite
from slewbench.solvers.protocol import Status
from slewbench.solvers.registry import BUILT_IN, get_method, settings_of
from slewbench.solving import is_on_mesh

Progress = Callable[[str, int, int], None]
"""Told a stage's name, how many of its rows are stored, and how many it has."""


def run(
    suite: Suite | FilePath,
    out: FilePath,
    *,
    methods: Sequence[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout_s: float = 600.0,
    validate: int = 0,
    certify: bool = False,
    restarts: int = gaps.RESTARTS,
    seed: int = 1,
    fresh: bool = False,
    retry: bool = False,
    progress: Progress | None = None,
    origin: Sequence[str] = (),
) -> Run:
    """Solve and referee every case with every method, and store the rows in `out`.

    Rows that the folder already has are kept, unless `fresh`; so are other methods' rows for the same cases.

    Args:
        timeout_s: for one solve. A row that ran out of a shorter time is solved again.
        retry: solve again the rows whose method raised, hung or crashed.
        validate: how many cases, spread evenly, also get `restarts` random starts, a polish of each answer, and
            the `first_order_gap` and `saddle` of each verified slew.
        certify: prove a `lower_bound` for each least-time slew that has a verified answer. `fresh` proves it again.
        origin: the arguments of `slewbench run` that name this suite, from which a report reproduces a case.
    """
    if not isinstance(suite, Suite):
        suite, origin = load_suite(suite), origin or [str(suite)]
    folder, jobs = Path(out), count("jobs", default_jobs() if jobs is None else jobs, 1, MAX_JOBS)
    count("validate", validate, 0, 2**63)
    timeout_s = min(positive("the timeout", timeout_s), 1e6)
    described = _describe(suite.methods if methods is None else methods)
    restart = gaps.restart_method(count("restarts", restarts, 1, 1000), count("the seed", seed, 1, 2**63))
    if not (folder / store.FILE).exists() and any(folder.glob("results.csv*")):
        raise InputError(
            f"{folder}: it holds results with no {store.FILE}, which a run would lose; choose another folder"
        )
    written = [_written(case) for case in suite.cases]
    with open_pool(jobs, scheduler, timeout_s) as pool, store.writing(folder) as records:
        earlier = load_info(folder) if (folder / "run.json").exists() else {}
        before, restarted = earlier.get("methods", {}), earlier.get("settings", {}).get("restarts", [])
        work = _Work(suite, written, before | described, records, pool, progress or (lambda *_: None))
        lacking = [label for label in described if work.discard_stale(label, fresh, retry, timeout_s)]
        if certify:
            work.discard_stale_proofs(fresh, retry, timeout_s)
        # Rows that are kept stay credited to the code and the machine that made them.
        made = {"date": f"{datetime.now(UTC):%Y-%m-%d}", "jobs": None if scheduler else jobs} | provenance()
        made = made if lacking or not earlier else {name: earlier.get(name, value) for name, value in made.items()}
        for label, method in described.items():
            now = {name: made[name] for name in ("date", "commit", "cpu")}
            method["made"] = now if label in lacking else before.get(label, {}).get("made", now)
        settings: dict[str, Any] = {
            "origin": list(origin),
            "timeout_s": timeout_s,
            "tolerances": plain(suite.tolerances),
            "restarts": list(dict.fromkeys([*restarted, *[restart] * bool(validate)])),
        } | _shared_settings(suite)
        info = {"suite": suite.name, "settings": settings, "methods": work.methods} | made
        (folder / "results.csv").unlink(missing_ok=True)  # it would not match the new run.json; the store has its rows
        records.require_version(max(format_needed(case.problem) for case in suite.cases))
        save_info(folder, info, records.version)
        for label in described:
            work.solve(label)
        if validate:
            work.validate(validate, restart)
        if certify:
            work.certify()
        save_results(folder, list(work.rows(settings["restarts"], certify)), records)
        return load_run(folder)


def _describe(specs: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Each method by its label, with all that its answers depend on."""
    described: dict[str, dict[str, Any]] = {}
    for spec in dict.fromkeys([specs] if isinstance(specs, str) else specs):
        method, (name, at, assignments) = get_method(spec), spec.partition("@")
        label, code = str(method.name) + at + assignments, __version__
        if name not in BUILT_IN:  # someone's own solver changes between runs, with no version to show for it
            with suppress(OSError, TypeError):
                code = hashlib.blake2b(Path(inspect.getfile(type(method))).read_bytes(), digest_size=12).hexdigest()
        if label in described:
            raise InputError(f"methods {described[label]['spec']!r} and {spec!r} are both named {label!r}")
        settings = plain(settings_of(method))
        described[label] = {"spec": spec, "settings": settings, "fingerprint": digest(name, settings, code)}
    if not described:
        raise InputError("no method was named")
    return described


def _shared_settings(suite: Suite) -> dict[str, Any]:
    """The distinct spacecraft, and the distinct nodes, limits in force and other demands of the slews."""
    problems = [case.problem for case in suite.cases]
    slews = [problem for problem in problems if isinstance(problem, Slew)]
    return {
        "spacecraft": plain(list(dict.fromkeys(problem.spacecraft for problem in problems))),
        "slew_nodes": sorted({slew.nodes for slew in slews}),
        "slew_limits": plain(list(dict.fromkeys(map(_limits_in_force, slews)))),
        "slew_demands": sorted({demand for slew in slews for demand in _demands(slew)}),
        "slews_at_rest": not any(slew.start_state[4:].any() or slew.end_rate.any() for slew in slews),
    }


def _limits_in_force(problem: Problem) -> Limits:
    return Limits(**{key: problem.limit(kind) for key, kind in KINDS.items()})


def _demands(slew: Slew) -> Iterator[str]:
    """What a slew asks for besides its ends and its limits."""
    yield from (constraint_name(item) for item in slew.all_constraints if type(item) not in KINDS.values())
    if slew.duration is not None:
        yield "duration"
    if slew.way == "long":
        yield "way=long"


class _Written(NamedTuple):
    """A problem as a job carries it."""

    json: str
    parcel: bytes | None


def _written(case: Case) -> _Written:
    with located(f"case {case.name!r}"):
        return _Written(problem_to_json(case.problem), parcels.wrap(case.problem.constraints))


def _tolerances_key(tolerances: Tolerances) -> str:
    """Format 1 had no `cone_deg`. At its default it is left out, so that a problem keeps its key across releases."""
    values = plain(tolerances)
    if tolerances.cone_deg == Tolerances().cone_deg:
        del values["cone_deg"]
    return digest(values)


def _polish_key(key: str) -> str:
    return f"polish-{key}"


def _evidence_key(key: str) -> str:
    return f"evidence-{key}"


def _is_stale(row: dict[str, Any], retry: bool, timeout_s: float) -> bool:
    """Whether a job that failed is to be done again."""
    hurried = row.get("status") == Status.TIMEOUT and row["time_total_s"] < 0.99 * timeout_s
    return hurried or (retry and row.get("status") in (Status.ERROR, Status.TIMEOUT, Status.CRASHED))


def _findings(row: dict[str, Any] | None, unknown: Callable[..., Any]) -> dict[str, Any]:
    """The columns that an assessment gives. If it failed, they are those of `unknown`, with the reason."""
    if row is None:
        return {}
    if "status" in row:
        return unknown(reason=f"{row['status']}: {row['message']}").row()
    return {name: value for name, value in row.items() if name != "time_total_s"}


class _Work:
    """The jobs of one suite, against one store."""

    def __init__(
        self,
        suite: Suite,
        written: list[_Written],
        methods: dict[str, dict[str, Any]],
        records: store.Store,
        pool: Pool,
        progress: Progress,
    ) -> None:
        self._suite, self.methods, self._records, self._pool, self._progress = suite, methods, records, pool, progress
        self._problems = written
        tolerances = _tolerances_key(suite.tolerances)
        self._keys = [digest(problem.json, tolerances) for problem in self._problems]

    def key(self, case: int, method: str) -> str:
        """The key of a case under a method's label, or under a restart's name."""
        return digest(
            self._keys[case], self.methods[method]["fingerprint"] if method in self.methods else [method, __version__]
        )

    def _job(self, case: int, key: str, spec: str) -> Job:
        problem = self._problems[case]
        return Job(key, problem.json, spec, self._suite.tolerances, parcel=problem.parcel)

    def _follow_up(self, stage: str, action: Action, answers: dict[str, tuple[int, str]]) -> None:
        """Do an action to stored answers. `answers` has the case and the answer's key, by the new record's key."""

        def job(case: int, key: str) -> Job:
            found = self._records.details(answers[key][1])
            return self._job(case, key, stage)._replace(start=found and found[2], action=action)

        self._do(stage, {key: case for key, (case, _) in answers.items()}, job)

    def _do(self, stage: str, cases: dict[str, int], make: Callable[[int, str], Job]) -> None:
        """Do the jobs, given as cases by key, that the store lacks."""
        stored = self._records.keys()
        missing = [(case, key) for key, case in cases.items() if key not in stored]
        self._progress(stage, done := len(cases) - len(missing), len(cases))
        for batch in self._pool(make(case, key) for case, key in missing):
            self._records.add(batch)
            self._progress(stage, done := done + len(batch), len(cases))

    def _keyed(self, cases: Iterable[int], method: str) -> dict[str, int]:
        return {self.key(case, method): case for case in cases}

    def discard_stale(self, label: str, fresh: bool, retry: bool, timeout_s: float) -> bool:
        """Forget the method's rows that are to be solved again. Gives whether it then lacks any."""
        every = list(self._keyed(range(len(self._keys)), label))
        keys = every if fresh else self._lacking(every, retry, timeout_s)
        self._records.discard([*keys, *map(_polish_key, keys), *map(_evidence_key, keys)])
        self._records.discard(self._lacking(map(_evidence_key, every), retry, timeout_s))
        return bool(keys)

    def _lacking(self, keys: Iterable[str], retry: bool, timeout_s: float) -> list[str]:
        """The keys with no record, or with a stale one."""
        return [key for key in keys if not (row := self._records.row(key)) or _is_stale(row, retry, timeout_s)]

    def solve(self, label: str) -> None:
        spec = self.methods[label]["spec"]
        self._do(label, self._keyed(range(len(self._keys)), label), lambda case, key: self._job(case, key, spec))

    def validate(self, size: int, restart: str) -> None:
        """Restart a sample of the slews from random guesses, and polish and examine the answers to those cases."""
        cases = self._suite.cases
        # Steps of the golden ratio spread evenly, and a larger sample holds every smaller one.
        chosen = sorted(np.argsort(np.arange(len(cases)) * (np.sqrt(5) - 1) / 2 % 1)[:size].tolist())
        slews = (case for case in chosen if isinstance(cases[case].problem, Slew))
        self._do("restarts", self._keyed(slews, restart), lambda case, key: self._job(case, key, restart))
        to_polish, to_examine = {}, {}
        for case in chosen:
            for label in self.methods:
                row = self._records.row(key := self.key(case, label))
                if row and gaps.has_answer(row) and not gaps.is_refined(label):
                    to_polish[_polish_key(key)] = case, key
                if row and row["verified"] and isinstance(cases[case].problem, Slew):
                    to_examine[_evidence_key(key)] = case, key
        self._follow_up("polish", Action.POLISH, to_polish)
        self._follow_up("first-order gaps", Action.EXAMINE, to_examine)

    def _proof_key(self, case: int) -> str:
        """A bound holds whichever answer guided the search for it, so it is keyed by the problem alone."""
        return f"proof-{digest(self._keys[case], __version__)}"

    def discard_stale_proofs(self, fresh: bool, retry: bool, timeout_s: float) -> None:
        """Forget the bounds that are to be proved again."""
        every = [self._proof_key(case) for case in range(len(self._keys))]
        self._records.discard(every if fresh else self._lacking(every, retry, timeout_s))

    def certify(self) -> None:
        """Prove a bound for each least-time slew, from its best verified answer."""
        answers = {}
        for index, case in enumerate(self._suite.cases):
            keys = (self.key(index, label) for label in self.methods)
            verified = [(row["objective"], key) for key in keys if (row := self._records.row(key)) and row["verified"]]
            if verified and is_least_time(case.problem):
                answers[self._proof_key(index)] = index, min(verified)[1]
        self._follow_up("lower bounds", Action.CERTIFY, answers)

    def _add_proof(self, case: int, rows: list[dict[str, Any]], asked: bool) -> None:
        """Give the rows of a case its bound and their gaps to it or, if one was `asked` for, the reason for none."""
        found = _findings(self._records.row(self._proof_key(case)), Proof)
        if asked and not found:
            provable = is_least_time(self._suite.cases[case].problem)
            found = Proof(reason="no method gave a verified answer" if provable else NOT_LEAST_TIME).row()
        for row in rows if found else ():
            gap = certified_gap(row["objective"], found["lower_bound"]) if row["verified"] else None
            row |= found | {"certified_gap": gap}

    def _answer(self, case: int, key: str) -> dict[str, Any] | None:
        """The row of a solve. Where an earlier release left out `on_mesh`, the stored trajectory tells."""
        row = self._records.row(key)
        if row and "on_mesh" not in row:
            found = self._records.details(key)
            trajectory = unpack(found[2]) if found and found[2] else None
            row["on_mesh"] = is_on_mesh(self._suite.cases[case].problem, trajectory)
        return row

    def rows(self, restarts: Sequence[str], certified: bool) -> Iterator[dict[str, Any]]:
        """One row for each case and each method that has solved it, with its gaps."""
        for index, case in enumerate(self._suite.cases):
            stored = partial(self._answer, index)
            rows, polished = [], {}
            about: dict[str, Any] = {"case": case.name, "kind": kind_of(case.problem)}
            if constraints := case.problem.all_constraints:
                about["constraints"] = " ".join(map(constraint_name, constraints))
            for label in self.methods:
                if row := stored(key := self.key(index, label)):
                    row |= {**about, "method": label, **case.labels}
                    row |= _findings(self._records.row(_evidence_key(key)), Evidence)
                    rows.append(row | {"problem_key": self._keys[index][:12], "key": key})
                    if polish := stored(_polish_key(key)):
                        polished[label] = polish
            others = {f"restarts ({spec})": row for spec in restarts if (row := stored(self.key(index, spec)))}
            gaps.add_gaps(rows, polished, others)
            self._add_proof(index, rows, certified)
            yield from rows
