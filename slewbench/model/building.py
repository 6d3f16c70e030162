"""Build a slew model from the grid, and measure it on rotations that it has not seen."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slewbench.formats.stored.records import spacecraft_from
from slewbench.formats.text import located
from slewbench.model import sphere
from slewbench.model.slew_model import SlewModel
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import NO_LIMITS, Limits, MaxRate
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers import grid
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.notes import note
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.runs.folder import Run
from slewbench.runs.runner import Progress
from slewbench.solvers.coordinates.envelope import Envelope
from slewbench.solving import Result, solve

CHECKS, _CHECK_SEED = 500, 2
ANGLES_DEG = np.array([angle for angle in grid.ANGLES_DEG if angle > 0], dtype=float)
_MARGIN_FACTOR = 1.5
"""A safe estimate adds this many times the worst shortfall seen when one axis is left out of the spline."""
_NEAR_BEST = 1e-3
DEFAULT_METHOD = "refined"
_SOURCES = {"refined": (["refined"], "gap"), "ptr": (["ptr", "nlp"], "same_mesh_gap")}
"""For a model of each method's slews: whose rows of a run serve, and the gap by which they must be near the best."""
_LEAST_DISCRETISATION = 1e-6
"""The optimisers' tolerance. A slew off the grid can exceed the eigenaxis time by this, though none on it did."""
Known = dict[tuple[int, float], tuple[float, float]]
"""Time and energy, by the row of `_signed_axes` and the angle."""


class UnsolvedError(Exception):
    """A slew that the model needs could not be verified."""


class Setting(NamedTuple):
    """What all the slews of a model share."""

    spacecraft: Spacecraft
    nodes: int
    max_rate: float | None

    @classmethod
    def of(cls, spacecraft: Spacecraft, nodes: int, limits: Limits) -> "Setting":
        """The tighter rate limit becomes `max_rate`, and the spacecraft is kept without its own. Others are refused."""
        given = (*spacecraft.limits.constraints, *limits.constraints)
        if others := [limit for limit in given if not isinstance(limit, MaxRate)]:
            raise InputError(
                f"a model can keep to a rate limit, but not to power or energy limits or a torque rate: {others[0]}"
            )
        if spacecraft.cones:
            note(f"{spacecraft.name}: a model knows no attitudes on the sky, so its times do not allow for the cones")
        rates = [limit.value for limit in given if isinstance(limit, MaxRate)]
        return cls(replace(spacecraft, limits=NO_LIMITS, cones=()), nodes, min(rates, default=None))


def _signed_axes() -> Array:
    return np.vstack([grid.grid_axes(), -grid.grid_axes()])


def from_run(run: Run, method: str = DEFAULT_METHOD) -> tuple[Setting, Known]:
    """A run's setting, and the best answer of `method`'s kind that it has to each slew of the grid."""
    settings = run.info["settings"]
    if demands := settings.get("slew_demands"):
        raise InputError(f"{run.folder}: a model cannot represent slews with {', '.join(demands)}")
    if (
        any(len(settings[name]) != 1 for name in ("spacecraft", "slew_nodes", "slew_limits"))
        or not settings["slews_at_rest"]
    ):
        raise InputError(
            f"{run.folder}: a model needs rest-to-rest slews of one spacecraft, with the same nodes and limits"
        )
    with located(run.folder):
        spacecraft, limits = spacecraft_from(settings["spacecraft"][0]), Limits(**settings["slew_limits"][0])
        setting = Setting.of(spacecraft, settings["slew_nodes"][0], limits)
    (sources, gap), rows = _SOURCES[method], run.results
    is_near = rows[gap].fillna(rows["gap"]) < _NEAR_BEST  # the runs of earlier releases have `gap` alone
    rows = rows[rows["verified"] & (rows["kind"] == "slew") & is_near]
    # A method that stops short of the optimum would spoil the model even where nothing in the run beats it.
    rows = rows[rows["method"].isin(sources)].sort_values("objective", ascending=False)
    alignment = (
        rows[["axis_x", "axis_y", "axis_z"]].mul(np.sign(rows["angle_deg"]), axis=0).to_numpy() @ _signed_axes().T
    )
    found = zip(alignment, rows["angle_deg"].abs().round(9), rows["objective"], rows["energy_j"], strict=True)
    known = {
        (int(cosines.argmax()), angle): (time, energy)
        for cosines, angle, time, energy in found
        if cosines.max() > 1 - 1e-9
    }
    return setting, known


