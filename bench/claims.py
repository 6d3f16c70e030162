"""`docs/paper.md`: the paper's quantitative claims beside ours, from the published results and a few fresh solves."""

import json
from collections.abc import Iterator
from math import atan, degrees
from pathlib import Path

import numpy as np

import slewbench as sb

Claim = tuple[str, str, str, str, str]
"""What, the paper's figure, ours, the verdict, and the reason."""
SAME, DIFFERS, UNKNOWN = "reproduced", "differs", "cannot be checked"
_FITS = {
    "x": (14.4371, 0.5, 78.0329, -0.0225),
    "y": (14.4371, 0.5, 78.0329, -0.0225),
    "z": (19.7292, 0.5033, 123.1154, 12.5189),
}
_ERRORS = ("q_error_max", "q_error_mean", "rate_error_max_deg_s", "rate_error_mean_deg_s")
_INTRO = """# The paper's claims, and ours

The paper is Sin, Arcak, Nag, Ravindra and Li, "Attitude Trajectory Optimization for Agile Satellites in Autonomous
Remote Sensing Constellations". `python -m bench.publish report` writes this page from the runs under
[results](../results/README.md). A fitted figure counts as reproduced within 0.5%. Angles in fits are in radians.
[The problems](problems.md) lists what we had to assume.
"""


def _holds(condition: object) -> str:
    return SAME if condition else DIFFERS


def _near(ours: tuple[float, ...], theirs: tuple[float, ...]) -> str:
    return _holds(np.allclose(ours, theirs, rtol=5e-3, atol=0))


def _listed(*values: float, digits: int = 3) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def _fits(model: sb.SlewModel) -> Iterator[Claim]:
    for axis, (a, b, c, d) in _FITS.items():
        fit = {name: round(value, 4) + 0.0 for name, value in model.fits[axis].items()}
        yield (
            f"Time about {axis}: a, b",
            _listed(a, b, digits=6),
            _listed(fit["a"], fit["b"], digits=6),
            _near((fit["a"], fit["b"]), (a, b)),
            "Least squares on the logarithms.",
        )
        why = (
            "Energy stops growing once the wheels saturate, so a line fits badly. "
            "The closed form, which has no discretisation, does not give the paper's line either."
            if axis == "z"
            else "Power is summed on the nodes, as in the paper. "
            "The rotor inertia was inferred from this slope, so it is no independent check."
        )
        yield (
            f"Energy about {axis}: c (d)",
            f"{c} ({d})",
            f"{fit['c_nodes']:.6g} ({fit['d_nodes']:.3g})",
            _near((fit["c_nodes"],), (c,)),
            why,
        )
    flown = model.fits["x"]["c"]
    why = (
        "Where the torque reverses at once, as in the true optimum, this is the sum on the nodes. "
        "On 30 nodes it takes one interval: power dips there, and that sum misses the dip."
    )
    yield "Energy about x, as flown: c", f"{_FITS['x'][2]}", f"{flown:.6g}", _near((flown,), _FITS["x"][2:3]), why
    for quantity, shape in (("time", "a power of"), ("energy", "linear in")):
        errors = model.accuracy["errors"][f"{quantity}, paper's fit (nearest axis)"]
        ours = f"errors off the grid: median {errors['median']:.1%}, worst {errors['max']:.0%}"
        yield (
            f"About each axis, {quantity} is {shape} the angle",
            "no error given",
            ours,
            _holds(errors["median"] < 0.02),
            "Taken as reproduced if the median is under 2%. The nearest grid axis's fit is used.",
        )


