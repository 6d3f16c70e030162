"""Take each start to a local optimum, and keep the best, with the short cuts that `ptr` takes."""

from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from bench.acados_peer import model
from bench.acados_peer.descent import FREE, LIMITED, End, descend
from bench.acados_peer.model import ATTITUDE, DURATION, POINT, WHEEL_RATE, Parameters, Shape
from bench.acados_peer.solver import Solver, solver_of

_ROOM = 1e-7
"""About each fixed state, as HPIPM's interior point needs some between two bounds."""
_MESSAGES = {End.SOLVED: "", End.FAILED: "a QP failed", End.ITERATION_LIMIT: "it ran out of steps"}
_TUNED_FOR = {"terminal_attitude_deg": 1e-3, "terminal_rate_deg_s": 1e-4, "limit": 1e-6, "operating_limit": 1e-3}
"""The referee's default tolerances. The residuals and RK4's error are scaled with those asked for."""
_NEAR_THE_LIMIT = 0.9
"""A guess whose rate is over this share of the limit is solved under it from the first."""


class Attempt(NamedTuple):
    """Where a start led."""

    end: End
    duration: float
    torques: np.ndarray


def _left(q: np.ndarray) -> np.ndarray:
    """The matrix that multiplies a quaternion by this one, from the left."""
    x, y, z, w = q.tolist()
    return np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]])


def _rotated(q: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return vector + 2 * np.cross(q[:3], np.cross(q[:3], vector) + q[3] * vector)


class Search:
    """One slew. Making it builds the solvers that it may need."""

    def __init__(self, slew: dict[str, Any], tolerances: dict[str, float]) -> None:
        craft, self._max_rate = slew["spacecraft"], slew["limits"]["max_rate"]
        self._slew, self._nodes, self._inertia = slew, slew["nodes"], np.array(craft["inertia"])
        self._max_torque, self._max_momentum = np.array(craft["max_torque"]), np.array(craft["max_momentum"])
        self._total = self._inertia @ slew["start_rate"] + np.dot(slew["start_momentum"], craft["wheel_axes"])
        self._coupled = bool(self._total.any())
        inertia, axes = (tuple(map(tuple, craft[name])) for name in ("inertia", "wheel_axes"))
        limits = tuple(craft["max_torque"]), tuple(craft["max_momentum"])
        self._slack = min(tolerances[name] / default for name, default in _TUNED_FOR.items())
        shape = Shape(inertia, axes, *limits, self._nodes, self._coupled, limited=False, slack=self._slack)
        self._free = solver_of(shape)
        self._limited = solver_of(shape._replace(limited=True)) if self._max_rate else None
        self._steps, self._seconds = 0, 0.0

    def answer(self, starts: list[dict[str, Any]]) -> dict[str, Any]:
        """The reply to a solve. It has no states, which would only cost time to send."""
        if not starts[0]["times"][-1]:
            return {"status": "solved", "times": starts[0]["times"], "torques": starts[0]["torques"]}
        best, winner = self._attempt(starts[0], inf), 1
        for number, start in enumerate(starts[1:], 2):
            incumbent = best.duration if best.end is End.SOLVED else inf
            attempt = self._attempt(start, incumbent)
            if attempt.end is End.SOLVED and attempt.duration < incumbent:
                best, winner = attempt, number
        return {
            "status": best.end.value,
            "message": _MESSAGES[best.end],
            "times": np.linspace(0, best.duration, self._nodes),
            "torques": best.torques,
            "guess": f"start {winner}",
            "iterations": self._steps,
            "solver_time": self._seconds,
        }

    def _attempt(self, start: dict[str, Any], incumbent: float) -> Attempt:
        """Solve without a limit that the guess keeps well, and impose it only if that answer breaks it."""
        if self._limited is None:
            return self._descend(self._free, start, incumbent)
        if not self._coupled and _fastest(np.array(start["rates"])) < _NEAR_THE_LIMIT * self._max_rate:
            attempt, free = self._descend(self._free, start, incumbent), self._free
            points = (free.states[:, POINT] * self._max_momentum) @ free.rate_map.T
            if attempt.end is End.DROPPED or (attempt.end is End.SOLVED and _fastest(points) <= self._max_rate):
                return attempt
        return self._descend(self._limited, start, incumbent)

    def _load(self, solver: Solver, start: dict[str, Any]) -> float:
        """Give the solver the guess, the ends and the parameters. Gives the unit of the attitude's angle."""
        slew, nodes, time_unit = self._slew, self._nodes, start["times"][-1]
        attitudes, momenta, torques = (np.array(start[name]) for name in ("attitudes", "momenta", "torques"))
        for row, end in ((0, slew["start_attitude"]), (-1, slew["end_attitude"])):
            attitudes[row] = np.multiply(end, np.sign(attitudes[row] @ end))
        attitudes = attitudes @ _left(attitudes[nodes // 2] / np.linalg.norm(attitudes[nodes // 2]))
        momenta[0] = slew["start_momentum"]
        wheel_rates = momenta @ solver.rate_map.T
        angle_unit = time_unit * max(_fastest(wheel_rates), _fastest(np.array(start["rates"]))) / 2
        total, wheel_rates[-1] = np.zeros(3), slew["end_rate"]
        if self._coupled:
            total = _rotated(attitudes[0], self._total)
            wheel_rates[-1] -= np.linalg.solve(self._inertia, _rotated(attitudes[-1] * [-1, -1, -1, 1], total))

        states = solver.states
        states[1:, ATTITUDE] = attitudes[:, :3] / (1 + attitudes[:, 3:]) / model.attitude_unit(angle_unit)
        states[1:, WHEEL_RATE] = wheel_rates * (time_unit / angle_unit)
        states[1:, POINT] = (momenta + time_unit / (nodes - 1) / 2 * torques) / self._max_momentum
        states[1:, DURATION] = 1
        states[0] = states[1]
        states[0, POINT], states[-1, POINT] = momenta[0] / self._max_momentum, momenta[-1] / self._max_momentum
        solver.torques[:] = torques / self._max_torque
        solver.put()

        lower, upper = states[[0, -1]] - _ROOM * self._slack, states[[0, -1]] + _ROOM * self._slack
        lower[0, DURATION], upper[0, DURATION] = model.SHORTEST, model.LONGEST
        lower[1, POINT], upper[1, POINT] = -1, 1
        solver.set_bounds(0, lower[0], upper[0])
        solver.set_bounds(nodes, lower[1], upper[1])
        shared = time_unit, angle_unit, 1 / (self._max_rate or inf), *total.tolist()
        solver.set_parameters(range(1), Parameters(0, 0.5, *shared))
        solver.set_parameters(range(1, nodes - 1), Parameters(1, 1, *shared))
        solver.set_parameters(range(nodes - 1, nodes + 1), Parameters(1, 0.5, *shared))
        return angle_unit

    def _descend(self, solver: Solver, start: dict[str, Any], incumbent: float) -> Attempt:
        angle_unit, time_unit = self._load(solver, start), start["times"][-1]
        began = perf_counter()
        tuning = LIMITED if solver is self._limited else FREE
        end, duration, steps = descend(solver, tuning, angle_unit, incumbent / time_unit, self._slack)
        self._steps += steps
        self._seconds += perf_counter() - began
        if end is not End.DROPPED:
            solver.fetch()
        return Attempt(end, duration * time_unit, solver.torques.clip(-1, 1) * self._max_torque)


def _fastest(rates: np.ndarray) -> float:
    return float(np.sqrt((rates * rates).sum(axis=1).max()))
