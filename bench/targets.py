"""The speed that we aim for. `python -m bench.targets [group ...]` prints each figure, and whether it is met."""

import argparse
import os
from functools import partial

from bench import race, speed
from bench.baseline import FIRST_SOLVES
from bench.measure import HERE

AT_LEAST = {f"lead_{kind}": 2.0 for kind in race.KINDS} | {f"lead_one_start_{kind}": 5.0 for kind in race.KINDS}
"""Over the fastest peer with one start: the default `ptr`, and `ptr` with one start."""
AT_MOST = {
    **{f"missed_optima_{kind}": 0.0 for kind in race.KINDS},
    "moving_cone": 1.5,
    "free_roll": 3.0,
    "moving_target": 3.0,
    "plain_over_release": 1.6,  # what one descent for every slew may cost the plain one
    **{f"first_{kind}": 1.0 for kind in FIRST_SOLVES},
}


def is_met(name: str, value: float) -> bool:
    """A figure with no target meets it."""
    return AT_LEAST.get(name, value) <= value <= AT_MOST.get(name, value)


def beside(name: str, value: float) -> str:
    """The figure's target, if it has one, and whether that is met."""
    if name not in AT_LEAST | AT_MOST:
        return ""
    target = f"at least {AT_LEAST[name]:g}" if name in AT_LEAST else f"at most {AT_MOST[name]:g}"
    return f"{target}: {'met' if is_met(name, value) else 'MISSED'}"


def _race(peers: list[str]) -> dict[str, float]:
    """Print each method's line, and give the figures of the race."""
    races = speed.races(peers)
    for kind, entrants in races.items():
        for name, found in entrants.items():
            times = f"{1000 * found['total_s']:7.2f} ms, {1000 * found['solver_s']:7.2f} in its solver"
            answers = f"{found['verified']} verified, {found['near_best']} near the best"
            print(f"{kind:8} {name:23} {times}; of {found['cases']}, {answers}; worst gap {found['gap_worst']:.3%}")
    figures = {"trace_over_empty": race.trace_over_empty(races)}
    for kind in race.KINDS:
        ours = races[kind]["ptr"]
        figures[f"lead_{kind}"], figures[f"lead_one_start_{kind}"] = (race.lead(races[kind], m) for m in race.OURS)
        figures[f"missed_optima_{kind}"] = ours["cases"] - ours["near_best"]
    return figures


def main() -> int:
    """Print the figures. The exit code is 1 if one misses its target."""
    names = ["race", *speed.GROUPS]
    parser = argparse.ArgumentParser(prog="python -m bench.targets", description=main.__doc__)
    parser.add_argument("groups", nargs="*", metavar="group", help=f"of {', '.join(names)} (default: the first three)")
    parser.add_argument("--peer", action="append", choices=race.PEER_SPECS, help="race this one (default: all)")
    options = parser.parse_args()
    if unknown := [group for group in options.groups if group not in names]:
        parser.error(f"unknown group {unknown[0]!r}; choose from {', '.join(names)}")
    os.chdir(HERE.parent)  # the peers are named from there
    groups, missed = {"race": partial(_race, options.peer or list(race.PEER_SPECS))} | speed.GROUPS, False
    for group in options.groups or ("race", "plain", "first"):
        for name, value in groups[group]().items():
            print(f"{name:28} {value:8.3g}  {beside(name, value)}".rstrip(), flush=True)
            missed |= not is_met(name, value)
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
