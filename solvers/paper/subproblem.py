"""The paper's convex subproblem in CVXPY, over z_k = (x_k, u_k, t_f) with x = (q, w, r).

The paper assumes a scaled system: here each unknown is divided by its range on the spacecraft. The objective
stays in its own units. Bounds, limits and margins hold at the nodes alone, as printed.
"""

import warnings
from collections.abc import Hashable
from contextlib import suppress
from time import perf_counter
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import KINDS, MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.schedule import DWELL_EPS_Q, DWELL_EPS_W
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.solvers.coordinates.envelope import rest_to_rest_time
from slewbench.solvers.coordinates.flight import fly_intervals
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Task
from slewbench.solvers.paper.margins import LinearMargins, expand
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp.loop import Step, SubproblemError

SOLVERS = {"ecos": cp.ECOS, "clarabel": cp.CLARABEL}
_SHRINK = 0.5
"""The least share of t_f that a step keeps. About a guess at rest, t_f has no effect, and would fall to zero."""
_RIGHT_WAY = 0.5
"""The least product of the last quaternion with that of the way asked for: 1 that way round, and -1 the other."""
_VIRTUAL_SCALINGS = 0.5, 0.2, 0.0, 0.8
"""w_vc |v| is solved as w_vc^p |v'| with v' = w_vc^(1 - p) v: the same problem, for each p in turn if a solver
breaks down. With p = 1, as printed, ECOS often does."""
_LARGEST_COMPILED = 60
"""Nodes. Past this, CVXPY's parametrised compilation costs more time and memory than compiling every iteration."""


class Nominal(NamedTuple):
    """An iterate in SI units, with attitudes relative to the start."""

    duration: float
    states: Array
    torques: Array


def shape_of(problem: Problem, guess: Nominal) -> Hashable:
    """What two problems must have in common to share a subproblem. It raises `MarginError` if there can be none.

    Margins are parameters, set from the problem at hand, so only their number belongs to the shape.
    """
    limits = tuple(problem.limit(kind) for kind in KINDS.values())
    built_in = (problem.spacecraft, problem.nodes, limits, problem.duration) if isinstance(problem, Slew) else problem
    return built_in, _one_way(problem), _margin_count(problem, guess)


def _one_way(problem: Problem) -> bool:
    return isinstance(problem, Slew) and len(problem.rotations) == 1


def _margin_count(problem: Problem, guess: Nominal) -> int:
    units, nodes = np.append(_units(problem.spacecraft), guess.duration), len(guess.states)
    scaled = np.hstack([guess.states, guess.torques, np.full((nodes, 1), guess.duration)]) / units
    return len(expand(problem, scaled, units, Task.of(problem).mesh.tau)[0])


def _top_rate(spacecraft: Spacecraft) -> float:
    reach = geometry(spacecraft)
    return min(float(reach.envelope.rate(np.eye(3)).max()), np.sqrt(np.pi * reach.acceleration))


def _units(spacecraft: Spacecraft) -> Array:
    """The ranges of (q, w, r, u)."""
    rates = np.full(3, _top_rate(spacecraft))
    return np.concatenate([np.ones(4), rates, spacecraft.max_momentum, spacecraft.max_torque])


