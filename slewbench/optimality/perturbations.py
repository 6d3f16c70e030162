"""The flights near a given one, as the unknowns of a cone programme. `linear.py` defines the deviations."""

import numpy as np

from slewbench.optimality.cells import Cells
from slewbench.optimality.conic import Affine, Optimum, Programme
from slewbench.optimality.linear import MOMENTA, TURN, Linearised, driven_momenta, rate_map
from slewbench.optimality.terminal import end_equations
from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import PARTS
from slewbench.problems.conditions.limits import MaxTorqueRate
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.dynamics import derivative


class Perturbations:
    """Every torque history on a flight's cells that meets the terminal condition, within the actuators' limits.

    A torque is constant in each cell or, under a torque-rate limit, linear and continuous. All is in SI units.

    Attributes:
        stretch: s.
        deviations: z at the edges.
        changes: (a, dm, dt) at the edges, in the perturbed flight's own time.
        mean, rise: the perturbed torque, as in `Cells`.
        rates, momenta: the perturbed body rate and driven momenta at the edges.
        momentum_units: N m s an actuator: the scale of the flight's changes of momentum.
        part_units: the scale of each part of an `Instant` that has any components.
        end_rows, end_values: as `end_equations` gives them.
        motion_rows, torque_rows, momentum_rows: the programme's rows of the motion and of those limits.
        least_damping: what a constraint asks for, in place of a curvature that it drops.
        further_states: for a limit that bounds a further state (energy) or its rate (torque), some rows and weights.
            Their multipliers times the weights, summed to one a cell, are that state's term of the Hamiltonian.
    """

    def __init__(self, slew: Slew, flight: Linearised) -> None:
        self.slew, self.flight, self.programme = slew, flight, Programme()
        spacecraft, cells, programme = slew.spacecraft, flight.cells, self.programme
        self.least_damping = 0.0
        self.further_states: list[tuple[np.ndarray, Array]] = []
        self.momentum_units = spacecraft.max_torque * cells.spin_up(slew)
        rate_unit = float(np.linalg.norm(spacecraft.inverse_inertia @ spacecraft.torque_map * self.momentum_units, 2))
        self._units = np.concatenate([np.full(3, rate_unit * cells.duration), self.momentum_units])

        self.stretch = programme.unknowns()
        # The last column is the delay dt. As a state the time has a costate, which the Hamiltonian needs.
        states = programme.unknowns(len(cells.edges), len(self._units) + 1) * np.append(self._units, 1)
        own, delays, last = states[:, :-1], states[:, -1], np.eye(len(self._units) + 1)[-1]
        self.deviations = states * (1 - last) + self.stretch * last
        self.rates = self.deviations.mapped(rate_map(spacecraft, flight.states)) + flight.states[:, 4:7]
        self.momenta = self.deviations[:, MOMENTA] + driven_momenta(spacecraft, flight.states)
        self.changes = states - self.stretch * np.pad(self.momenta.value, ((0, 0), (TURN.stop, 1)))
        rates = np.full(3, np.abs(flight.states[:, 4:7]).max() or 1 / cells.duration)
        wheels = self.momentum_units[: spacecraft.wheels]
        sizes = np.ones(3), rates, wheels, spacecraft.max_torque, np.array([cells.duration])
        self.part_units = {part: size for part, size in zip(PARTS, sizes, strict=True) if len(size)}

        if slew.limit(MaxTorqueRate) is None:
            shares = programme.unknowns(*cells.mean.shape)
            self.mean = shares * spacecraft.max_torque
            self.rise = self.mean * 0.0
        else:
            shares = programme.unknowns(len(cells.edges), spacecraft.actuators)
            programme.zero(shares[[0, -1]])
            torques = shares * spacecraft.max_torque
            self.mean, self.rise = (torques[1:] + torques[:-1]) / 2, torques[1:] - torques[:-1]
        self.torque_rows = programme.within(shares, self.stretched(2))
        self.momentum_rows = None
        if spacecraft.wheels:
            self.momentum_rows = programme.within(self.momenta[1:] / spacecraft.max_momentum, self.stretched(1))

        reached = (
            self.deviations[:-1].mapped(flight.transition)
            + (self.mean - cells.mean).mapped(flight.by_mean)
            + (self.rise - cells.rise).mapped(flight.by_rise)
        )
        self.motion_rows = programme.zero((own[1:] - reached) / self._units)
        programme.zero(own[0, TURN] / self._units[TURN])
        programme.zero((own[0, TURN.stop :] - self.stretch * self.momenta.value[0]) / self.momentum_units)
        programme.zero(delays[0])
        self._clock_rows = programme.zero(delays[1:] - delays[:-1] - self.stretch * cells.widths[:, 0] / cells.duration)
        self.end_rows, self.end_values = end_equations(slew, flight, self.part_units, np.append(self._units, 1))
        programme.zero(self.changes[-1].mapped(self.end_rows) + self.end_values)

    def stretched(self, power: int) -> Affine:
        """The tangent of (1 + s)^power. It is never above it, so no limit is loosened."""
        return self.stretch * power + 1.0

    def fastest(self, damping: float) -> Optimum:
        """Minimise s, plus `damping` times half the mean square of the momenta's change in `momentum_units`."""
        cells = self.flight.cells
        shares = np.convolve(cells.widths[:, 0], [0.5, 0.5])[:, None] / cells.duration
        weights = np.sqrt(max(damping, self.least_damping) * shares / len(self.momentum_units)) / self.momentum_units
        return self.programme.minimise(self.stretch, self.deviations[:, MOMENTA] * weights)

    def torque(self, optimum: Optimum) -> Cells:
        """The perturbed torque, in its own time."""
        factor = 1 + float(self.stretch.at(optimum.unknowns))
        mean, rise = (part.at(optimum.unknowns) / factor**2 for part in (self.mean, self.rise))
        return Cells(self.flight.cells.edges * factor, mean, rise)

    def costates(self, optimum: Optimum) -> Array:
        """The seconds that the least time grows by, per unit of (a, dm), at each cell's middle."""
        ends = optimum.prices(self.motion_rows) / self._units * self.flight.cells.duration
        starts = np.einsum("ki,kij->kj", ends, self.flight.transition[..., :-1])
        return (starts + ends) / 2

    def hamiltonian(self, optimum: Optimum) -> Array:
        """The costates times the flight's own rates of change, at each cell's middle."""
        spacecraft, states, torques = self.slew.spacecraft, self.flight.middle_states, self.flight.cells.mean
        pushes = driven_momenta(spacecraft, derivative(spacecraft, states, torques))
        found = (self.costates(optimum) * np.hstack([states[:, 4:7], pushes])).sum(axis=1)
        found += optimum.prices(self._clock_rows)
        for rows, weights in self.further_states:
            found += (optimum.prices(rows) * weights).reshape(-1, *torques.shape).sum(axis=(0, 2))
        return found
