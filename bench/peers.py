"""CasADi with IPOPT and with FATROP, as methods: `--methods bench.peers:Ipopt,bench.peers:Fatrop`.

Both transcribe the paper's equations by RK4 multiple shooting, with the nodes, bounds and first guess of `ptr`.
The NLP is scaled, expanded to scalar operations, and built once; a case changes only its numbers.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import casadi as ca
import numpy as np

import slewbench as sb


def _product(p: Any, q: Any) -> Any:
    return ca.vertcat(p[3] * q[:3] + q[3] * p[:3] + ca.cross(p[:3], q[:3]), p[3] * q[3] - ca.dot(p[:3], q[:3]))


def _flown(spacecraft: sb.Spacecraft, state: Any, torque: Any, next_torque: Any, step: Any) -> Any:
    def slope(x: Any, u: Any) -> Any:
        momentum = spacecraft.inertia @ x[4:7] + (spacecraft.wheel_axes.T @ x[7:] if spacecraft.wheels else 0)
        acceleration = spacecraft.inverse_inertia @ (spacecraft.torque_map @ u - ca.cross(x[4:7], momentum))
        return ca.vertcat(_product(x[:4], ca.vertcat(x[4:7] / 2, 0)), acceleration, u if spacecraft.wheels else [])

    middle = (torque + next_torque) / 2
    k1 = slope(state, torque)
    k2 = slope(state + step / 2 * k1, middle)
    k3 = slope(state + step / 2 * k2, middle)
    return state + step / 6 * (k1 + 2 * k2 + 2 * k3 + slope(state + step * k3, next_torque))


@dataclass(frozen=True)
class _Peer:
    """The transcription that both share."""

    name: ClassVar[str]
    staged: ClassVar[bool]
    """Whether the torque and the duration are carried as states, as a Riccati solver needs."""
    _built: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def _solver(self, nlp: dict[str, Any], options: dict[str, Any], equalities: list[bool]) -> Any:
        raise NotImplementedError

    def prepare(self, problem: sb.Slew | sb.Pointing) -> None:
        """Build the NLP of this spacecraft and number of nodes, unless it is the last one built."""
        if _plain(problem) and (key := (problem.spacecraft, problem.nodes)) not in self._built:
            self._built.clear()
            self._built[key] = self._build(problem.spacecraft, problem.nodes or 0)

    def _build(self, spacecraft: sb.Spacecraft, nodes: int) -> tuple[Any, np.ndarray, np.ndarray]:
        size, actuators = 7 + spacecraft.wheels, spacecraft.actuators
        units, start = ca.SX.sym("units", size + actuators + 1), ca.SX.sym("start", size)
        inverse_end, end_rate = ca.SX.sym("inverse_end", 4), ca.SX.sym("end_rate", 3)
        rows = [ca.SX.sym(f"z{k}", units.numel()) for k in range(nodes)]  # scaled state, torque and duration
        if not self.staged:
            rows = [ca.vertcat(row[:-1], rows[0][-1]) for row in rows]
        unknowns, constraints, bounds = [], [], []

        def constrain(expression: Any, bound: float = 0.0) -> None:
            constraints.append(expression)
            bounds.extend([bound] * expression.numel())

        for k, row in enumerate(rows):
            z = row * units
            unknowns.append(row if self.staged or k == 0 else row[:-1])
            step = z[-1] / (nodes - 1)
            if k < nodes - 1:
                ahead = ca.SX.sym(f"u{k}", actuators) if self.staged else rows[k + 1][size:-1]
                flown = _flown(spacecraft, z[:size], z[size:-1], ahead * units[size:-1], step) / units[:size]
                unknowns += [ahead] if self.staged else []
                constrain(
                    rows[k + 1] - ca.vertcat(flown, ahead, row[-1]) if self.staged else rows[k + 1][:size] - flown
                )
            if k == 0:
                constrain(row[:size] - start / units[:size])
            if k == nodes - 1:
                constrain(ca.vertcat(_product(inverse_end, z[:4])[:3] / units[0], row[4:7] - end_rate / units[4:7]))
            elif spacecraft.wheels:  # the momentum's middle Bezier point, which bounds it between the nodes
                constrain((z[7:size] + step * z[size:-1] / 2) / spacecraft.max_momentum, 1.0)
        nlp = {
            "x": ca.vertcat(*unknowns),
            "f": sum(row[-1] for row in rows),
            "g": ca.vertcat(*constraints),
            "p": ca.vertcat(units, start, inverse_end, end_rate),
        }
        options = {"print_time": False, "oracle_options": {"cse": True}, "calc_lam_p": False}
        # Where each unknown sits in the table of nodes x (state, torque, duration).
        table = np.arange(nodes * units.numel()).reshape(nodes, -1)
        if self.staged:
            places = np.append(np.hstack([table[:-1], table[1:, size:-1]]), table[-1])
        else:
            places = np.append(table[0], table[1:, :-1])
        return self._solver(nlp, options, [not bound for bound in bounds]), np.array(bounds), places

    def solve(self, problem: sb.Slew | sb.Pointing) -> sb.Solution:
        """Solve from `ptr`'s first guess alone."""
        if not isinstance(problem, sb.Slew) or not _plain(problem):
            return sb.Solution(
                sb.Status.DECLINED, message="the peers solve only the fastest turn, the short way, without constraints"
            )
        self.prepare(problem)
        spacecraft, phases = problem.spacecraft, sb.Phases()
        solver, bounds, places = self._built[spacecraft, problem.nodes]
        with phases.timing("guess"):
            guess: Any = sb.initial_guess(problem)
        with phases.timing("transcription"):
            rate = np.abs(guess.rates).max()
            units = np.concatenate(
                [np.ones(4), [rate] * 3, spacecraft.max_momentum, spacecraft.max_torque, [guess.duration]]
            )
            units[:4] = min(rate * guess.duration / 4, 1)
            columns = [
                guess.attitudes,
                guess.rates,
                guess.momenta,
                guess.torques.clip(-spacecraft.max_torque, spacecraft.max_torque),
            ]
            table = np.hstack([*columns, np.full((problem.nodes, 1), guess.duration)]) / units
            upper = np.full(table.shape, np.inf)
            upper[:, -1 - spacecraft.actuators : -1] = upper[-1, 7:-1] = 1
            lower = -upper
            lower[0, -1] = 1e-2
            first = np.unique(places, return_index=True)[1]  # a torque that is held twice is bounded once
            box = np.full((2, len(places)), np.inf) * [[-1], [1]]
            box[:, first] = lower.flat[places[first]], upper.flat[places[first]]
            data = np.concatenate(
                [units, problem.start_state, problem.end_attitude * [-1, -1, -1, 1], problem.end_rate]
            )
        with phases.timing("solver"):
            found = solver(x0=table.flat[places], p=data, lbx=box[0], ubx=box[1], lbg=-bounds, ubg=bounds)
        table.flat[places] = found["x"].full().ravel()
        table, stats = table * units, solver.stats()
        states, torques = np.hsplit(table[:, :-1], [7 + spacecraft.wheels])
        trajectory = sb.Trajectory.from_states(np.linspace(0, abs(table[0, -1]), problem.nodes), states, torques)
        said = str(stats["return_status"])
        status = (
            sb.Status.ACCEPTABLE if "Acceptable" in said else sb.Status.SOLVED if stats["success"] else sb.Status.FAILED
        )
        status = sb.Status.ITERATION_LIMIT if "Maximum_Iterations" in said else status
        iterations = stats.get("fatrop", {}).get("iterations_count") or stats["iter_count"]
        message = "" if status is sb.Status.SOLVED else f"return status {said}"
        return sb.Solution(
            status, trajectory, message=message, iterations=iterations, guess="ptr's first", phases=phases
        )


