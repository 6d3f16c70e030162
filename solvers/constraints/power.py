"""The power limit. A wheel's power is a cubic on each interval, and the magnitudes of its Bezier points bound its own.

Those points are bilinear in the control points, and are worked with times the duration. Each has an epigraph
variable, its *size*, and the sizes of one point are summed over the wheels.
"""

import numpy as np

from slewbench.solvers.conic.blocks import Blocks, Kind
from slewbench.solvers.constraints.energy import SIGNS, rotors
from slewbench.solvers.constraints.protocol import About, Case, LimitTranscription, Piece, Space, Symbols, Values
from slewbench.solvers.coordinates.cost import Cost
from slewbench.solvers.coordinates.flight import Samples, least
from slewbench.solvers.coordinates.task import Plan, Task

_TORQUE_TRUST = 6.0
"""A torque's unit in the trust region is what would add a unit of momentum this many times over a leg."""
_CLEARANCE = 0.01
"""Sizes start nearer their bounds than other epigraph variables, as a sum of them is limited."""


class PowerLimit(LimitTranscription):
    def peak(self, flown: Samples) -> float:
        return -least(-np.abs(flown.torques * flown.integrals) @ (1 / rotors(flown.task)))

    def convex(self, space: Space) -> Piece:
        mesh, inertias, unit = space.task.mesh, rotors(space.task), self.bound * space.guess.duration
        first, (virtual, positive) = mesh.power_forms.first, space.virtual()
        sizes = space.unknowns.take((len(first), len(inertias)), unit, space.stages(first)[:, None])
        points = mesh.local(space.points)[first].mT.reshape(-1, 3)
        room = np.full((len(first), 1), self.bound * space.task.fixed_duration)
        total = Blocks(Kind.POSITIVE, room, unit, [(sizes, -1.0), (space.duration, self.bound), (virtual, unit)])

        # Power is a momentum times a torque, so a change of torque misleads as much as one of momentum does.
        changes = (space.points[1:].reshape(-1, 1), 1.0), (space.points[:-1].reshape(-1, 1), -1.0)
        units = space.cost.units
        torque_unit = _TORQUE_TRUST * units.point * units.rate / (2 * units.leg)
        change_unit = np.outer(mesh.spans * space.guess.duration, torque_unit).reshape(-1, 1)
        trust = Blocks(Kind.SQUARES, np.zeros(change_unit.shape), change_unit, changes, trust=True)

        def varying(about: About) -> list[Blocks]:
            values, gradients = (part / inertias for part in mesh.power_points(about.plan.points))
            terms = (sizes.reshape(-1, 1), 1.0), (points, SIGNS[:, None] * gradients.mT.reshape(-1, 1, 3))
            return [Blocks(Kind.POSITIVE, SIGNS * values.reshape(-1, 1), unit, terms, sides=True), trust]

        return Piece([positive, total], varying)

    def symbolic(self, model: Symbols) -> None:
        inertias, forms = rotors(model.task), model.task.mesh.power_forms
        sizes, relations = model.variable("power", len(forms.first), len(inertias)), []
        for (form, wheel), size in np.ndenumerate(sizes):
            points = model.points[forms.first[form] : forms.first[form] + 3, wheel]
            entries = np.ndenumerate(forms.matrices[form] / inertias[wheel])
            (power,) = model.shared([sum(float(entry) * points[i] * points[j] for (i, j), entry in entries if entry)])
            relations += [power - size <= 0, -power - size <= 0]
        model.constrain("power_magnitude", relations)
        room = model.variable("max_power") * model.duration
        model.constrain("power_limit", [sum(row) - room <= 0 for row in sizes])

    def fill(self, case: Case, task: Task, guess: Plan, cost: Cost, clearance: float) -> None:
        unit, sizes = self.bound * guess.duration, np.abs(task.mesh.power_points(guess.points)[0]) / rotors(task)
        case.variables["max_power"] = Values.pinned(self.bound)
        case.variables["power"] = Values(sizes + _CLEARANCE * clearance * unit, unit)
        case.constraint_units.update(power_magnitude=unit, power_limit=unit)
