"""Where jobs run: worker processes on this machine, or the same behind each thread of a Dask cluster."""

import os
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

from slewbench._version import __version__
from slewbench.problems.errors import InputError
from slewbench.problems.notes import note
from slewbench.runs.jobs import Job, Record
from slewbench.runs.worker import Worker

MAX_JOBS = 256
_CONNECT_TIMEOUT_S = 10
_FIRST_WORKER_S = 60
"""How long a cluster may have no worker at the start. Once a run is under way it waits for as long as it takes."""
_PATIENCE_S = 2.0
"""After this long with no answer, a cluster is asked whether it still has workers."""
_BATCH_S, _LARGEST_BATCH = 0.25, 100
"""Waking a process costs as much as a quick solve, so quick jobs go in batches of about this long."""
_workers: dict[tuple[str, int], Worker] = {}
"""By pool and thread."""
_closed: set[str] = set()
Pool = Callable[[Iterable[Job]], Iterator[list[tuple[Job, Record]]]]


def default_jobs() -> int:
    """One worker for each processor that this process may use, up to 8."""
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 8)


def _run(pool: str, timeout: float, jobs: list[Job]) -> list[Record]:
    if pool in _closed:  # a batch that was still queued must not start a process that nothing would end
        return []
    return _workers.setdefault((pool, threading.get_ident()), Worker()).run(jobs, timeout)


def _close(pool: str) -> None:
    _closed.add(pool)
    for key in [key for key in list(_workers) if key[0] == pool]:
        _workers.pop(key).close()


def _version() -> str:
    return __version__


def _completed(
    submit: Callable[[list[Job]], Any], window: int, on_silence: Callable[[], None], jobs: Iterable[Job]
) -> Iterator[list[tuple[Job, Record]]]:
    """Batches of jobs with their records as they finish, with no more than `window` batches waiting at once."""
    done: SimpleQueue[tuple[list[Job], Any]] = SimpleQueue()
    waiting: set[Any] = set()
    remaining, size = iter(jobs), 1
    while True:
        while len(waiting) < window and (batch := list(islice(remaining, size))):
            waiting.add(future := submit(batch))
            future.add_done_callback(partial(lambda batch, future: done.put((batch, future)), batch))
        if not waiting:
            return
        try:
            batch, future = done.get(timeout=_PATIENCE_S)
        except Empty:
            on_silence()
            continue
        waiting.remove(future)
        records = future.result()
        each = sum(record.row["time_total_s"] or 0 for record in records) / len(records)
        size = max(1, min(size + 1, _LARGEST_BATCH, int(_BATCH_S / (each + 1e-9))))
        yield list(zip(batch, records, strict=True))


@contextmanager
def open_pool(jobs: int, scheduler: str | None, timeout: float) -> Iterator[Pool]:
    """A function from jobs to batches of records. Its processes end with the `with` block."""
    name = uuid.uuid4().hex
    task = partial(_run, name, timeout)
    if scheduler is None:
        executor = ThreadPoolExecutor(jobs)
        try:
            yield partial(_completed, partial(executor.submit, task), 2 * jobs, lambda: None)
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
            _close(name)
        return
    with _connect(scheduler) as client:
        window = 2 * max(sum(client.nthreads().values()), 1)  # the last worker may have left already
        try:
            yield partial(_completed, partial(client.submit, task, pure=False), window, _Watch(client, scheduler))
        except Exception as error:
            if isinstance(error, CancelledError) or type(error).__module__.startswith("distributed"):
                raise OSError(f"the cluster at {scheduler} was lost: {error!r}") from None
            raise
        finally:
            with suppress(Exception):  # the cluster may be gone
                client.run(_close, name)


class _Watch:
    """Makes a note each time that a cluster is found to have lost its last worker."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._had_workers = client, address, True

    def __call__(self) -> None:
        try:
            has_workers = bool(self._client.nthreads())
        except Exception:  # the scheduler itself is gone, which the jobs will report
            return
        if self._had_workers and not has_workers:
            note(
                f"the cluster at {self._address} has had no workers since {time.strftime('%H:%M:%S')}. The run waits, "
                "and goes on when one joins; if you stop it, the finished rows are kept"
            )
        self._had_workers = has_workers


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'slewbench[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        if not client.nthreads():
            note(f"the cluster at {address} has no workers; waiting up to {_FIRST_WORKER_S} s for one to join")
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        if others := set(client.run(_version).values()) - {__version__}:
            raise ImportError(f"they have slewbench {', '.join(others)}, not {__version__}")
    except Exception as error:  # Dask passes on whatever its workers raise
        client.close()
        raise InputError(f"the workers of {address} cannot take the run: {error}") from None
    return client
