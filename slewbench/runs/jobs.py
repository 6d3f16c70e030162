"""One unit of a run's work, what it leaves behind, and the doing of it."""

import hashlib
import io
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, lru_cache
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from slewbench.formats.stored.fingerprints import value_digest
from slewbench.formats.stored.records import plain, problem_from_json
from slewbench.optimality.evidence import examine
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.proof.proving import certify
from slewbench.runs.parcels import unwrap
from slewbench.solvers.protocol import Method, Solution, Status
from slewbench.solvers.registry import get_method
from slewbench.solving import Result, attempt, prepare, refereed

_PACKED = "times", "torques", "attitudes", "rates", "momenta"
"""The stored format fixes these and their order. A trajectory's date and frame are stored as its problem's."""


def _by_content(value: object) -> object:
    """What stands in a key for a setting that is not plain data. Its `repr` may round, leave out, or be reworded."""
    if isinstance(value, set | frozenset):
        return sorted(_canonical(plain(member)) for member in value)
    return value_digest(value)


_canonical = json.JSONEncoder(default=_by_content, sort_keys=True).encode


class Action(Enum):
    """What a job does with its problem."""

    SOLVE = auto()
    POLISH = auto()
    EXAMINE = auto()
    CERTIFY = auto()


_SOLVING = Action.SOLVE, Action.POLISH


class Job(NamedTuple):
    """Solve `problem` (JSON) by `method` (a name with settings), or do another `action` to the trajectory `start`.

    `parcel` has the problem's conditions that are a user's own.
    """

    key: str
    problem: str
    method: str
    tolerances: Tolerances
    start: bytes | None = None
    parcel: bytes | None = None
    action: Action = Action.SOLVE


class Record(NamedTuple):
    """A row of figures, the PTR history as JSON, and the packed trajectory."""

    row: dict[str, Any]
    history: str = "[]"
    trajectory: bytes | None = None


def digest(*parts: object) -> str:
    """A key that changes if any part does."""
    return hashlib.blake2b(_canonical(plain(parts)).encode(), digest_size=12).hexdigest()


def pack(trajectory: Trajectory) -> bytes:
    """A trajectory as a run of `.npy` arrays, where a missing one has no dimensions."""
    parts = (getattr(trajectory, name) for name in _PACKED)
    arrays = (np.asarray(np.nan if part is None else part, dtype=float) for part in parts)
    return b"".join(_npy_header(array.shape) + array.tobytes() for array in arrays)


@lru_cache(maxsize=64)
def _npy_header(shape: tuple[int, ...]) -> bytes:
    """What `np.save` writes before floats of this shape. Making it takes far longer than copying them."""
    out, zeros = io.BytesIO(), np.zeros(shape)
    np.save(out, zeros)
    return out.getvalue()[: out.tell() - zeros.nbytes]


def unpack(data: bytes) -> Trajectory:
    """The trajectory again."""
    source = io.BytesIO(data)
    times, torques, *states = (np.load(source, allow_pickle=False) for _ in _PACKED)
    return Trajectory(times, torques, *(values if values.ndim else None for values in states))


@dataclass(frozen=True)
class Polish:
    """IPOPT started from an answer, as a method."""

    start: Trajectory
    name: str = "polish"

    def prepare(self, problem: Problem) -> None:
        _method("nlp").prepare(problem)

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        return _method("nlp").polish(problem, self.start, tolerances)


_method: Callable[[str], Any] = cache(get_method)


class _Posed(NamedTuple):
    """A job that solves, with its method and its problem, and the seconds that it took to make them."""

    job: Job
    method: Method
    problem: Problem
    seconds: float


def perform(job: Job, prepared: Callable[[], None]) -> Record:
    """Do a job in this process, calling `prepared` between the set-up and the solve."""
    if job.action not in _SOLVING:
        return _assess(job, prepared)
    try:
        posed = _pose(job)
    except Exception as error:  # a stranger's module may load on one machine and not on another
        return failure(job, Status.ERROR, f"{type(error).__name__}: {error}")
    return _solve([posed], prepared)[0]


def perform_batch(jobs: list[Job], prepared: Callable[[], None]) -> list[Record]:
    """The records that `perform` gives, sooner. `prepared` is called after the first job's set-up."""
    posed = []
    with suppress(Exception):  # `perform` meets the same fault again, and reports it in its own row
        posed = [_pose(job) for job in jobs if job.action in _SOLVING]
    if len(posed) == len(jobs):
        return _solve(posed, prepared)
    return [perform(jobs[0], prepared), *(perform(job, lambda: None) for job in jobs[1:])]


def _assess(job: Job, prepared: Callable[[], None]) -> Record:
    """The record of what is found out about an answer. Its row has a `status` only if that failed."""
    assert job.start is not None
    prepared()
    began = perf_counter()
    try:
        problem, trajectory = problem_from_json(job.problem, unwrap(job.parcel)), unpack(job.start)
        found = (examine if job.action is Action.EXAMINE else certify)(problem, trajectory, tolerances=job.tolerances)
    except Exception as error:  # a user's own constraint may raise anything
        return failure(job, Status.ERROR, f"{type(error).__name__}: {error}")
    return Record(plain(found.row()) | {"time_total_s": perf_counter() - began})


def _pose(job: Job) -> _Posed:
    began = perf_counter()
    method = _method(job.method) if job.start is None else Polish(unpack(job.start))
    problem = problem_from_json(job.problem, unwrap(job.parcel))
    return _Posed(job, method, problem, perf_counter() - began)


def _solve(batch: list[_Posed], prepared: Callable[[], None]) -> list[Record]:
    """Each stage is done for all the jobs before the next. Its code stays in the processor's cache, and runs faster."""
    first, began = batch[0], perf_counter()
    with suppress(Exception, SystemExit):  # `attempt` meets the same fault again, and reports it
        prepare(first.problem, first.method, first.job.tolerances)
    setups = [posed.seconds for posed in batch]
    setups[0] += perf_counter() - began
    prepared()
    attempts = [attempt(posed.problem, posed.method, posed.job.tolerances) for posed in batch]
    results = [refereed(result, posed.job.tolerances) for result, posed in zip(attempts, batch, strict=True)]
    return list(map(_record, results, setups))


def _record(result: Result, setup_s: float) -> Record:
    history = json.dumps(plain([tuple(step) for step in result.solution.history]))
    trajectory = None if result.trajectory is None else pack(result.trajectory)
    return Record(plain(result.row() | {"time_setup_s": setup_s + result.time_setup_s}), history, trajectory)


def failure(job: Job, status: Status, message: str, seconds: float = np.nan) -> Record:
    """The record of a job that gave no answer."""
    solution = Solution(status, message=message)
    return Record(plain(Result(problem_from_json(job.problem), job.method, solution, None, time_total_s=seconds).row()))
