"""Solve one workload with one method, and print the rows and the peak memory as JSON.

`measure` runs this as a script, so that each method has a fresh process on one thread.
"""

import json
import re
import resource
import sys
from pathlib import Path

import numpy as np

import slewbench as sb

_PASS_S = 600.0


def _cases(workload: str) -> list[sb.Case]:
    name, _, detail = workload.partition(":")
    if name == "sample":  # every nth case, on so many nodes
        stride, nodes = map(int, detail.split(","))
        return list(sb.load_suite("slew-sample", nodes=nodes).cases[::stride])
    if name in ("constrained", "orbit"):  # every nth case
        return list(sb.load_suite(name).cases[:: int(detail)])
    if name == "passes":  # the schedule there and back again, so many times
        one, count = sb.paper_schedule(), int(detail)
        times = [(one.times[-1] - one.times[::-1] if n % 2 else one.times) + n * _PASS_S for n in range(count)]
        attitudes = [one.attitudes[:: -1 if n % 2 else 1] for n in range(count)]
        schedule = sb.Schedule(np.concatenate(times), np.concatenate(attitudes))
        return [sb.Case(workload, sb.Pointing(schedule, duration=count * _PASS_S))]
    return [case for case in sb.load_suite(name).cases if case.name.endswith(detail)]


def _peak_bytes() -> int:
    status = Path("/proc/self/status")  # Linux's getrusage would count the parent's peak too
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(found[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main(workload: str, spec: str) -> None:
    method, cases = sb.get_method(spec), _cases(workload)
    problem = cases[0].problem
    warm_up = problem if isinstance(problem, sb.Slew) else sb.Pointing(sb.paper_schedule(3))
    sb.solve(warm_up, method)
    before = _peak_bytes()
    rows = [{"case": case.name} | sb.solve(case.problem, method).row() for case in cases]
    print(json.dumps({"rows": rows, "peak_bytes": _peak_bytes(), "added_bytes": _peak_bytes() - before}))


if __name__ == "__main__":
    main(*sys.argv[1:])
