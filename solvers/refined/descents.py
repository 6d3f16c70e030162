"""`ptr`'s steps from a start that is all but an optimum, to a far finer tolerance."""

from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.ptr.rule import RatioTest
from slewbench.solvers.scp.loop import iterate
from slewbench.solvers.scp.plain import descend_plain
from slewbench.solvers.starts.families import Start
from slewbench.solvers.starts.search import Attempt

WEIGHT = 0.01
"""The trust region's first: about where `ptr`'s descents leave it."""
PLAIN_TOLERANCE, STAGED_TOLERANCE = 2e-8, 1e-6
"""The share of the objective that a step must promise. The cone programme's own error hides anything less."""
EXPECTED_GAIN = 1e-4
"""About the most that a round gains. It sets how exactly the first subproblem is solved."""
PATIENCE = 12
"""Steps, after which a descent is crawling."""
LEAST_WEIGHT = 1e-5
"""Under `ptr`'s, as what is left to gain lies along the flattest directions."""
MAX_ITERATIONS = 60
"""Ten times what a descent usually takes."""


def is_plain(task: Task) -> bool:
    """Whether the chain QP serves."""
    return task.problem.objective.free_duration and not task.imposed


def descend(phases: Phases, task: Task, start: Start, incumbent: float) -> Attempt:
    """Take a start to its local optimum."""
    if is_plain(task):
        rule = RatioTest(WEIGHT, PLAIN_TOLERANCE, incumbent, LEAST_WEIGHT)
        status, plan, objective, history, message, flyable = descend_plain(
            task, start.plan, rule, MAX_ITERATIONS, phases, EXPECTED_GAIN
        )
        return Attempt(status, plan, objective, len(history), message, history, flyable)
    from slewbench.solvers.ptr.sparse import Staged

    with phases.timing("transcription"):
        staged = Staged(task, start.plan, phases, STAGED_TOLERANCE)
        first = staged.start(start.plan, near=True)
    rule = RatioTest(WEIGHT, STAGED_TOLERANCE, incumbent, LEAST_WEIGHT, PATIENCE)
    status, stage, objective, history, message, flyable = iterate(staged.advance, first, rule, MAX_ITERATIONS)
    return Attempt(status, staged.plan(stage), float(objective), len(history), message, history, flyable)
