"""`docs/paper.md`: the published figures, put to the verdicts of `claims`."""

import json
from collections.abc import Iterator
from math import atan, degrees
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import slewbench as sb
from bench import claims
from bench.cells import figure, percent, table
from bench.claims import Claim

SOLVED = "paper.json"
_PRINTED = "paper-165-paper", "ptr-paper"
"""The case and the method that come nearest to the paper's own: its printed weights, and its PTR."""
_STEP_DEG = degrees(atan(8 / 710))
"""Between points 8 km apart, from 710 km up."""
_WITHIN_A_REGION_S = 3
_ERRORS = "q_error_max", "q_error_mean", "rate_error_max_deg_s", "rate_error_mean_deg_s"
_MEANINGS = {
    claims.REPRODUCED: "The paper's method, as we read it, gives the paper's result on its problem.",
    claims.AGREES: "A method of ours gives that result on the paper's problem. This checks the figure, not the method.",
    claims.DIFFERS: "We find otherwise. Our reading of the paper may be the cause.",
    claims.UNKNOWN: "The result rests on something that is unpublished, so a likeness is no evidence.",
}
_INTRO = f"""# The paper's claims, and ours

The paper is Emmanuel Sin, Murat Arcak, Sreeja Nag, Vinay Ravindra and Alan Li, "Attitude Trajectory Optimization for
Agile Satellites in Autonomous Remote Sensing Constellations", 2021, [arXiv:2102.07940](https://arxiv.org/abs/2102.07940).
We worked from that preprint. The conference version is AIAA 2021-1470, of the AIAA Scitech 2021 Forum.

`python -m bench.publish tables` writes this page from [the published results](../results/README.md).
[The problems](problems.md) lists what we had to assume. The paper's solve times are from MATLAB on a laptop of 2015,
so we do not compare them.

{table(["verdict", "meaning"], _MEANINGS.items(), 2)}
"""
_PREFACES = {
    "Fits": f"""The fits are `T = a θ^b` in seconds and `E = c θ + d` in joules, with θ in radians. Ours are from
[the slew model](slew-model.md), with the energy summed on 30 nodes, as in the paper. About z the wheels saturate, and
the energy then stops growing with the angle. Two figures count as the same within {percent(claims.SAME)}.""",
    "Slews": """The grid has the paper's 88 angles, about 100 axes of our own. The paper does not give its scaling or
its first duration, so those of `ptr-paper` are ours.""",
    "Pointing": """The paper's 165 targets are unpublished, and ours are a reconstruction, so nothing here can be
reproduced. The figures are for `ptr-paper` with the printed weights, under which zero rate outweighs pointing. We take
the paper's rate errors as deg/s. Our own method and our `tracking` weights say nothing about the paper; their results
are under [performance](performance.md#pointing).""",
    "Tracking": """The reference is `ptr`'s, with our `tracking` weights. The LQR's weights are ours too, as the paper
gives none. The errors are those of the quaternion (max, mean) and of the rate (max, mean).""",
}


def _least_time(slew: sb.Slew, method: str = "refined") -> float:
    if not (result := sb.solve(slew, method)).verified:
        raise RuntimeError(f"{method} gave no verified slew: {result.message}")
    return result.objective


def solve_afresh(pointing: sb.Run) -> dict[str, Any]:
    """The figures that no published table has."""
    turns = [sb.Slew.about(axis, angle_deg=angle) for axis in np.eye(3) for angle in range(10, 181, 10)]
    schedule = sb.paper_schedule()
    attitudes, hops = schedule.attitudes, np.flatnonzero(np.diff(schedule.times) > _WITHIN_A_REGION_S)
    problem, flown, _ = pointing.details(*_PRINTED)
    assert flown is not None and flown.momenta is not None
    return {
        "principal_gain": max(1 - _least_time(turn) / _least_time(turn, "eigenaxis") for turn in turns),
        "step_s": [_least_time(sb.Slew.about(axis, angle_deg=_STEP_DEG)) for axis in ((1, 0, 0), (1, 1, 0))],
        "hops_s": [_least_time(sb.Slew(start_attitude=attitudes[k], end_attitude=attitudes[k + 1])) for k in hops],
        "torque_share": np.abs(flown.torques / problem.spacecraft.max_torque).max(),
        "momentum_share": np.abs(flown.momenta / problem.spacecraft.max_momentum).max(),
    }


