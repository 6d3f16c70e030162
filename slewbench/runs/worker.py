"""Worker processes. Each solve happens in one, so a solver that hangs or crashes costs a row and nothing more.

A worker and its owner exchange pickles over a private pipe; no file is ever unpickled.
"""

import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from contextlib import suppress
from functools import cache
from time import perf_counter
from typing import IO, Any

from slewbench.compiling import notice
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.notes import InputNote
from slewbench.runs.jobs import Job, Record, failure, perform_batch
from slewbench.solvers.protocol import Status
from slewbench.solving import solve
from slewbench.threads import ONE_THREAD

SETUP_TIMEOUT_S = 900.0
_BOOT = "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; from slewbench.runs.worker import serve; serve()"
"""Imports make many objects and no garbage, so the collector waits for `serve`."""
_COMPILING = "compiling"
"""A worker's word that it has begun to compile. Its owner says so, once for all its workers."""


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe is not None
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    """Do the jobs that come on standard input, until it closes."""
    gc.freeze()
    gc.enable()
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a solver prints must stay out of the pipe
    warnings.simplefilter("ignore", InputNote)  # the owner has read the same input, and made its notes
    notice.say = cache(lambda: _send(answers, _COMPILING))
    silence = open(os.devnull, "w")  # noqa: PTH123, SIM115
    with suppress(EOFError, BrokenPipeError):
        while True:
            batch, timeout = pickle.load(jobs)

            def prepared(timeout: float = timeout) -> None:
                _warm_up()
                _send(answers, None)
                # Should the owner be killed while a solver hangs, the worker still ends.
                faulthandler.dump_traceback_later(timeout + 5, exit=True, file=silence)

            records = perform_batch(batch, prepared)
            faulthandler.cancel_dump_traceback_later()
            _send(answers, records)
    os._exit(0)


@cache
def _warm_up() -> None:
    """Load the referee, and spare every later solve a search for garbage among the libraries' objects."""
    solve(Slew.about((1, 0, 0), angle_deg=1), "eigenaxis")
    gc.freeze()


class Worker:
    """A process that does batches of jobs, and is replaced when it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._late = self._closed = False

    def run(self, jobs: list[Job], timeout: float) -> list[Record]:
        """The jobs' records. The first set-up has its own time; a batch that fails is done again job by job."""
        self._late, began = False, perf_counter()
        if self._process is None or self._process.poll() is not None:
            self._start()
        assert self._process is not None
        allowed = max(timeout, SETUP_TIMEOUT_S)
        try:
            _send(self._process.stdin, (jobs, timeout))
            if (records := self._receive(allowed)) is None:
                began, allowed = perf_counter(), timeout
                records = self._receive(timeout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            seconds, code = perf_counter() - began, self._stop()
            if len(jobs) > 1:
                return [record for job in jobs for record in self.run([job], timeout)]
            if self._late:
                return [failure(jobs[0], Status.TIMEOUT, f"stopped at the time limit of {allowed:g} s", seconds)]
            cause = f"signal {signal.strsignal(-code) or -code}" if code < 0 else f"exit code {code}"
            return [failure(jobs[0], Status.CRASHED, f"its process ended with {cause}", seconds)]
        if self._late:  # the answer and the limit came together
            self._stop()
        return records

    def _start(self) -> None:
        if self._closed:
            raise RuntimeError("the worker is closed")
        # In a session of its own, so that Ctrl-C reaches the owner alone and is never recorded as a crash.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            start_new_session=True,
        )

    def _receive(self, timeout: float) -> Any:
        assert self._process is not None and self._process.stdout is not None
        alarm = threading.Timer(timeout, self._expire)
        alarm.daemon = True
        alarm.start()
        try:
            while (message := pickle.load(self._process.stdout)) == _COMPILING:
                notice.say()
            return message
        finally:
            alarm.cancel()

    def _expire(self) -> None:
        self._late = True
        self._kill()

    def _kill(self) -> None:
        """End the process, and any executable that it started."""
        if (process := self._process) and process.returncode is None:
            with suppress(OSError, AttributeError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()

    def _stop(self) -> int:
        self._kill()
        process = self._process
        assert process is not None
        for pipe in (process.stdin, process.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]
        return process.wait()

    def close(self) -> None:
        """End the process for good. It may be called from another thread, during a job."""
        self._closed = True
        self._kill()
        if self._process:
            self._process.wait()
