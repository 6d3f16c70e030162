"""A task's cost and its natural units, shared by `nlp` and `ptr`.

Every wish about a target's attitude or rate is a goal, which costs `weight` x max(|error| - `allowance`, 0). A term of
the penalty form has no allowance. A bound has a weight so large that it is met if it can be; if it cannot, the solver
still converges, to the least violation, and so shows which targets are out of reach.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.objectives import LEAST_ENERGY
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.problems.maneuvers.schedule import DWELL_EPS_Q, DWELL_EPS_W
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task

PENALTY = 1e3
"""The price of missing a constraint by one unit, in units of the dearest thing that missing it could save."""
_OUTRANK = 100
"""How much dearer it is to miss an end or break a constraint than to miss a bound on a target, or every target."""
_NULL_SPACE_PRICE = 2e-5
"""The share of a slew's duration that it costs to spin the wheels against each other by their unit over that time.
It breaks ties: a torque that saves any time to speak of is used all the same."""
_LEAST_ROOM = 1e-6
"""A bound of zero, or near it, is held to the standard of a terminal condition, which is a little looser than this."""
_EASIEST = 2.0
"""A slew's control points are scaled as if it were about the hardest axis, unless its own is this much easier still."""
_MARGIN = 2e-4, 5e-7
"""How far inside eps_q and eps_w to aim, relative and absolute, so that integration error stays within them."""


class Units(NamedTuple):
    """Sizes that bring the unknowns near 1: rad, rad/s, N m s of body and of each actuator, and cost a node.

    `leg` is the angle (rad) over which a path varies smoothly. For a schedule that can be many of its steps.
    """

    angle: float
    rate: float
    momentum: float
    point: Array
    cost: float
    leg: float


class Goals(NamedTuple):
    """Wanted quaternions or rates at some nodes. If `required`, they are bounds, `room` past the allowance."""

    name: str
    nodes: np.ndarray
    values: Array
    weight: float
    allowance: float = 0.0
    required: bool = False
    room: float = np.inf

    @property
    def on_rate(self) -> bool:
        """Whether the values are body rates, and not quaternions."""
        return self.values.shape[1] == 3

    def unit(self, units: Units) -> float:
        """The size that brings their errors near 1."""
        return units.rate if self.on_rate else units.angle / 2

    def misses(self, attitudes: Array, rates: Array) -> Array:
        """How far each error is past its allowance, from the states at all nodes."""
        errors = (rates if self.on_rate else attitudes)[self.nodes] - self.values
        return np.maximum(np.linalg.norm(errors, axis=1) - self.allowance, 0)


class Cost(NamedTuple):
    """`time` x duration + `energy` x the wheels' energy + `effort` x integral of |u| + the goals.

    Attributes:
        penalty: the price of one unit of virtual control, at an end or on a constraint.
        null_space: half the sum of the squares of these blends of each change of control point, over the root of its
            span, is added to the cost. They are the ways to turn the wheels that do not turn the body.
    """

    units: Units
    penalty: float
    null_space: Array
    time: float = 0.0
    energy: float = 0.0
    effort: float = 0.0
    goals: tuple[Goals, ...] = ()

    def objective(self, task: Task, plan: Plan) -> float:
        """The problem's own objective, with no penalty in it."""
        if self.time or self.energy:
            return plan.duration if self.time else task.energy(plan)
        total = self.effort * np.linalg.norm(np.diff(plan.points, axis=0), axis=1).sum()
        rates = task.rates(plan)
        for goals in self.goals:
            total += 0.0 if goals.required else goals.weight * goals.misses(plan.attitudes, rates).sum()
        return float(total)

    def shortfall(self, task: Task, plan: Plan) -> float:
        """The worst miss of a required goal, in quaternion error or in rad/s."""
        misses = (goals.misses(plan.attitudes, task.rates(plan)) for goals in self.goals if goals.required)
        return max((float(each.max()) for each in misses), default=0.0)


