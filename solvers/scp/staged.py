"""PTR steps for schedules and for slews under operating limits: multiple shooting, as a sparse cone programme.

The unknowns are steps in attitude (three, in body axes), free momentum, control points and duration. The states
are free to follow the linearised dynamics, so virtual control is needed on the goals and limits alone.
"""

from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.goals import Goals, cost_of
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp import conic
from slewbench.solvers.scp.conic import FIXED, Columns, Programme, Rows, Term
from slewbench.solvers.scp.defects import defects
from slewbench.solvers.scp.loop import Step
from slewbench.solvers.starts.calibration import bounds, rate_points

_DRIFT = 1e-7
"""Radians that the defects may add up to."""
_NEGLIGIBLE = 1e-4
"""The error allowed in any other linearised constraint, in its own unit."""
_WILD = 0.1
"""A defect, in radians, past which a step is refused whatever it seems to gain."""
_LIMIT_RANK = 100
"""How much dearer it is to break an operating limit than to miss a target."""


class Stage(NamedTuple):
    """A plan, the programme linearised about it, and the slack variables that came with it."""

    plan: Plan
    programme: Programme
    slacks: Array


class Staged:
    """One task, scaled by the size of one guess."""

    def __init__(self, task: Task, guess: Plan, phases: Phases, firmness: float) -> None:
        self._task, self._phases = task, phases
        self._cost = cost = cost_of(task, guess, firmness)
        units, nodes, actuators = cost.units, task.mesh.nodes, task.spacecraft.actuators
        self._columns = columns = Columns()
        bend = min(units.angle, 1.0)  # the kinematics bend in proportion to the angle

        def states(rows: int, width: int, unit: Array | float, stiffness: float) -> np.ndarray:
            return np.vstack([np.full(width, FIXED), columns.take((rows - 1, width), unit, stiffness=stiffness)])

        self._turns = states(nodes, 3, units.angle, bend)
        self._free = states(nodes, 3, units.momentum, bend) if task.coupled else np.full((nodes, 3), FIXED)
        self._points = states(nodes + 1, actuators, units.point, bend if not task.limits.electrical else 1.0)
        self._duration = np.full((1, 1), FIXED)
        if cost.time:
            self._duration = columns.take((1, 1), guess.duration, price=cost.time, stiffness=nodes * bend / 10)
        self._primary = len(columns.units)

        def misses(goals: Goals, unit: float) -> np.ndarray:
            return columns.take((len(goals.nodes), 1), unit, price=goals.weights[:, None])

        self._attitude_misses, self._rate_misses = misses(cost.attitude, units.angle / 2), misses(cost.rate, units.rate)
        self._efforts = columns.take((nodes if cost.effort else 0, 1), units.point.mean(), price=cost.effort)
        price = cost.penalty * (1 if cost.time else _LIMIT_RANK)
        self._excess = {name: columns.take((1, 1), 1.0, price=price) for name in bounds(task, guess)}
        if task.limits.electrical:
            self._power_unit = (task.limits.max_power or np.inf) * guess.duration
            self._power_unit = min(self._power_unit, task.limits.max_energy or np.inf)
            self._powers = columns.take((3 * nodes - 2, actuators), self._power_unit)
        required = [self._attitude_misses[cost.attitude.required], self._rate_misses[cost.rate.required]]
        self._virtual = np.concatenate([*required, *self._excess.values()]).ravel()
        self._nominal_duration = guess.duration
        with phases.timing("transcription"):
            self.first = Stage(guess, self._linearise(guess), np.zeros(len(columns.units)))

    def _linearise(self, plan: Plan) -> Programme:
        rows = Rows(self._columns)
        self._dynamics(rows, plan)
        self._actuators(rows, plan)
        self._goals(rows, plan)
        if self._task.limits.max_rate:
            self._rate_limit(rows, plan, self._task.limits.max_rate)
        if self._task.limits.electrical:
            self._electrical_limits(rows, plan)
        return rows.programme()

    def _dynamics(self, rows: Rows, plan: Plan) -> None:
        found, units = defects(self._task, plan), self._cost.units
        size = 6 if self._task.coupled else 3
        states = np.hstack([self._turns, self._free])
        points = np.hstack([self._points[:-2], self._points[1:-1], self._points[2:]])
        rows.add(
            "zero",
            found.values[:, :size],
            np.repeat([units.angle, units.momentum], 3)[:size],
            (states[:-1], found.by_state[:, :size]),
            (states[1:], found.by_next_state[:, :size]),
            (points, found.by_points[:, :size]),
            (self._duration, found.by_duration[:, :size, None]),
        )

    def _actuators(self, rows: Rows, plan: Plan) -> None:
        spacecraft, points = self._task.spacecraft, self._points
        changes, each = np.diff(plan.points, axis=0), np.eye(spacecraft.actuators)
        reach = self._task.mesh.spans[:, None] * spacecraft.max_torque
        terms: tuple[Term, ...]
        for sign in (1, -1):
            terms = (points[1:], -sign * each), (points[:-1], sign * each), (self._duration, reach[..., None])
            rows.add("positive", reach * plan.duration - sign * changes, reach * self._nominal_duration, *terms)
            if spacecraft.wheels:
                room = spacecraft.max_momentum - sign * plan.points[1:]
                rows.add("positive", room, spacecraft.max_momentum, (points[1:], -sign * each))
        if self._cost.effort:
            terms = (points[1:], each), (points[:-1], -each)
            _norm(rows, 0.0, (self._efforts, 1.0), changes, self._cost.units.point.mean(), *terms)

    def _rate_terms(self, free: np.ndarray, points: np.ndarray, shares: Array | float) -> list[Term]:
        """The rate's derivatives, where g is the mean of two rows of `free` and r a blend of two of `points`."""
        inverse = self._task.spacecraft.inverse_inertia
        effect, shares = inverse @ self._task.spacecraft.torque_map, np.reshape(shares, (-1, 1, 1))
        return [
            *((self._free[rows], inverse / 2) for rows in free),
            (self._points[points[0]], shares * effect),
            (self._points[points[1]], (1 - shares) * effect),
        ]

    def _goals(self, rows: Rows, plan: Plan) -> None:
        def add(goals: Goals, states: Array, misses: np.ndarray, *terms: Term) -> None:
            unit, allowed = self._columns.units[misses], goals.allowances > 0
            _norm(rows, goals.allowances, (misses, 1.0), states[goals.nodes] - goals.values, unit, *terms)
            rows.add("positive", 0 * unit[allowed], unit[allowed], (misses[allowed], 1.0))

        cost = self._cost
        nodes = cost.attitude.nodes
        turning = quaternion.left_matrix(plan.attitudes[nodes])[..., :3] / 2
        add(cost.attitude, plan.attitudes, self._attitude_misses, (self._turns[nodes], turning))
        nodes = cost.rate.nodes
        terms = self._rate_terms(np.array([nodes, nodes]), np.array([nodes, nodes + 1]), self._task.mesh.blend[nodes])
        add(cost.rate, self._task.rates(plan), self._rate_misses, *terms)

    def _rate_limit(self, rows: Rows, plan: Plan, limit: float) -> None:
        starts = np.arange(self._task.mesh.nodes - 1)
        terms = self._rate_terms(np.array([starts, starts + 1]), np.array([starts + 1, starts + 1]), 1.0)
        _norm(rows, limit, (self._excess["max_rate"], limit), rate_points(self._task, plan), limit, *terms)
        rows.add("positive", np.zeros((1, 1)), 1.0, (self._excess["max_rate"], 1.0))

    def _electrical_limits(self, rows: Rows, plan: Plan) -> None:
        """`_powers` bounds the magnitude of each wheel's Bezier points of power, times the duration."""
        mesh, limits, rotors = self._task.mesh, self._task.limits, self._task.spacecraft.rotor_inertia
        assert rotors is not None
        terms: tuple[Term, ...]
        values, gradients = mesh.power_points(plan.points)
        values, gradients = (values / rotors).reshape(-1, 1), (gradients / rotors).mT.reshape(-1, 1, 3)
        points = self._points[mesh.power_forms.first[:, None] + np.arange(3)].mT.reshape(-1, 3)
        for sign in (1, -1):
            terms = (self._powers.reshape(-1, 1), 1.0), (points, sign * gradients)
            rows.add("positive", sign * values, self._power_unit, *terms)
        if limits.max_power:
            unit, room = limits.max_power * self._nominal_duration, limits.max_power * plan.duration
            terms = (self._powers, -1.0), (self._duration, limits.max_power), (self._excess["max_power"], unit)
            rows.add("positive", np.full((len(self._powers), 1), room), unit, *terms)
        if limits.max_energy:
            weights = np.repeat(mesh.power_forms.weights, len(rotors))
            terms = (self._powers.reshape(1, -1), -weights), (self._excess["max_energy"], limits.max_energy)
            rows.add("positive", np.full((1, 1), limits.max_energy), limits.max_energy, *terms)
        for name in sorted(self._excess.keys() - {"max_rate"}):
            rows.add("positive", np.zeros((1, 1)), 1.0, (self._excess[name], 1.0))

    def advance(self, old: Stage, weight: float) -> tuple[Stage, Step]:
        """One step, judged by the Lagrangian at the subproblem's own multipliers."""
        columns, units, model = self._columns, self._cost.units, old.programme
        prices, curvature = columns.prices / units.cost, weight * columns.stiffness
        with self._phases.timing("solver"):
            solution, multipliers = conic.solve(model, prices, curvature, 1e-7)
        with self._phases.timing("transcription"):
            plan = self._moved(old.plan, np.append(solution * columns.units, 0.0))
            slacks = np.concatenate([np.zeros(self._primary), solution[self._primary :]])
            new = Stage(plan, self._linearise(plan), slacks)
            surprise = new.programme.values + new.programme.jacobian @ slacks - model.values - model.jacobian @ solution
            # What the old point left unused of each inequality, at today's prices, is there to be gained.
            spare = multipliers * (model.values + model.jacobian @ old.slacks)
            first_cone = model.zeros + model.positives
            cones = np.add.reduceat(spare, first_cone + np.cumsum(model.cone_sizes) - model.cone_sizes)
            moved = float(curvature @ solution**2)
            predicted = moved + spare[model.zeros : first_cone].clip(0).sum() + cones.clip(0).sum()
            drift = np.abs(surprise[: model.zeros]) * units.angle
            achieved = predicted + multipliers @ surprise if drift.max() < _WILD else -predicted
            objective = self._cost.objective(self._task, plan)
            virtual = float(prices[self._virtual] @ solution[self._virtual].clip(0))
            size = objective / units.cost + virtual + 1
            defect = max(
                np.abs(new.programme.values[: model.zeros]).sum() * units.angle / _DRIFT,
                np.abs(surprise).max() / _NEGLIGIBLE,
            )
        return new, Step(
            objective, virtual * units.cost, moved * units.cost / 2, predicted / size, achieved / size, defect
        )

    def _moved(self, plan: Plan, step: Array) -> Plan:
        """The plan after a step in SI units, whose last entry, a zero, stands for every fixed column."""
        return Plan(
            plan.duration + float(step[self._duration[0, 0]]),
            quaternion.multiply(plan.attitudes, quaternion.from_rotation_vector(step[self._turns])),
            plan.free + step[self._free],
            plan.points + step[self._points],
        )

    def plan(self, stage: Stage) -> Plan:
        """The plan of a stage."""
        return stage.plan

    def feasible(self, stage: Stage) -> bool:
        """Whether a converged stage does without virtual control."""
        return bool(stage.slacks[self._virtual].max() < _NEGLIGIBLE)


def _norm(
    rows: Rows, bound: Array | float, slack: tuple[np.ndarray, float], values: Array, unit: Array | float, *terms: Term
) -> None:
    """Constrain |values| <= bound + slack."""
    width = values.shape[1]
    lowered = [(where, np.eye(width + 1, width, -1) @ slopes) for where, slopes in terms]
    head = slack[0], slack[1] * np.eye(width + 1, 1)
    rows.add("norm", np.column_stack([np.broadcast_to(bound, len(values)), values]), unit, head, *lowered)
