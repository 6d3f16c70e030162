"""Run a suite into a folder, doing only the work that the folder lacks."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from slewbench.formats.stored.constraints import constraint_name
from slewbench.formats.stored.records import format_needed, plain
from slewbench.formats.text import FilePath, checked_path
from slewbench.problems.checks import count, positive, wrong_type
from slewbench.problems.conditions.limits import KINDS, Limits
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.notes import note
from slewbench.runs import gaps, store
from slewbench.runs.cases import Suite
from slewbench.runs.folder import TABLE, Run, load_run, save_info, save_results
from slewbench.runs.keys import EVIDENCE, POLISH, PROOF, STAGES, Keys, written
from slewbench.runs.makers import describe_methods, recorded_code, stage_code
from slewbench.runs.pools import MAX_JOBS, default_jobs, open_pool
from slewbench.runs.provenance import provenance
from slewbench.runs.recovery import recover, refuse_foreign
from slewbench.runs.sources import Sources
from slewbench.runs.suites import load_suite
from slewbench.runs.work import Progress, Work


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

    Rows that the folder already has are kept, unless `fresh` or their code has changed since. Other methods' rows for
    the same cases are kept in any case.
    Damaged files in the folder are set aside, with a note, and the rows of a damaged store are solved again.

    Args:
        suite: a `Suite`, or a name or a path as `load_suite` takes it.
        methods: names as `get_method` takes them; by default the suite's own.
        jobs: how many worker processes; by default one a processor, up to 8.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a stage's name, the number done and the total.
        timeout_s: for one solve. A row that ran out of a shorter time is solved again.
        retry: solve again the rows whose method raised, hung or crashed.
        validate: how many cases, spread evenly, also get `restarts` random starts, a polish of each answer, and
            the `first_order_gap` and `saddle` of each verified slew.
        certify: prove a `lower_bound` for each least-time slew that has a verified answer. `fresh` proves it again.
        origin: the arguments of `slewbench run` that name this suite, from which a report reproduces a case.
    """
    if not isinstance(suite, Suite):
        if not isinstance(suite, str | PathLike):
            raise wrong_type("suite", suite, "a Suite, a built-in suite's name or the path of a TOML file")
        suite, origin = load_suite(suite), origin or [str(suite)]
    folder, jobs = checked_path(out, "out"), count("jobs", default_jobs() if jobs is None else jobs, 1, MAX_JOBS)
    count("validate", validate, 0, 2**63)
    timeout_s = min(positive("the timeout", timeout_s, "s"), 1e6)
    sources = Sources()
    described = describe_methods(suite.methods if methods is None else methods, sources)
    restart = gaps.restart_method(count("restarts", restarts, 1, 1000), count("the seed", seed, 1, 2**63))
    refuse_foreign(folder)
    problems = [written(case) for case in suite.cases]
    with open_pool(jobs, scheduler, timeout_s) as pool, store.held(folder):
        earlier = recover(folder)
        before, restarted = earlier.get("methods", {}), earlier.get("settings", {}).get("restarts", [])
        asked = [restart, POLISH, EVIDENCE] * bool(validate) + [PROOF] * certify
        restarted = list(dict.fromkeys([*restarted, *[restart] * bool(validate)]))
        # A stage that is not asked for keeps its records, whatever code made them.
        recorded, current = recorded_code(earlier), stage_code([*STAGES, *restarted], sources)
        code = current | {stage: found for stage, found in recorded.items() if stage not in asked}
        keys = Keys(suite, problems, before | described, code)
        with store.writing(folder) as records:
            (folder / TABLE).unlink(missing_ok=True)  # it would not match the new run.json; the store has its rows
            records.require_version(max(format_needed(case.problem) for case in suite.cases))
            work = Work(suite, keys, records, pool, progress or (lambda *_: None))
            work.adopt_undated()
            lacking = [label for label in described if work.discard_stale(label, fresh, retry, timeout_s)]
            if certify:
                work.discard_stale_proofs(fresh, retry, timeout_s)
            edited = [
                name for name in described if name in before and before[name].get("code") != described[name]["code"]
            ]
            done = {*keys.stages_among(records.keys()), *asked, *restarted}
            renewed = [stage for stage in asked if earlier.get("code", {}).get(stage, code[stage]) != code[stage]]
            _note_other_code(folder, [] if fresh else [label for label in edited if label in lacking] + renewed)
            # Rows that are kept stay credited to the code and the machine that made them.
            made = {"date": f"{datetime.now(UTC):%Y-%m-%d}", "jobs": None if scheduler else jobs} | provenance()
            made = made if lacking or not earlier else {name: earlier.get(name, value) for name, value in made.items()}
            for label, method in described.items():
                now = {name: made[name] for name in ("date", "commit", "cpu")}
                method["made"] = now if label in lacking + edited else before.get(label, {}).get("made", now)
            settings: dict[str, Any] = {
                "origin": list(origin),
                "timeout_s": timeout_s,
                "tolerances": plain(suite.tolerances),
                "restarts": restarted,
            } | _shared_settings(suite)
            info = {"suite": suite.name, "settings": settings, "methods": keys.methods} | made
            info["code"] = {stage: found for stage, found in code.items() if stage in done}
            save_info(folder, info, records.version)
            for label in described:
                work.solve(label)
            if validate:
                work.validate(validate, restart)
            if certify:
                work.certify()
            save_results(folder, info, list(work.rows(settings["restarts"], certify)), records)
        return load_run(folder)


def _note_other_code(folder: Path, redone: list[str]) -> None:
    if redone:
        note(
            f"{folder}: the records of {', '.join(redone)} were made by other code, so they are made again. "
            f"The earlier ones leave {TABLE}, and stay in {store.FILE}"
        )


def _shared_settings(suite: Suite) -> dict[str, Any]:
    """The distinct spacecraft, and the distinct nodes, limits in force and other demands of the slews."""
    problems = [case.problem for case in suite.cases]
    slews = [problem for problem in problems if isinstance(problem, Slew)]
    return {
        "spacecraft": plain(list(dict.fromkeys(problem.spacecraft for problem in problems))),
        "slew_nodes": sorted({slew.nodes for slew in slews}),
        "slew_limits": plain(list(dict.fromkeys(map(_limits_in_force, slews)))),
        "slew_demands": sorted({demand for slew in slews for demand in _demands(slew)}),
        "slews_at_rest": not any(slew.end or slew.start_state[4:].any() or slew.end_rate.any() for slew in slews),
    }


def _limits_in_force(problem: Problem) -> Limits:
    return Limits(**{key: problem.limit(kind) for key, kind in KINDS.items()})


def _demands(slew: Slew) -> Iterator[str]:
    """What a slew asks for besides a fixed end and its limits."""
    yield from (constraint_name(item) for item in slew.conditions if type(item) not in KINDS.values())
    if slew.duration is not None:
        yield "duration"
    if slew.way == "long":
        yield "way=long"