def cost_of(task: Task, guess: Plan) -> Cost:
    """The cost, scaled by the size of a guess. Quaternions take the guess's signs."""
    problem, spacecraft = task.problem, task.spacecraft
    step, shape = guess.duration / (task.mesh.nodes - 1), geometry(spacecraft)
    rates = task.rates(guess)
    squares = np.einsum("ij,ij->i", rates, rates)
    fastest = sqrt(squares[peak := squares.argmax()])

    def units(rate: float, spin_up: float, angle: float, cost: float, leg: float) -> Units:
        return Units(angle, rate, rate * shape.mean_moment, spacecraft.max_torque * spin_up, cost, leg)

    if isinstance(problem, Pointing):
        rate = float(np.clip(fastest, 1e-2 * shape.acceleration * step, shape.acceleration * step))
        leg = rate * max(step, guess.duration / (len(problem.schedule) + 1) / np.pi)
        return _pointing_cost(task, problem, guess, units(rate, rate / shape.acceleration, rate * step, 0.0, leg))
    along = max(map(abs, (shape.envelope.acceleration_faces @ rates[peak]).tolist()))
    angle, spin_up = fastest * guess.duration / 2, min(fastest / shape.acceleration, _EASIEST * along)
    sizes = units(fastest, spin_up, angle, step, angle)
    if problem.objective is LEAST_ENERGY:
        assert spacecraft.rotor_inertia is not None
        energy = max(task.energy(guess), float(sizes.point**2 @ (1 / spacecraft.rotor_inertia)) / PENALTY)
        sizes = sizes._replace(cost=energy / (task.mesh.nodes - 1))
        return Cost(sizes, PENALTY * energy, shape.null_space[:0], energy=1.0)
    price = _NULL_SPACE_PRICE * task.tie_break * guess.duration
    null_space = sqrt(2 * price) * shape.null_space / sizes.point if price else shape.null_space[:0]
    return Cost(sizes, PENALTY * guess.duration, null_space, time=1.0)


def _near(task: Task, attitudes: Array, guessed: Array) -> Array:
    relative = attitudes @ task.to_inertial.T
    return np.where((relative * guessed).sum(axis=1, keepdims=True) < 0, -relative, relative)


def _pointing_cost(task: Task, problem: Pointing, guess: Plan, units: Units) -> Cost:
    (w_q, gamma, effort), nodes, schedule = problem.cost_weights, problem.target_nodes, problem.schedule
    nodes = np.searchsorted(task.mesh.tau, problem.node_times[nodes] / problem.duration)  # the mesh may be coarser
    prices = [price for price in (w_q * units.angle, gamma * units.rate, effort * units.point.mean()) if price] or [1.0]
    units = units._replace(cost=float(np.sqrt(min(prices) * np.median(prices))))
    bound_price = PENALTY * max(prices)
    attitudes = _near(task, schedule.attitudes, guess.attitudes[nodes])
    prices_of_bounds = 2 * bound_price / units.angle, bound_price / units.rate
    goals = [
        _goals("attitude_error", nodes, attitudes, w_q, problem.eps_q, prices_of_bounds[0]),
        _goals("rate_error", nodes, schedule.rates, gamma, problem.eps_w, prices_of_bounds[1]),
    ]
    if (held := schedule.in_dwell).any():
        goals += [
            _goals("dwell_attitude_error", nodes[held], attitudes[held], 0, DWELL_EPS_Q, prices_of_bounds[0]),
            _goals("dwell_rate_error", nodes[held], schedule.rates[held], 0, DWELL_EPS_W, prices_of_bounds[1]),
        ]
    priced = tuple(item for item in goals if item.weight)
    return Cost(units, _OUTRANK * bound_price, np.zeros((0, task.spacecraft.actuators)), effort=effort, goals=priced)


def _goals(name: str, nodes: np.ndarray, values: Array, weight: float, bound: float | None, price: float) -> Goals:
    if bound is None:
        return Goals(name, nodes, values, weight)
    allowance = max(bound - max(_MARGIN[0] * bound, min(_MARGIN[1], bound / 20)), 0)
    return Goals(name, nodes, values, price, allowance, required=True, room=max(bound - allowance, _LEAST_ROOM - bound))