def overshoots(rows: pd.DataFrame) -> list[float]:
    """The shares by which rows pass the momentum bound."""
    sizes = rows["failures"].astype(str).str.extract(r"(?:^|; )momentum: (\S+) %")[0]
    return (sizes.dropna().astype(float) / 100).tolist()


def _fits(model: sb.SlewModel) -> Iterator[Claim]:
    for axis in claims.TIME_FITS:
        fit = model.fits[axis]
        yield claims.fit_of_time(axis, (fit["a"], fit["b"]))
        yield claims.fit_of_energy(axis, (fit["c_nodes"], fit["d_nodes"]))
    for quantity, shape in (("time", "A power"), ("energy", "A linear function")):
        errors = model.accuracy["errors"][f"{quantity}, paper's fit (nearest axis)"]
        yield claims.fit_of_any_rotation(quantity, shape, errors["median"], errors["max"])


def _slews(grid: pd.DataFrame, solved: dict[str, Any]) -> Iterator[Claim]:
    rows = grid[grid["method"] == "ptr-paper"]
    beaten = rows["message"].fillna("").str.contains("the closed form")  # it converged, but is not called solved
    converged = rows[(rows["status"] == "solved") | beaten]
    sixty = converged[converged["angle_deg"].abs() == 60]
    yield claims.sixty_degrees(*(sixty[name].tolist() for name in ("objective", "peak_power_w", "energy_j")))
    yield claims.sixty_degree_iterations(sixty["iterations"].tolist())
    yield claims.convergence(len(converged), len(rows))
    yield claims.optimality(rows["gap"].median(), rows["gap"].max())
    yield claims.feasibility(int((~rows["verified"]).sum()), overshoots(rows))
    yield claims.principal_axes(solved["principal_gain"])
    yield claims.neighbouring_point(solved["step_s"])


def _pointing(rows: pd.DataFrame, solved: dict[str, Any]) -> Iterator[Claim]:
    row = rows.set_index(["case", "method"]).loc[_PRINTED]
    yield claims.of_their_schedule(
        "The longest slew between regions", "at least 15 s", f"{figure(max(solved['hops_s']))} s"
    )
    yield claims.of_their_schedule("PTR iterations on 601 nodes", "9", f"{row['iterations']} ({row['status']})")
    yield claims.of_their_schedule("The energy of the pass", "about 550 J", f"{figure(row['energy_j'])} J")
    yield claims.pointing_errors([row[name] for name in _ERRORS])
    yield claims.saturation(solved["torque_share"], solved["momentum_share"])
    yield claims.open_loop(row["violation"])


def page(results: Path, grid: pd.DataFrame) -> str:
    """The Markdown. `grid` has the rows of the published grid."""
    solved, flights = (json.loads((results / name).read_text()) for name in (SOLVED, "tracking.json"))
    parts = {
        "Fits": _fits(sb.SlewModel.load(results / "skysat-model.json")),
        "Slews": _slews(grid, solved),
        "Pointing": _pointing(sb.load_run(results / "pointing").results, solved),
        "Tracking": claims.tracking(
            *([flights[loop][name] for name in _ERRORS] for loop in ("open_loop", "closed_loop"))
        ),
    }
    headings = "claim", "the paper", "ours", "verdict", "reason"
    sections = (
        f"## {name}\n\n{_PREFACES[name]}\n\n{table(headings, found, len(headings))}\n" for name, found in parts.items()
    )
    return "\n".join([_INTRO, *sections])
