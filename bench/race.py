"""The race: `ptr` against each peer with one start, on random slews of four kinds.

The methods run one after another. Each is warmed on one slew of a kind, and then solves each of the others once.
`speed` runs this as a script, on one thread, from the project's root. It prints JSON. It imports nothing from `bench`,
so that `baseline` can run it on an earlier release.
"""

import argparse
import json
import sys
from collections.abc import Iterable, Sequence
from math import inf, radians
from statistics import median
from typing import NamedTuple

import numpy as np

import slewbench as sb

ONE_START = "@starts=1"
OURS = "ptr", "ptr" + ONE_START
PEER_SPECS = {
    "casadi-ipopt": "bench.peers:Ipopt",
    "casadi-fatrop": "bench.peers:Fatrop",
    "acados": "program:bench/acados_peer/acados.toml",
}
"""By their labels in a run. acados needs `make peers`."""
WIDER_SEARCH = "ptr@starts=30@seed=1"
"""Random starts, which share none with the default ones. It is not timed."""
NEAR = 1e-3
"""The gap within which an answer counts as the best one: far over the solvers' tolerances."""
SLEWS, FEW_SLEWS = 60, 2
"""Of each kind: enough for a steady median, and enough to see that the race runs."""
_ANGLES_DEG = 40, 170
"""Large enough to have several local optima, and to reach the rate limit."""
_SEED = 0
Entrant = dict[str, float]
Race = dict[str, Entrant]


class Kind(NamedTuple):
    """Each wheel starts with up to `momentum` N m s, and each end turns at `end_rate_deg_s` about a random axis."""

    momentum: float = 0.0
    end_rate_deg_s: float = 0.0
    max_rate_deg_s: float | None = None


_STORED = 0.2
"""N m s: a quarter of what a wheel of SkySat holds."""
KINDS = {
    "empty": Kind(),
    "stored": Kind(_STORED),
    "moving": Kind(_STORED, end_rate_deg_s=0.6),  # about the rate of following a point on the ground
    "limited": Kind(_STORED, max_rate_deg_s=3.0),  # such as agile imagers have
}
TRACE = Kind(1e-12)
"""Too little momentum to change the answer, so it should not change the cost."""


def slews(kind: Kind, count: int = SLEWS) -> list[sb.Slew]:
    """SkySat's slews, as new objects with nothing cached. Every kind has the same rotations."""
    generator = np.random.default_rng(_SEED)

    def direction() -> np.ndarray:
        vector = generator.normal(size=3)
        return vector / np.linalg.norm(vector)

    return [
        sb.Slew.about(
            direction(),
            angle_deg=generator.uniform(*_ANGLES_DEG),
            start_momentum=kind.momentum * generator.uniform(-1, 1, sb.SKYSAT.wheels),
            start_rate=radians(kind.end_rate_deg_s) * direction(),
            end_rate=radians(kind.end_rate_deg_s) * direction(),
            limits=sb.Limits(max_rate_deg_s=kind.max_rate_deg_s),
        )
        for _ in range(count)
    ]


def heat(spec: str, kind: Kind, count: int) -> list[sb.Result]:
    """One method's results on the first `count` slews of a kind. It is warmed on the next."""
    method = sb.get_method(spec)
    *timed, warm_up = slews(kind, count + 1)
    _, *results = (sb.solve(slew, method) for slew in (warm_up, *timed))
    for result in results:
        if result.status in (sb.Status.ERROR, sb.Status.DECLINED, sb.Status.CRASHED):
            raise RuntimeError(f"{spec} did not race: {result.message}")
    return results


def _entrant(results: Sequence[sb.Result], best: Sequence[float]) -> Entrant:
    gaps = [result.objective / least - 1 for result, least in zip(results, best, strict=True) if result.verified]
    return {
        "cases": len(results),
        "verified": len(gaps),
        "near_best": sum(gap <= NEAR for gap in gaps),
        "gap_median": median(gaps or [inf]),
        "gap_worst": max(gaps, default=inf),
        "total_s": median(result.time_total_s for result in results),
        "solver_s": median(result.solution.phases.solver for result in results),
    }


def race(kind: Kind, specs: dict[str, str], count: int) -> Race:
    """Each method's figures. A gap is of a verified answer, over the best of all the methods and the wider search."""
    heats = {name: heat(spec, kind, count) for name, spec in specs.items()}
    answers = zip(*heats.values(), heat(WIDER_SEARCH, kind, count), strict=True)
    best = [min((result.objective for result in results if result.verified), default=inf) for results in answers]
    return {name: _entrant(results, best) for name, results in heats.items()}


def fastest_peer(entrants: Race) -> str:
    """By its whole time, however good its answers are."""
    return min((name for name in entrants if name not in OURS), key=lambda name: entrants[name]["total_s"])


def lead(entrants: Race, ours: str) -> float:
    """How many times as fast as the fastest peer one of our methods is."""
    return entrants[fastest_peer(entrants)]["total_s"] / entrants[ours]["total_s"]


def trace_over_empty(found: dict[str, Race]) -> float:
    """What a trace of momentum costs the default `ptr`."""
    return found["trace"]["ptr"]["total_s"] / found["empty"]["ptr"]["total_s"]


def installed(specs: Iterable[str]) -> list[str]:
    """Those that load. Only a rehearsal may go without the others."""
    found = []
    for spec in specs:
        try:
            sb.get_method(spec)
            found.append(spec)
        except sb.InputError as error:
            print(f"left out of the rehearsal: {error}", file=sys.stderr)
    return found


def races(peers: Iterable[str], count: int) -> dict[str, Race]:
    """The race of each kind. Our methods alone take the trace of momentum, just before the empty wheels."""
    ours = {name: name for name in OURS}
    specs = ours | {name + ONE_START: PEER_SPECS[name] + ONE_START for name in peers}
    return {"trace": race(TRACE, ours, count)} | {name: race(kind, specs, count) for name, kind in KINDS.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="the slews of each kind")
    parser.add_argument("peers", nargs="*", help="with none, it gives only ptr's median seconds with empty wheels")
    options = parser.parse_args()
    if options.peers:
        print(json.dumps(races(options.peers, options.count)))
    else:
        print(median(result.time_total_s for result in heat("ptr", KINDS["empty"], options.count)))