def _slews(grid: sb.Run) -> Iterator[Claim]:
    rows = grid.results
    paper, sixty = (
        rows[rows["method"] == "ptr-paper"],
        rows[(rows["method"] == "ptr") & (rows["angle_deg"].abs() == 60)],
    )
    cases = rows["case"].nunique()
    yield (
        "Cases in the grid",
        "8,800",
        f"{cases:,}",
        _holds(cases == 8800),
        "100 axes by 88 angles. The paper's own axes are unpublished.",
    )
    ours = "; ".join(
        f"{sixty[name].min():.3g} to {sixty[name].max():.3g} {unit}"
        for name, unit in (("objective", "s"), ("peak_power_w", "W"), ("energy_j", "J"))
    )
    yield (
        "A 60 degree slew: time, peak power, energy",
        "21.3 s; under 15 W; under 150 J",
        ours,
        UNKNOWN,
        "Its axis is unpublished. Ours is the range over the grid's axes.",
    )
    taken = paper[paper["angle_deg"].abs() == 60]
    ours = f"{taken['iterations'].median():.0f}; {taken['time_total_s'].median():.2g} s"
    yield (
        "Its PTR iterations and solve time",
        "10; 20.3 s",
        ours,
        _holds(taken["iterations"].median() == 10),
        "Medians of `ptr-paper`. The paper's scaling, first duration and machine are unpublished.",
    )
    solved = int((paper["status"] == "solved").sum())
    yield (
        "PTR converges on every case",
        "8,800",
        f"{solved:,}",
        _holds(solved == len(paper)),
        "By its own stopping test.",
    )
    ours = f"median {paper['gap'].median():.1%} and worst {paper['gap'].max():.1%} above the best known"
    yield (
        "Its slews are approximately optimal",
        "no figure",
        ours,
        _holds(paper["gap"].max() < 0.01),
        "Taken as reproduced within 1%. An unsquared trust penalty lets it stop early.",
    )
    failed = paper[~paper["verified"]]
    overshoots = int(failed["message"].str.contains("momentum is").sum())
    ours = f"{len(failed):,} are not verified, {overshoots:,} of them for momentum"
    yield (
        "Its slews keep to the bounds",
        "always",
        ours,
        _holds(failed.empty),
        "It bounds momentum at the nodes, and the wheels overshoot between them.",
    )
    turns = [sb.Slew.about(axis, angle_deg=angle) for axis in np.eye(3) for angle in range(10, 181, 10)]
    gain = max(1 - sb.solve(turn).objective / sb.solve(turn, "eigenaxis").objective for turn in turns)
    yield (
        "About a principal axis, the eigenaxis slew is the fastest",
        "always",
        f"the most that `ptr` gains is {max(gain, 0):.2%}",
        _holds(gain < 1e-3),
        "About x, y and z, every 10 degrees.",
    )
    step = [
        sb.solve(sb.Slew.about(axis, angle_deg=degrees(atan(8 / 710)))).objective for axis in ((1, 0, 0), (1, 1, 0))
    ]
    yield (
        "From nadir to a point 8 km away",
        "at least 2 s",
        f"{step[0]:.2f} to {step[1]:.2f} s",
        _holds(min(np.ceil(step)) == 2),
        "The exact times are lower, and round up to 2 s on the paper's one-second steps.",
    )


