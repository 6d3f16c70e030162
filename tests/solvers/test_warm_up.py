"""`prepare` loads every kernel that the solve needs, so that none is compiled on the clock, and spares the rest."""

import json
import subprocess
import sys

import pytest

PROGRAM = """
import gc, json, sys
from numba.core.dispatcher import Dispatcher
import slewbench as sb

def loaded():
    kernels = (item for item in gc.get_objects() if issubclass(type(item), Dispatcher))
    return sorted(kernel.__name__ for kernel in kernels for _ in kernel.signatures)

name, limits, has_cone = json.loads(sys.argv[1])
cones = [sb.KeepOut((0, 0, 1), (0, -1, 0.5), half_angle_deg=30)] * has_cone
slew = sb.Slew.about((1, 0, 0), angle_deg=120, limits=sb.Limits(**limits), constraints=cones)
method = sb.get_method(name)
method.prepare(slew)
prepared = loaded()
status = method.solve(slew).status
print(json.dumps([status, prepared, loaded()]))
"""


@pytest.mark.parametrize(
    ("method", "limits", "has_cone", "chain_qps"),
    [
        ("ptr", {}, True, 1),
        ("ptr", {"max_rate": 0.05}, True, 1),
        ("ptr", {"max_rate": 0.05}, False, 1),
        ("refined", {}, True, 1),
    ],
)
def test_a_prepared_method_loads_no_more_kernels(method, limits, has_cone, chain_qps):
    command = [sys.executable, "-c", PROGRAM, json.dumps([method, limits, has_cone])]
    status, prepared, solved = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert status == "solved"
    assert solved == prepared
    assert prepared.count("_solve") == chain_qps  # one kernel for each of the two kinds that it needs
