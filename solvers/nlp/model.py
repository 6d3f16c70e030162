"""Hermite-Simpson collocation of a task, as a Pyomo model in SI units.

The coordinates are those of `task`. r is integrated exactly, so only q and g are collocated, on `segments` equal
parts of each interval. Whatever differs between two slews of one shape (the ends and the limits) is a variable
pinned by its bounds, so one model and one NL file serve them all.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from slewbench.problems.checks import Array
from slewbench.problems.slew import Slew
from slewbench.solvers.coordinates.goals import Cost, Goals
from slewbench.solvers.coordinates.task import Task

SMOOTHING = 1e-4
"""Norms are rounded off at zero over this many of their own units, as IPOPT needs derivatives."""
Vector = Sequence[Any]


def _times(matrix: Array, vector: Vector) -> list[Any]:
    return [sum(float(entry) * value for entry, value in zip(row, vector, strict=True) if entry) for row in matrix]


def _mix(*terms: tuple[Any, Vector]) -> list[Any]:
    return [sum(factor * vector[i] for factor, vector in terms) for i in range(len(terms[0][1]))]


def _cross(a: Vector, b: Vector) -> list[Any]:
    return [a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))]


class Collocation:
    """The model, with its variables and constraints in named blocks whose shapes `transcription` knows."""

    def __init__(self, task: Task, cost: Cost, segments: int) -> None:
        self.model = pyo.ConcreteModel()
        self.variables: dict[str, np.ndarray] = {}
        self.constraints: dict[str, list[Any]] = {}
        self._task, self._cost, self._segments = task, cost, segments
        nodes, actuators = task.mesh.nodes, task.spacecraft.actuators
        knots = (nodes - 1) * segments + 1
        self._duration = self._variable("duration") if cost.time else task.problem.duration  # type: ignore[union-attr]
        self._attitude = self._variable("attitude", knots, 4)
        self._free = self._variable("free_momentum", knots, 3) if task.coupled else np.zeros((knots, 3))
        self._points = self._variable("control_point", nodes + 1, actuators)
        self._torque = self._variable("torque", nodes, actuators)
        self._objective = [cost.time * self._duration]
        self._dynamics()
        self._ends()
        if not isinstance(task.problem, Slew):
            self._pointing()
        if task.limits.max_rate:
            self._rate_limit()
        if task.limits.electrical:
            self._electrical_limits()
        self.model.objective = pyo.Objective(expr=sum(self._objective))

    def _variable(self, name: str, *shape: int) -> Any:
        variable = pyo.Var(*(range(size) for size in shape))
        self.model.add_component(name, variable)
        block = np.empty(len(variable), dtype=object)
        for index, item in enumerate(variable.values()):
            block[index] = item
        self.variables[name] = block.reshape(shape)
        return self.variables[name] if shape else variable

    def _constrain(self, name: str, relations: list[Any]) -> None:
        constraint = pyo.Constraint(range(len(relations)), rule=lambda _, index: relations[index])
        self.model.add_component(name, constraint)
        self.constraints[name] = list(constraint.values())

    def _integral(self, interval: int, share: float) -> list[Any]:
        """r, `share` of the way through an interval."""
        start, _, end, _ = (stencil[interval] for stencil in self._task.mesh.stencils)
        weights = (1 - share) ** 2 * start + share**2 * end + [0, 2 * share * (1 - share), 0]
        return _mix(*((float(weight), self._points[interval + i]) for i, weight in enumerate(weights) if weight))

    def _rate(self, free: Vector, integral: Vector) -> list[Any]:
        inverse = self._task.spacecraft.inverse_inertia
        driven = _times(inverse @ self._task.spacecraft.torque_map, integral)
        return _mix((1, driven), (1, _times(inverse, free))) if self._task.coupled else driven

    def _node_rate(self, node: int) -> list[Any]:
        interval = min(node, self._task.mesh.nodes - 2)
        return self._rate(self._free[node * self._segments], self._integral(interval, node - interval))

    def _shared(self, expressions: list[Any]) -> list[Any]:
        """Named expressions, which the NL file holds once however often they are used."""
        return [self.model.shared.add(len(self.model.shared), expression) for expression in expressions]

    def _slope(self, state: Vector, integral: Vector) -> list[Any]:
        """The time derivative of (q, g)."""
        spacecraft = self._task.spacecraft
        vector, scalar, free = state[:3], state[3], state[4:]
        rate = self._shared(self._rate(free, integral))
        slope = _mix((0.5, _cross(vector, rate)), (0.5 * scalar, rate))
        slope.append(-0.5 * sum(v * w for v, w in zip(vector, rate, strict=True)))
        if self._task.coupled:
            slope += _cross(free if spacecraft.wheels else _mix((1, free), (1, integral)), rate)
        return slope

    def _dynamics(self) -> None:
        mesh, segments, coupled = self._task.mesh, self._segments, self._task.coupled
        self.model.shared = pyo.Expression(pyo.Any)
        states = np.hstack([self._attitude, self._free]) if coupled else self._attitude
        slope, defects = self._shared(self._slope(states[0], self._integral(0, 0))), []
        for knot in range(len(states) - 1):
            interval, part = divmod(knot, segments)
            h = self._duration * float(mesh.steps[interval] / segments)
            start, end = states[knot], states[knot + 1]
            end_slope = self._shared(self._slope(end, self._integral(interval, (part + 1) / segments)))
            middle = self._shared(_mix((0.5, start), (0.5, end), (h / 8, _mix((1, slope), (-1, end_slope)))))
            middle_slope = self._slope(middle, self._integral(interval, (part + 0.5) / segments))
            simpson = _mix((1, slope), (4, middle_slope), (1, end_slope))
            defects.append([defect == 0 for defect in _mix((1, end), (-1, start), (-h / 6, simpson))])
            slope = end_slope
        self._constrain("kinematics", [relation for row in defects for relation in row[:4]])
        self._constrain("gyroscopics", [relation for row in defects for relation in row[4:]])
        changes = (
            _mix((1, self._points[k + 1]), (-1, self._points[k]), (-span * self._duration, self._torque[k]))
            for k, span in enumerate(mesh.spans.tolist())
        )
        self._constrain("torque_integral", [change == 0 for row in changes for change in row])

    def _ends(self) -> None:
        wanted = self._variable("end_rate", 3)
        reached = self._node_rate(self._task.mesh.nodes - 1)
        self._constrain("terminal_rate", [rate == value for rate, value in zip(reached, wanted, strict=True)])
        if self._task.problem.end_attitude is not None:
            # The vector part of the error quaternion: four equalities would be rank deficient.
            target, end = self._variable("end_attitude", 4), self._attitude[-1]
            error = _mix((target[3], end[:3]), (-end[3], target[:3]), (-1, _cross(target[:3], end[:3])))
            self._constrain("terminal_attitude", [part == 0 for part in error])

    def _norms(self, name: str, errors: list[list[Any]], unit: float, weights: Array) -> None:
        """Charge for each error's norm, through an epigraph variable in `unit`s."""
        sizes = self._variable(name, len(errors))
        squares = [sum((part / unit) ** 2 for part in error) + SMOOTHING**2 for error in errors]
        self._constrain(
            f"{name}_bound", [square / size - size <= 0 for square, size in zip(squares, sizes, strict=True)]
        )
        self._objective += [float(weight * unit) * size for weight, size in zip(weights, sizes, strict=True)]

    def _pointing(self) -> None:
        cost, units = self._cost, self._cost.units

        def errors(goals: Goals, states: list[Any]) -> list[list[Any]]:
            return [_mix((1, state), (-1, value)) for state, value in zip(states, goals.values.tolist(), strict=True)]

        wanted, rates = cost.at_targets(self._task)
        attitudes = list(self._attitude[wanted.nodes * self._segments])
        self._norms("attitude_error", errors(wanted, attitudes), units.angle / 2, wanted.weights)
        self._norms("rate_error", errors(rates, [*map(self._node_rate, rates.nodes)]), units.rate, rates.weights)
        if cost.effort:
            spans = self._task.mesh.spans * self._duration
            unit = float(units.point.mean() / np.median(spans))
            self._norms("effort", self._torque.tolist(), unit, cost.effort * spans)

    def _rate_limit(self) -> None:
        limit, free = self._variable("max_rate"), self._free[:: self._segments]
        middles = (
            self._rate(_mix((0.5, free[k]), (0.5, free[k + 1])), self._points[k + 1]) for k in range(len(free) - 1)
        )
        self._constrain("rate_limit", [sum(part**2 for part in rate) - limit**2 <= 0 for rate in middles])

    def _electrical_limits(self) -> None:
        """`power` bounds the magnitude of each wheel's Bezier points of power, times the duration."""
        limits, rotors, forms = self._task.limits, self._task.spacecraft.rotor_inertia, self._task.mesh.power_forms
        assert rotors is not None
        sizes, relations = self._variable("power", len(forms.first), len(rotors)), []
        for (form, wheel), size in np.ndenumerate(sizes):
            points = self._points[forms.first[form] : forms.first[form] + 3, wheel]
            pairs = zip(points, _times(forms.matrices[form] / rotors[wheel], points), strict=True)
            (power,) = self._shared([sum(point * weighted for point, weighted in pairs)])
            relations += [power - size <= 0, -power - size <= 0]
        self._constrain("power_magnitude", relations)
        totals = [sum(row) for row in sizes]
        if limits.max_power:
            room = self._variable("max_power") * self._duration
            self._constrain("power_limit", [total - room <= 0 for total in totals])
        if limits.max_energy:
            energy = sum(weight * total for weight, total in zip(forms.weights.tolist(), totals, strict=True))
            self._constrain("energy_limit", [energy - self._variable("max_energy") <= 0])