def build(setting: Setting, known: Known, progress: Progress, method: str = DEFAULT_METHOD) -> SlewModel:
    """The model. Grid slews that are not `known`, the principal axes and the checks are solved by `method`."""
    axes, angles = _signed_axes(), np.radians(ANGLES_DEG)
    every = np.vstack([axes, np.eye(3)])
    cells = [(number, angle) for number in range(len(every)) for angle in ANGLES_DEG.tolist()]
    missing = [cell for cell in cells if cell not in known]
    turns = np.array([every[number] * np.radians(angle) for number, angle in missing])
    solved = _solved(setting, method, turns, "grid", progress)
    known = known | {cell: (time, energy) for cell, (time, energy, _) in zip(missing, solved, strict=True)}
    times, energies = np.array([known[cell] for cell in cells]).T.reshape(2, len(every), -1)

    discretisation = None
    if setting.spacecraft.wheels:  # with external torques the eigenaxis formula is not a flight, so it bounds nothing
        eigenaxis = _eigenaxis(setting, (every[:, None] * angles[:, None]).reshape(-1, 3))
        discretisation = max(float((times.ravel() / eigenaxis).max()) - 1, _LEAST_DISCRETISATION)
    shortfalls = (sphere.left_out_errors(axes, times[: len(axes)]) / times[: len(axes)]).max(axis=0)
    names = [*(f"a{number:03d}{sign}" for sign in "+-" for number in range(grid.AXES)), *"xyz"]
    fits = {name: _fit(angles, *rows) for name, *rows in zip(names, times, energies, strict=True)}
    # The paper sums energy on equal nodes, so these are `ptr`'s slews whatever the model's are.
    principal = _solved(setting, "ptr", (np.eye(3)[:, None] * angles[:, None]).reshape(-1, 3), "on nodes", progress)
    for name, (time, _, on_nodes) in zip("xyz", principal.reshape(3, -1, 3).mT, strict=True):
        fits[name] |= {f"{letter}_nodes": _fit(angles, time, on_nodes)[letter] for letter in "cd"}
    model = SlewModel(
        *setting,
        axes=axes,
        angles_deg=ANGLES_DEG,
        times=_rounded(times[: len(axes)]),
        energies=_rounded(energies[: len(axes)]) if np.isfinite(energies).all() else None,
        margins=_rounded(_MARGIN_FACTOR * shortfalls),
        discretisation=discretisation,
        fits=fits,
    )
    return replace(model, accuracy=_accuracy(setting, method, model, progress))


_rounded: Callable[[Any], Any] = np.vectorize(lambda value: float(f"{value:.7g}"))


def _solved(setting: Setting, method: str, turns: Array, stage: str, progress: Progress) -> Array:
    """The time, the energy and the energy on the nodes of each rotation vector."""
    found = []
    progress(stage, 0, len(turns))
    for turn in turns:
        end, limits = quaternion.from_rotation_vector(turn), Limits(max_rate=setting.max_rate)
        slew = Slew(end_attitude=end, spacecraft=setting.spacecraft, nodes=setting.nodes, limits=limits)
        result = solve(slew, method)
        if not result.verified:
            raise UnsolvedError(
                f"the slew by the rotation vector {np.degrees(turn).round(3)} deg is not verified: {result.message}"
            )
        found.append((result.objective, result.energy_j, _energy_on_nodes(result)))
        progress(stage, len(found), len(turns))
    return np.array(found)


def _energy_on_nodes(result: Result) -> float:
    """The paper's measure: the trapezoid of power on the nodes, blind to its dip where a torque reverses."""
    path, rotors = result.trajectory, result.problem.spacecraft.rotor_inertia
    if path is None or path.momenta is None or rotors is None:
        return np.nan
    return float(np.trapezoid(np.abs(path.torques * path.momenta) @ (1 / rotors), path.times))


def _eigenaxis(setting: Setting, turns: Array) -> Array:
    return Envelope.of(setting.spacecraft).slew_time(turns, setting.max_rate or np.inf)


def _fit(angles: Array, times: Array, energies: Array) -> dict[str, float]:
    """Least squares: of the logarithms for time, and directly for energy."""
    b, log_a = np.polyfit(np.log(angles), np.log(times), 1)
    c, d = np.polyfit(angles, energies, 1) if np.isfinite(energies).all() else (np.nan, np.nan)
    return dict(zip("abcd", _rounded([np.exp(log_a), b, c, d]).tolist(), strict=True))


def _accuracy(setting: Setting, method: str, model: SlewModel, progress: Progress) -> dict[str, Any]:
    """Relative errors about random axes, by angles uniform from 1 to 180 degrees."""
    random = np.random.default_rng(_CHECK_SEED)
    axes, angles = random.normal(size=(CHECKS, 3)), np.radians(random.uniform(1, 180, CHECKS))
    turns = axes * (angles / np.linalg.norm(axes, axis=1))[:, None]
    times, energies, _ = _solved(setting, method, turns, "checks", progress).T
    ends, eigenaxis = (quaternion.IDENTITY, quaternion.from_rotation_vector(turns)), _eigenaxis(setting, turns)
    nearest = (turns @ model.axes.T).argmax(axis=1)
    a, b, c, d = np.array([[fit[letter] for letter in "abcd"] for fit in model.fits.values()])[nearest].T
    safe = model.time(*ends, safe=True)
    estimates = {
        "time, model": (model.time(*ends), times),
        "time, safe estimate": (safe, times),
        "time, eigenaxis formula": (eigenaxis, times),
        "time, paper's fit (nearest axis)": (a * angles**b, times),
    }
    if model.energies is not None:
        estimates |= {
            "energy, model": (model.energy(*ends), energies),
            "energy, paper's fit (nearest axis)": (c * angles + d, energies),
        }
    sizes = {name: np.abs(estimate / truth - 1) for name, (estimate, truth) in estimates.items()}
    return {
        "method": method,
        "rotations": CHECKS,
        "errors": {
            name: dict(zip(("median", "p95", "max"), np.quantile(size, [0.5, 0.95, 1]).tolist(), strict=True))
            for name, size in sizes.items()
        },
        "safe_too_short": int((safe < times).sum()),
        "safe_over_eigenaxis": float((safe / eigenaxis).max() - 1),
    }
