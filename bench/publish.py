"""Make everything under `results/` again, from one clean commit: `python -m bench.publish [STEP ...]`.

With no step named, it does those that today's code has not yet done. One that is cut short goes on where it stopped.
"""

import argparse
import os
import shutil
import sys
import traceback
from pathlib import Path
from time import perf_counter

import slewbench as sb
from bench.manifest import OUTPUTS, Manifest, RefusalError, clean_code
from bench.steps import RACERS, ROOT, Steps, refuse_outdated

MEASURING = "literature", "pointing", "constrained", "certified", "sample", "speed", "quick-grid", "model", "grid"
"""The short ones come first, so that a fault shows early."""
PRESENTING = "references", "report", "tables"
STEPS = MEASURING + PRESENTING
_NEEDS = {"model": ("quick-grid",)} | dict.fromkeys(PRESENTING, MEASURING)
_MAX_BYTES = 15_000_000


def do_step(name: str, steps: Steps) -> None:
    """Do a step and vouch for its files, unless they would not all be from one commit's code."""
    made, manifest = clean_code(ROOT), Manifest(steps.results)
    if lacking := [step for step in _NEEDS.get(name, ()) if not manifest.is_current(step, made["code"])]:
        raise RefusalError(f"these steps are undone, edited or from another commit's code: {', '.join(lacking)}")
    for info in steps.results.glob("*/run.json") if name in PRESENTING else ():
        refuse_outdated(info.parent)
    written = getattr(steps, name.replace("-", "_"))()
    if clean_code(ROOT)["code"] != made["code"]:
        raise RefusalError("the code changed while the step ran")
    Manifest(steps.results).record(name, made, written)


def _stage(folder: Path, slow_cases: str) -> Steps:
    """A scratch folder with copies of the pages that publishing writes to."""
    for path in OUTPUTS:
        if (ROOT / path).is_file():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / path, folder / path)
    return Steps(folder, is_rehearsal=True, slow_cases=slow_cases)


def _publish(named: list[str], steps: Steps) -> list[str]:
    """Gives what went wrong. A step that fails does not hold up those that can do without it."""
    code, manifest = clean_code(ROOT)["code"], Manifest(steps.results)
    wanted = named or [name for name in STEPS if name in PRESENTING or not manifest.is_current(name, code)]
    if {"sample", "speed"} & set(wanted) and not steps.is_rehearsal:
        for spec in RACERS:
            sb.get_method(spec)  # so that a peer that has not been built is found now
    steps.results.mkdir(exist_ok=True)
    for retired in set(manifest.steps) - set(STEPS):
        manifest.withdraw(retired)
    faults = []
    for name in wanted:
        began = perf_counter()
        try:
            do_step(name, steps)
            print(f"== {name}: done in {perf_counter() - began:.0f} s", flush=True)
        except Exception as error:
            if not isinstance(error, RefusalError):
                traceback.print_exc()
            faults.append(f"{name}: {error}")
            print(f"== {name}: FAILED: {error}", flush=True)
    if (size := sum(file.stat().st_size for file in steps.results.rglob("*") if file.is_file())) > _MAX_BYTES:
        faults.append(f"{steps.results} takes {size:,} bytes, which is over {_MAX_BYTES:,}")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.publish", description=__doc__)
    parser.add_argument("steps", nargs="*", metavar="STEP", help=f"of {', '.join(STEPS)}")
    parser.add_argument("--rehearse", type=Path, metavar="FOLDER", help="do a few cases a step, and write only there")
    parser.add_argument(
        "--slow-cases", default="*", metavar="A,B", help="give nlp and ptr-paper only these of the grid"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.steps if name not in STEPS]:
        parser.error(f"unknown step {unknown[0]!r}; choose from {', '.join(STEPS)}")
    if options.rehearse and options.rehearse.resolve() == ROOT.resolve():
        parser.error("a rehearsal needs a folder of its own")
    slow = options.slow_cases
    steps = _stage(options.rehearse.resolve(), slow) if options.rehearse else Steps(ROOT, False, slow)
    os.chdir(ROOT)  # the peers are named from there
    try:
        faults = _publish(options.steps, steps)
    except (RefusalError, sb.InputError) as error:
        faults = [str(error)]
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    raise SystemExit(main())