def _plain(problem: sb.Slew | sb.Pointing) -> bool:
    if not isinstance(problem, sb.Slew) or problem.all_constraints:
        return False
    return problem.duration is None and problem.way != "long" and bool(problem.rotation.any())


@dataclass(frozen=True)
class Ipopt(_Peer):
    """CasADi's own IPOPT and MUMPS."""

    name: ClassVar[str] = "casadi-ipopt"
    staged: ClassVar[bool] = False

    def _solver(self, nlp: dict[str, Any], options: dict[str, Any], equalities: list[bool]) -> Any:
        quiet = {"print_level": 0, "sb": "yes"}
        tuned = {
            "tol": 1e-7,
            "mu_strategy": "adaptive",
            "mumps_permuting_scaling": 0,
            "mumps_scaling": 0,
            "min_refinement_steps": 0,
        }
        options["ipopt"] = quiet | tuned
        return ca.nlpsol("peer", "ipopt", nlp, options)


@dataclass(frozen=True)
class Fatrop(_Peer):
    """FATROP, which factorises by a Riccati recursion."""

    name: ClassVar[str] = "casadi-fatrop"
    staged: ClassVar[bool] = True

    def _solver(self, nlp: dict[str, Any], options: dict[str, Any], equalities: list[bool]) -> Any:
        tuned = {"print_level": 0, "tol": 1e-7, "mu_init": 0.1}
        return ca.nlpsol(
            "peer", "fatrop", nlp, options | {"structure_detection": "auto", "equality": equalities, "fatrop": tuned}
        )
