"""A task's cost and its natural units, shared by `nlp` and `ptr`.

Every wish about attitude or rate is a goal, which costs `weight` x max(|error| - `allowance`, 0). A term of the
penalty form has no allowance. A constraint has a weight so large that it is met if it can be; if it cannot, the
solver still converges, to the least violation, and so shows which targets are out of reach.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.pointing import Pointing
from slewbench.problems.slew import Slew
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task

PENALTY = 1e3
"""The price of missing a constraint by one unit, in units of the dearest thing that missing it could save."""
_MARGIN = 2e-4, 5e-7
"""How far inside eps_q and eps_w to aim, relative and absolute, so that integration error stays within them."""


class Units(NamedTuple):
    """Sizes that bring the unknowns near 1: rad, rad/s, N m s of body and of each actuator, and cost a node."""

    angle: float
    rate: float
    momentum: float
    point: Array
    cost: float


class Goals(NamedTuple):
    """Wanted quaternions or rates at some nodes, one a row. `required` marks the constraints."""

    nodes: np.ndarray
    values: Array
    weights: Array
    allowances: Array
    required: np.ndarray

    def misses(self, states: Array) -> Array:
        """How far each error is past its allowance."""
        return np.maximum(np.linalg.norm(states[self.nodes] - self.values, axis=1) - self.allowances, 0)


class Cost(NamedTuple):
    """`time` x duration + `effort` x integral of |u| + the goals. `penalty` prices one unit of violation."""

    time: float
    effort: float
    attitude: Goals
    rate: Goals
    units: Units
    penalty: float

    def objective(self, task: Task, plan: Plan) -> float:
        """The problem's own objective, with no penalty in it."""
        total = self.time * plan.duration + self.effort * np.linalg.norm(np.diff(plan.points, axis=0), axis=1).sum()
        for goals, states in ((self.attitude, plan.attitudes), (self.rate, task.rates(plan))):
            total += (goals.weights * goals.misses(states))[~goals.required].sum()
        return float(total)

    def at_targets(self, task: Task) -> tuple[Goals, Goals]:
        """The attitude and rate goals without those of the end, which come last."""
        end = None if task.problem.end_attitude is None else -1
        return Goals._make(part[:end] for part in self.attitude), Goals._make(part[:-1] for part in self.rate)

    def shortfall(self, task: Task, plan: Plan) -> float:
        """The worst miss of a required goal, in quaternion error or in rad/s."""
        pairs = ((self.attitude, plan.attitudes), (self.rate, task.rates(plan)))
        return max(float(goals.misses(states)[goals.required].max(initial=0)) for goals, states in pairs)


def cost_of(task: Task, guess: Plan, firmness: float = 1.0) -> Cost:
    """The cost, with the end rate `firmness` times as dear as usual. Quaternions take the guess's signs."""
    problem, last = task.problem, np.array([task.mesh.nodes - 1])
    units = _units(task, guess)
    attitude, rate = [], []
    if isinstance(problem, Slew):
        time, effort, penalty = 1.0, 0.0, PENALTY * guess.duration
    else:
        time, (w_q, gamma, effort) = 0.0, problem.cost_weights
        penalty = PENALTY * max(units.cost, w_q * units.angle, gamma * units.rate, effort * float(units.point.mean()))
        nodes, schedule = problem.target_nodes, problem.schedule
        attitude.append(_goals(nodes, schedule.attitudes, w_q, problem.eps_q, 2 * penalty / units.angle))
        rate.append(_goals(nodes, schedule.rates, gamma, problem.eps_w, penalty / units.rate))
    # The ends outrank required targets, so that an impossible schedule still ends as asked.
    firm = penalty * (30 if any(goals.required.any() for goals in attitude + rate) else 1)
    if problem.end_attitude is not None:
        attitude.append(_goals(last, problem.end_attitude[None], 0, 0.0, 2 * firm / units.angle))
    if firm == penalty and not time:
        firm /= 30  # missing the end rate helps only the last few targets, and a lower price is better conditioned
    rate.append(_goals(last, problem.end_rate[None], 0, 0.0, firmness * firm / units.rate))
    wanted, rates = (Goals(*map(np.concatenate, zip(*parts, strict=True))) for parts in (attitude, rate))
    values = quaternion.multiply(quaternion.conjugate(problem.start_attitude), wanted.values)
    values[(values * guess.attitudes[wanted.nodes]).sum(axis=1) < 0] *= -1
    return Cost(time, effort, wanted._replace(values=values), rates, units, penalty)


def _goals(nodes: np.ndarray, values: Array, weight: float, bound: float | None, penalty: float) -> Goals:
    if bound is None and not weight:
        nodes, values = nodes[:0], values[:0]
    allowance = 0.0 if bound is None else max(bound - max(_MARGIN[0] * bound, min(_MARGIN[1], bound / 20)), 0)
    each = np.ones(len(nodes))
    return Goals(
        nodes,
        values,
        each * (weight if bound is None else penalty),
        each * allowance,
        np.full(len(nodes), bound is not None),
    )


def _units(task: Task, guess: Plan) -> Units:
    spacecraft, problem = task.spacecraft, task.problem
    acceleration = geometry(spacecraft).acceleration
    step = guess.duration / (task.mesh.nodes - 1)
    fastest = float(np.linalg.norm(task.rates(guess), axis=1).max())
    if isinstance(problem, Pointing):
        rate = float(np.clip(fastest, 1e-2 * acceleration * step, acceleration * step))
        angle = rate * step
    else:
        rate, angle = fastest, fastest * guess.duration / 2
    point = spacecraft.max_torque * rate / acceleration
    cost = step
    if isinstance(problem, Pointing):
        w_q, gamma, rho = problem.cost_weights
        prices = [price for price in (w_q * angle, gamma * rate, rho * float(point.mean())) if price] or [1.0]
        cost = float(np.sqrt(min(prices) * np.median(prices)))
    return Units(angle, rate, rate * float(np.trace(spacecraft.inertia)) / 3, point, cost)