def _pointing(run: sb.Run) -> Iterator[Claim]:
    rows, schedule = run.results.set_index(["case", "method"]), sb.paper_schedule()
    yield (
        "Targets observed",
        "165 of 726",
        f"{len(schedule)}",
        UNKNOWN,
        "The targets are unpublished. Ours are a reconstruction, so the rows below compare two similar schedules.",
    )
    gaps = np.flatnonzero(np.diff(schedule.times) > 3)
    hops = [
        sb.solve(sb.Slew(start_attitude=schedule.attitudes[k], end_attitude=schedule.attitudes[k + 1])).objective
        for k in gaps
    ]
    yield (
        "Between some regions",
        "at least 15 s",
        f"{min(hops):.3g} to {max(hops):.3g} s",
        UNKNOWN,
        "The regions are ours.",
    )
    printed = rows.loc["paper-165-paper", "ptr-paper"]
    ours = f"{printed['iterations']}; {printed['time_total_s']:.3g} s ({printed['status']})"
    yield (
        "PTR iterations and solve time on 601 nodes",
        "9; 144.6 s",
        ours,
        UNKNOWN,
        "`ptr-paper` with the printed weights, on another schedule and machine.",
    )
    theirs = 0.0079, 0.0014, 0.8135, 0.198
    for weights, method in (("paper", "ptr-paper"), ("paper", "ptr"), ("tracking", "ptr")):
        found = rows.loc[f"paper-165-{weights}", method]
        errors = found[list(_ERRORS)].to_numpy(float)
        why = "Reproduced if no worse than the paper's. " + (
            "We take its rates as deg/s."
            if weights == "tracking"
            else "With the printed weights, zero rate outweighs pointing."
        )
        yield (
            f"Quaternion and rate errors (max, mean), `{method}` with `{weights}` weights",
            _listed(*theirs, digits=4),
            _listed(*errors),
            _holds((errors <= theirs).all()),
            why,
        )
    found, (problem, trajectory, _) = rows.loc["paper-165-tracking", "ptr"], run.details("paper-165-tracking", "ptr")
    assert trajectory is not None and trajectory.momenta is not None
    yield (
        "Energy of the pass",
        "about 550 J",
        f"{found['energy_j']:.3g} J",
        UNKNOWN,
        "`tracking` weights. It depends on the slews between regions, which are ours.",
    )
    momentum, torque = np.abs(trajectory.momenta).max(), np.abs(trajectory.torques).max()
    saturated = (
        momentum < 0.99 * problem.spacecraft.max_momentum.max() and torque > 0.99 * problem.spacecraft.max_torque.max()
    )
    yield (
        "Torque saturates, and momentum does not",
        "0.06 N m; under 0.8 N m s",
        f"{torque:.3g} N m; {momentum:.3g} N m s",
        _holds(saturated),
        "`tracking` weights.",
    )
    yield (
        "Flown open loop, the torques give the solution's states",
        "negligible error",
        f"violation {printed['violation']:.2g}",
        _holds(printed["verified"]),
        "`ptr-paper` with the printed weights; 1 is the referee's tolerance.",
    )


def _tracking(flights: dict[str, dict[str, float]]) -> Iterator[Claim]:
    loose, tracked = ([flights[name][error] for error in _ERRORS] for name in ("open_loop", "closed_loop"))
    why = "The reference is ours, and so are the LQR's weights, which the paper does not give."
    yield "Open-loop errors with the wrong inertia", "0.5947, 0.3417, 3.5724, 0.4116", _listed(*loose), UNKNOWN, why
    yield "The tracker's errors", "0.0653, 0.0085, 2.0227, 0.3515", _listed(*tracked), UNKNOWN, why
    factors = np.divide(loose, tracked)
    yield (
        "The tracker cuts the quaternion error (max, mean) by",
        "9.1, 40",
        _listed(*factors[:2]),
        _holds(factors[:2].min() >= 9),
        "An order of magnitude.",
    )
    why = "To get back on to the reference after a saturated slew, the body must turn at another rate."
    yield (
        "It cuts the rate error (max, mean) by",
        "1.8, 1.2",
        _listed(*factors[2:], digits=2),
        _holds(factors[2:].min() > 1),
        why,
    )


def page(results: Path) -> str:
    """The Markdown."""
    parts = {
        "Fits": _fits(sb.SlewModel.load(results / "skysat-model.json")),
        "Slews": _slews(sb.load_run(results / "slew-grid")),
        "Pointing": _pointing(sb.load_run(results / "pointing")),
        "Tracking": _tracking(json.loads((results / "tracking.json").read_text())),
    }
    lines = [_INTRO]
    for title, claims in parts.items():
        lines += [f"## {title}\n", "| claim | the paper | ours | verdict | reason |", "|---|---|---|---|---|"]
        lines += [*(f"| {' | '.join(claim)} |" for claim in claims), ""]
    return "\n".join(lines)
