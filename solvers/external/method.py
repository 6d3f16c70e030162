"""A program as a method: started once, and again after any failure, which costs the one problem."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count as counting
from pathlib import Path
from time import perf_counter

from slewbench.problems.checks import count, positive
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.solvers.external.process import Launch, Process, ProgramError
from slewbench.solvers.external.replies import Greeting, Message, read_greeting, read_reply, solution_of
from slewbench.solvers.external.requests import needs, request_line
from slewbench.solvers.protocol import Phases, Solution, Status
from slewbench.solvers.starts.families import MAX_STARTS, initial_guesses


class Conversation(threading.local):
    """What lasts between the calls of a method: the running program, and how the set-up of a problem went.

    Each thread has its own, and so its own process, which ends with the thread.
    """

    def __init__(self) -> None:
        self.process: Process | None = None
        self.greeting = Greeting("the program", frozenset(), frozenset())
        self.prepared: Problem | None = None
        self.refusal: Solution | None = None
        self._numbers = counting(1)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy starts afresh."""
        return Conversation, ()

    def begin(self, launch: Launch, timeout: float) -> None:
        """Start the program and hear its greeting, unless it is running."""
        if self.process is None or not self.process.alive:
            self.end()
            self.process = Process(launch)
            self.greeting = read_greeting(self.process.exchange(b"", timeout))

    def ask(
        self, task: str, problem: Problem, starts: list[Trajectory], tolerances: Tolerances, timeout: float
    ) -> tuple[Message, float]:
        """The reply, and the seconds from our first byte to its last."""
        assert self.process is not None
        number = next(self._numbers)
        request = request_line(number, task, problem, starts, tolerances)
        began = perf_counter()
        line = self.process.exchange(request, timeout)
        elapsed = perf_counter() - began
        return read_reply(line, number), elapsed

    def end(self) -> None:
        """Kill the program, with all that it started."""
        if self.process is not None:
            self.process.stop()
        self.process = None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Turn the program's failure into `refusal`. After that or an interruption, it may be out of step with us."""
        try:
            yield
        except ProgramError as error:
            words = self.process.last_words() if self.process else ""
            self.refusal = Solution(error.status, message=f"{error}. It last printed: {words}" if words else str(error))
            self.end()
        except BaseException:
            self.end()
            raise


@dataclass(frozen=True)
class Program:
    """The method that `program:...` names.

    Attributes:
        starts: how many of the shared starts it is sent, if it wants them; 0 gives the default ones.
        timeout_s, setup_timeout_s: for an answer; and for the greeting or a set-up. The defaults are under a run's,
            which kills the worker, and so loses what the program last printed.
    """

    _name: str
    _launch: Launch
    _sources: tuple[Path, ...]
    starts: int = 0
    timeout_s: float = 540.0
    setup_timeout_s: float = 420.0
    _talk: Conversation = field(default_factory=Conversation, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        count("starts", self.starts, 0, MAX_STARTS)
        positive("timeout_s", self.timeout_s)
        positive("setup_timeout_s", self.setup_timeout_s)

    @property
    def name(self) -> str:
        """The label in tables. It is not the greeting's, since a run needs it before anything is started."""
        return self._name

    def sources(self) -> list[Path]:
        """The files that its answers depend on."""
        return list(dict.fromkeys(self._sources))

    def prepare(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> None:
        """Start the program, and have it set up. A failure is kept for `solve` to report, so that it is met once."""
        talk = self._talk
        if talk.prepared is problem:
            return
        talk.prepared = talk.refusal = None
        with talk.guarded():
            talk.begin(self._launch, self.setup_timeout_s)
            talk.refusal = self._declined(problem) or self._set_up(problem, tolerances)
        talk.prepared = problem

    def _declined(self, problem: Problem) -> Solution | None:
        title, supports, _ = self._talk.greeting
        if lacking := [name for name in dict.fromkeys(needs(problem)) if name not in supports]:
            return Solution(Status.DECLINED, message=f"{title} does not support {', '.join(lacking)}")
        return None

    def _set_up(self, problem: Problem, tolerances: Tolerances) -> Solution | None:
        """The program's refusal, if its reply to the set-up has a status."""
        self._starts(problem)  # loads our compiled code, which is set-up for every method
        if "setup" not in self._talk.greeting.wants:
            return None
        said, _ = self._talk.ask("setup", problem, [], tolerances, self.setup_timeout_s)
        if "status" not in said:
            return None
        refusal = solution_of(said, problem.spacecraft, Phases(), 0.0)
        if refusal.trajectory is not None:
            raise ProgramError("it answered the problem in its set-up, which is not timed as a solve")
        return refusal

    def _starts(self, problem: Problem) -> list[Trajectory]:
        return initial_guesses(problem, self.starts) if "starts" in self._talk.greeting.wants else []

    def solve(self, problem: Problem, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Solution:
        """Make the starts, send them with the problem, and read the answer."""
        self.prepare(problem, tolerances)
        talk, phases = self._talk, Phases()
        talk.prepared = None
        if talk.refusal is None:
            with talk.guarded():
                with phases.timing("guess"):
                    starts = self._starts(problem)
                began = perf_counter()
                said, elapsed = talk.ask("solve", problem, starts, tolerances, self.timeout_s)
                solution = solution_of(said, problem.spacecraft, phases, elapsed)
                return replace(solution, uncounted_s=perf_counter() - began - elapsed)
        assert talk.refusal is not None
        return talk.refusal