class Subproblem:
    """Built once; each iteration sets its parameters."""

    def __init__(self, problem: Problem, w_vc: float, w_tr: float, solver: str, guess: Nominal) -> None:
        spacecraft, free_duration = problem.spacecraft, problem.objective.free_duration
        self.shape, self._solver, self._mesh = shape_of(problem, guess), SOLVERS[solver], Task.of(problem).mesh
        (nodes, size), actuators = guess.states.shape, spacecraft.actuators
        half_turn = float(rest_to_rest_time(np.pi, geometry(spacecraft).acceleration, _top_rate(spacecraft)))
        self._time_unit = half_turn if free_duration else guess.duration
        self._state_unit = _units(spacecraft)[:size]
        self._states, self._torques = x, u = cp.Variable((nodes, size)), cp.Variable((nodes, actuators))
        self._duration = cp.Variable() if free_duration else cp.Constant(1.0)
        z = cp.hstack([x, u, self._duration * np.ones((nodes, 1))])

        self._nominal, self._start = cp.Parameter(z.shape), cp.Parameter(size)
        self._end_rate, self._end_error = cp.Parameter(3), cp.Parameter((3, 4))
        # Row (k, i) holds row i of [A_k, B_k-, Sigma_k, B_k+], which multiplies (z_k, u_k+1).
        drivers = cp.hstack([z[:-1], u[1:]])[np.repeat(np.arange(nodes - 1), size)]
        self._matrices, self._offsets = cp.Parameter(drivers.shape), cp.Parameter(drivers.shape[0])
        virtual = cp.Variable(drivers.shape[0])
        self._virtual_unit = cp.Parameter()
        self._virtual_price = cp.Parameter(nonneg=True)
        self._w_vc = w_vc
        self._scale_virtual_control(_VIRTUAL_SCALINGS[0])
        following = cp.sum(cp.multiply(self._matrices, drivers), axis=1) + self._offsets + self._virtual_unit * virtual
        constraints = [cp.vec(x[1:], order="C") == following, x[0] == self._start, x[-1, 4:7] == self._end_rate]
        constraints += [u <= 1, u >= -1] + ([x[:, 7:] <= 1, x[:, 7:] >= -1] if spacecraft.wheels else [])
        self._shortest = cp.Parameter()
        if free_duration:
            constraints.append(self._duration >= self._shortest)
        if problem.end_attitude is not None:
            constraints.append(self._end_error @ x[-1, :4] == 0)
        self._arrival = cp.Parameter(4)
        if _one_way(problem):
            constraints.append(self._arrival @ x[-1, :4] >= _RIGHT_WAY)
        constraints += self._rate_limits(problem) + self._electrical_limits(problem)
        self._objective = self._time_unit * self._duration
        if isinstance(problem, Pointing):
            self._objective = self._pointing(problem, guess, constraints)
        self._virtual_control = self._virtual_price * cp.norm1(virtual)
        self._margins = None
        if count := _margin_count(problem, guess):
            self._margins = LinearMargins(z, count)
            slack = cp.Variable(count * nodes, nonneg=True)  # a virtual control, in the same unit and at the same price
            constraints.append(self._margins.values + self._virtual_unit * slack >= 0)
            self._virtual_control += self._virtual_price * cp.sum(slack)
        self._trust_region = w_tr * cp.sum(cp.norm(z - self._nominal, axis=1))
        self._problem = cp.Problem(
            cp.Minimize(self._objective + self._virtual_control + self._trust_region), constraints
        )
        self._recompile = nodes > _LARGEST_COMPILED
        self._linearise(problem, guess)
        if not self._recompile:
            self._problem.get_problem_data(self._solver)

    def _pointing(self, problem: Pointing, guess: Nominal, constraints: list[Any]) -> Any:
        nodes, schedule, (w_q, gamma, rho) = problem.target_nodes, problem.schedule, problem.cost_weights
        wanted = quaternion.multiply(quaternion.conjugate(problem.start_attitude), schedule.attitudes)
        wanted[(wanted * guess.states[nodes, :4]).sum(axis=1) < 0] *= -1
        rate_unit, torque_unit = self._state_unit[4], problem.spacecraft.max_torque
        efforts = torque_unit.max() * cp.norm(self._torques @ np.diag(torque_unit / torque_unit.max()), axis=1)
        objective = rho * problem.duration * self._mesh.spans @ efforts
        q_errors = cp.norm(self._states[nodes, :4] - wanted, axis=1)
        w_errors = rate_unit * cp.norm(self._states[nodes, 4:7] - schedule.rates / rate_unit, axis=1)
        for errors, weight, bound in ((q_errors, w_q, problem.eps_q), (w_errors, gamma, problem.eps_w)):
            if bound is None:
                objective += weight * cp.sum(errors)
            else:
                constraints.append(errors <= bound)
        if len(held := np.flatnonzero(schedule.in_dwell)):
            constraints += [q_errors[held] <= DWELL_EPS_Q, w_errors[held] <= DWELL_EPS_W]
        return objective

    def _rate_limits(self, problem: Problem) -> list[Any]:
        """The body rate at the nodes, and the torque rate, which is linear in u and t_f and so holds exactly."""
        constraints, torques = [], self._torques
        if max_rate := problem.limit(MaxRate):
            constraints.append(cp.norm(self._states[:, 4:7], axis=1) <= max_rate / self._state_unit[4])
        if max_torque_rate := problem.limit(MaxTorqueRate):
            room = np.outer(self._mesh.steps * self._time_unit, max_torque_rate / problem.spacecraft.max_torque)
            changes, allowed = torques[1:] - torques[:-1], self._duration * room
            constraints += [changes <= allowed, -changes <= allowed, torques[0] == 0, torques[-1] == 0]
        return constraints

    def _electrical_limits(self, problem: Problem) -> list[Any]:
        """Each wheel's u r / J_r, and its product with t_f, to first order about the nominal."""
        shape, constraints = self._torques.shape, []
        self._expansions = []
        for limit, timed in ((problem.limit(MaxPower), False), (problem.limit(MaxEnergy), True)):
            if limit:
                by_torque, by_momentum, by_duration, offset = parts = [cp.Parameter(shape) for _ in range(4)]
                linear = cp.multiply(by_torque, self._torques) + cp.multiply(by_momentum, self._states[:, 7:])
                totals = cp.sum(cp.abs(linear + by_duration * self._duration + offset), axis=1)
                constraints.append((self._mesh.spans @ totals if timed else totals) <= 1)
                self._expansions.append((parts, limit, timed))
        return constraints

    def _linearise(self, problem: Problem, nominal: Nominal) -> None:
        spacecraft, steps = problem.spacecraft, self._mesh.steps * nominal.duration
        (nodes, size), wheels = nominal.states.shape, spacecraft.wheels
        # The quaternion's equation is linear, so an interval multiplies any start by the turn that it makes of 1.
        from_identity = np.hstack([np.tile(quaternion.IDENTITY, (nodes, 1)), nominal.states[:, 4:]])
        ends, slopes = fly_intervals(spacecraft, from_identity, nominal.torques, steps, chained=False)
        if not (np.isfinite(ends).all() and np.isfinite(slopes).all()):
            raise SubproblemError("the iterate tumbles too fast to be flown")
        by_attitude = np.zeros((nodes - 1, 7, 4))
        by_attitude[:, :4] = quaternion.multiply(np.eye(4), ends[:, None, :4]).mT
        ends[:, :4] = quaternion.multiply(nominal.states[:-1, :4], ends[:, :4])
        slopes = np.concatenate(
            [quaternion.left_matrix(ends[:, :4])[..., :3] @ slopes[:, :3] / 2, slopes[:, 3:]], axis=1
        )
        by_present, by_next, by_stretch = np.split(slopes, [-1 - spacecraft.actuators, -1], axis=2)
        matrices = np.concatenate([by_attitude, by_present, by_stretch / nominal.duration, by_next], axis=2)
        if wheels:
            gain = steps[:, None] * (nominal.torques[:-1] + nominal.torques[1:]) / 2
            half = steps[:, None, None] / 2 * np.eye(wheels)
            keep = np.broadcast_to(np.eye(size)[7:], (nodes - 1, wheels, size))
            wheel_rows = np.concatenate([keep, half, gain[..., None] / nominal.duration, half], axis=2)
            matrices = np.concatenate([matrices, wheel_rows], axis=1)
        units = np.concatenate([self._state_unit, spacecraft.max_torque, [self._time_unit]])
        z = np.hstack([nominal.states, nominal.torques, np.full((nodes, 1), nominal.duration)]) / units
        matrices *= np.append(units, spacecraft.max_torque) / self._state_unit[:, None]
        offsets = ends / self._state_unit - (matrices @ np.hstack([z[:-1], z[1:, size:-1]])[..., None])[..., 0]
        self._shortest.value = _SHRINK * z[0, -1]
        self._nominal.value, self._offsets.value = z, offsets.ravel()
        self._matrices.value = matrices.reshape(self._matrices.shape)
        self._start.value = np.append(quaternion.IDENTITY, problem.start_state[4:]) / self._state_unit
        self._end_rate.value = problem.end_rate / self._state_unit[4:7]
        end = problem.start_attitude if problem.end_attitude is None else problem.end_attitude
        self._end_error.value = quaternion.left_matrix(quaternion.relative(end, problem.start_attitude))[:3]
        if isinstance(problem, Slew):
            self._arrival.value = quaternion.from_rotation_vector(problem.rotations[0])
        if self._margins:
            self._margins.linearise(problem, z, units, self._mesh.tau)
        for parameters, limit, timed in self._expansions:
            gearing = spacecraft.max_torque * spacecraft.max_momentum / spacecraft.rotor_inertia / limit  # type: ignore[operator]
            torque, momentum = z[:, size:-1], z[:, 7:size]
            gearing = gearing * (nominal.duration if timed else 1)
            value = gearing * torque * momentum
            numbers = gearing * momentum, gearing * torque, timed * value / z[0, -1], -(1 + timed) * value
            for parameter, number in zip(parameters, numbers, strict=True):
                parameter.value = number

    def _scale_virtual_control(self, power: float) -> None:
        self._virtual_price.value, self._virtual_unit.value = self._w_vc**power, self._w_vc ** (power - 1)

    def advance(self, problem: Problem, phases: Phases, nominal: Nominal, _weight: float) -> tuple[Nominal, Step]:
        """One iteration. The trust weight is the fixed one that the subproblem was built with."""
        with phases.timing("transcription"):
            try:
                self._linearise(problem, nominal)
            except MarginError as error:
                raise SubproblemError(str(error)) from error
        for power in _VIRTUAL_SCALINGS:
            self._scale_virtual_control(power)
            # An inaccurate solution is used like any other: the stopping test and the referee judge it.
            with suppress(cp.SolverError), phases.timing("solver"), warnings.catch_warnings(action="ignore"):
                began = perf_counter()
                self._problem.solve(self._solver, ignore_dpp=self._recompile, warm_start=False)
                stats = self._problem.solver_stats
                in_cvxpy = perf_counter() - began - (stats.solve_time or 0.0) - (stats.setup_time or 0.0)
                phases.solver, phases.transcription = phases.solver - in_cvxpy, phases.transcription + in_cvxpy
                break
        else:
            raise SubproblemError(f"{self._solver} broke down")
        if self._states.value is None or self._torques.value is None or self._duration.value is None:
            raise SubproblemError(f"{self._solver} found the subproblem {self._problem.status}")
        torques = self._torques.value * problem.spacecraft.max_torque
        found = Nominal(float(self._duration.value) * self._time_unit, self._states.value * self._state_unit, torques)
        parts = self._objective, self._virtual_control, self._trust_region
        objective, virtual_control, trust_region = (float(part.value) for part in parts)
        return found, Step(objective, virtual_control, trust_region)
