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
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.constraints.energy import symbolic_sizes
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.cost import Cost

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

    def __init__(self, task: Relaxation, cost: Cost, terminal: Terminal, segments: int) -> None:
        self.model = pyo.ConcreteModel()
        self.variables: dict[str, np.ndarray] = {}
        self.constraints: dict[str, list[Any]] = {}
        self.task, self._cost, self._segments = task, cost, segments
        nodes, actuators = task.mesh.nodes, task.spacecraft.actuators
        knots = (nodes - 1) * segments + 1
        self.duration = self.variable("duration") if isinstance(task.problem, Slew) else task.problem.duration
        self._attitude = self.variable("attitude", knots, 4)
        self._free = self.variable("free_momentum", knots, 3) if task.coupled else np.zeros((knots, 3))
        self.points = self.variable("control_point", nodes + 1, actuators)
        self.torque = self.variable("torque", nodes, actuators)
        self._objective = [cost.time * self.duration]
        self._states = np.hstack([self._attitude, self._free]) if task.coupled else self._attitude
        self._slopes: list[Vector] = []
        self._between: dict[float, Vector] = {}
        self._dynamics()
        self.variable("start_attitude", 4)
        terminal.symbolic(self, self.instant(nodes - 2, 1.0))
        if not isinstance(task.problem, Slew):
            self._pointing()
        if cost.energy:
            self._objective += list(symbolic_sizes(self).flat)
        if len(cost.null_space):
            self._null_space()
        for transcription in task.imposed:
            transcription.symbolic(self)
        self.model.objective = pyo.Objective(expr=sum(self._objective))

    def variable(self, name: str, *shape: int) -> Any:
        variable = pyo.Var(*(range(size) for size in shape))
        self.model.add_component(name, variable)
        block = np.empty(len(variable), dtype=object)
        for index, item in enumerate(variable.values()):
            block[index] = item
        self.variables[name] = block.reshape(shape)
        return self.variables[name] if shape else variable

    def constrain(self, name: str, relations: list[Any]) -> None:
        constraint = pyo.Constraint(range(len(relations)), rule=lambda _, index: relations[index])
        self.model.add_component(name, constraint)
        self.constraints[name] = list(constraint.values())

    def _integral(self, interval: int, share: float) -> list[Any]:
        """r, `share` of the way through an interval."""
        start, _, end, _ = (stencil[interval] for stencil in self.task.mesh.stencils)
        weights = (1 - share) ** 2 * start + share**2 * end + [0, 2 * share * (1 - share), 0]
        return _mix(*((float(weight), self.points[interval + i]) for i, weight in enumerate(weights) if weight))

    def _rate(self, free: Vector, integral: Vector) -> list[Any]:
        inverse = self.task.spacecraft.inverse_inertia
        driven = _times(inverse @ self.task.spacecraft.torque_map, integral)
        return _mix((1, driven), (1, _times(inverse, free))) if self.task.coupled else driven

    def _node_rate(self, node: int) -> list[Any]:
        interval = min(node, self.task.mesh.nodes - 2)
        return self._rate(self._free[node * self._segments], self._integral(interval, node - interval))

    def shared(self, expressions: list[Any]) -> list[Any]:
        """Named expressions, which the NL file holds once however often they are used."""
        return [self.model.shared.add(len(self.model.shared), expression) for expression in expressions]

    def _slope(self, state: Vector, integral: Vector) -> list[Any]:
        """The time derivative of (q, g)."""
        spacecraft = self.task.spacecraft
        vector, scalar, free = state[:3], state[3], state[4:]
        rate = self.shared(self._rate(free, integral))
        slope = _mix((0.5, _cross(vector, rate)), (0.5 * scalar, rate))
        slope.append(-0.5 * sum(v * w for v, w in zip(vector, rate, strict=True)))
        if self.task.coupled:
            slope += _cross(free if spacecraft.wheels else _mix((1, free), (1, integral)), rate)
        return slope

    def _dynamics(self) -> None:
        mesh, segments, states = self.task.mesh, self._segments, self._states
        self.model.shared = pyo.Expression(pyo.Any)
        slope, defects = self.shared(self._slope(states[0], self._integral(0, 0))), []
        self._slopes.append(slope)
        for knot in range(len(states) - 1):
            interval, part = divmod(knot, segments)
            h = self.duration * float(mesh.steps[interval] / segments)
            start, end = states[knot], states[knot + 1]
            end_slope = self.shared(self._slope(end, self._integral(interval, (part + 1) / segments)))
            middle = self.shared(_mix((0.5, start), (0.5, end), (h / 8, _mix((1, slope), (-1, end_slope)))))
            middle_slope = self._slope(middle, self._integral(interval, (part + 0.5) / segments))
            simpson = _mix((1, slope), (4, middle_slope), (1, end_slope))
            defects.append([defect == 0 for defect in _mix((1, end), (-1, start), (-h / 6, simpson))])
            self._slopes.append(slope := end_slope)
        self.constrain("kinematics", [relation for row in defects for relation in row[:4]])
        self.constrain("gyroscopics", [relation for row in defects for relation in row[4:]])
        changes = (
            _mix((1, self.points[k + 1]), (-1, self.points[k]), (-span * self.duration, self.torque[k]))
            for k, span in enumerate(mesh.spans.tolist())
        )
        self.constrain("torque_integral", [change == 0 for row in changes for change in row])

    def _norms(self, name: str, errors: list[list[Any]], unit: float, weights: Array | float) -> None:
        """Charge for each error's norm, through an epigraph variable in `unit`s."""
        sizes = self.variable(name, len(errors))
        squares = [sum((part / unit) ** 2 for part in error) + SMOOTHING**2 for error in errors]
        self.constrain(
            f"{name}_bound", [square / size - size <= 0 for square, size in zip(squares, sizes, strict=True)]
        )
        self._objective += [float(weight * unit) * size for weight, size in np.broadcast(weights, sizes)]

    def _pointing(self) -> None:
        cost, units = self._cost, self._cost.units
        for goals in cost.goals:
            states = (
                map(self._node_rate, goals.nodes) if goals.on_rate else self._attitude[goals.nodes * self._segments]
            )
            errors = [_mix((1, state), (-1, value)) for state, value in zip(states, goals.values.tolist(), strict=True)]
            self._norms(goals.name, errors, goals.unit(units), goals.weight)
        if cost.effort:
            spans = self.task.mesh.spans * self.duration
            unit = float(units.point.mean() / np.median(spans))
            self._norms("effort", self.torque.tolist(), unit, cost.effort * spans)

    def _null_space(self) -> None:
        """Charge for null-space torque: see `Cost.null_space`."""
        blends = self.variable("null_space", *self._cost.null_space.shape)
        for change, span in zip(np.diff(self.points, axis=0), self.task.mesh.spans.tolist(), strict=True):
            self._objective += [part**2 / (2 * span) for part in self.shared(list(blends @ change))]

    def state(self, interval: int, share: float) -> Vector:
        """(q, g) `share` of the way through an interval, on the collocation's own cubics."""
        place = (interval + share) * self._segments
        knot, part = int(place), place % 1
        if part and place not in self._between:
            h, rest = self.duration * float(self.task.mesh.steps[interval] / self._segments), 1 - part
            start, end = self._states[knot : knot + 2]
            slopes = _mix((part * rest**2, self._slopes[knot]), (-(part**2) * rest, self._slopes[knot + 1]))
            cubic = _mix((rest**2 * (1 + 2 * part), start), (part**2 * (1 + 2 * rest), end), (h, slopes))
            self._between[place] = self.shared(cubic)
        return self._between[place] if part else self._states[knot]

    def rate(self, interval: int, share: float) -> Vector:
        """The body rate there."""
        free = self.state(interval, share)[4:] if self.task.coupled else ()
        return self.shared(self._rate(free, self._integral(interval, share)))

    def instant(self, interval: int, share: float) -> Instant:
        """The spacecraft there, in the problem's own frame."""
        state, start = self.state(interval, share), list(self.variables["start_attitude"])
        integral = self._integral(interval, share)
        vector = _mix((start[3], state[:3]), (state[3], start[:3]), (1, _cross(start[:3], state[:3])))
        scalar = start[3] * state[3] - sum(start[i] * state[i] for i in range(3))
        return Instant(
            self.shared([*vector, scalar]),
            self.rate(interval, share),
            self.shared(integral[: self.task.spacecraft.wheels]),
            self.shared(_mix((1 - share, self.torque[interval]), (share, self.torque[interval + 1]))),
            self.duration * float(self.task.mesh.tau[interval] + share * self.task.mesh.steps[interval]),
        )
