"""The sparse cone solver and its fallback, against CVXPY's statement of the same programme."""

import cvxpy as cp
import numpy as np
import pytest

from slewbench.solvers.conic import fallback, interior
from slewbench.solvers.conic.blocks import FIXED, Blocks, Kind, Unknowns, norm_blocks
from slewbench.solvers.conic.programme import Programme

STAGES = 12


@pytest.mark.parametrize("solver", ["interior", "warm", "fallback"])
@pytest.mark.parametrize("seed", range(3))
def test_a_chain_of_every_kind_of_row(seed, solver, monkeypatch):
    random, unknowns, stages = np.random.default_rng(seed), Unknowns(), np.arange(STAGES)[:, None]
    controls = unknowns.take((STAGES, 2), 0.1, stages, stiffness=1.0)
    states = np.vstack([[FIXED] * 3, unknowns.take((STAGES, 3), 10.0, stages + 0.5, stiffness=1.0)])
    misses = unknowns.take((STAGES, 1), 1.0, stages - 0.5, price=2.0)
    turn, push = np.eye(3) + 0.2 * random.normal(size=(STAGES, 3, 3)), random.normal(size=(STAGES, 3, 2))
    drift, wanted, usual = (
        random.normal(size=(STAGES, 3)),
        random.normal(size=(STAGES, 3)),
        random.normal(size=(STAGES, 2)),
    )
    blocks = [
        norm_blocks(0.3, (misses, 1.0), -wanted, 2.0, (states[1:], np.eye(3))),
        Blocks(
            Kind.ZERO,
            drift,
            5.0,
            [(states[:-1], turn), (controls, push), (states[1:], -np.eye(3))],
            stages[:, 0] + 0.25,
        ),
        Blocks(Kind.POSITIVE, np.full((STAGES, 4), 0.5), 0.5, [(controls, np.vstack([np.eye(2), -np.eye(2)]))]),
        Blocks(Kind.SQUARES, -usual, 1.0, [(controls, np.eye(2))]),
    ]
    programme = Programme(unknowns, blocks, 1.0)
    numbers, curvature = programme.numbers(blocks), 1e-3 * programme.stiffness
    if solver == "fallback":
        monkeypatch.setattr(interior, "solve", lambda *_: -1)
    else:
        monkeypatch.setattr(fallback, "solve", lambda *_: False)
    if solver == "warm":
        assert programme.solve(numbers, 100 * curvature, 1e-3, 10.0)
    assert programme.solve(numbers, curvature, 1e-9, 10.0)

    u, x = cp.Variable((STAGES, 2)), cp.Variable((STAGES + 1, 3))
    dynamics = [drift[k] + turn[k] @ x[k] + push[k] @ u[k] - x[k + 1] == 0 for k in range(STAGES)]
    cost = 2 * cp.sum(cp.norm(x[1:] - wanted, axis=1)) + cp.sum_squares(u - usual) / 2
    cost += 1e-3 * (cp.sum_squares(u / 0.1) + cp.sum_squares(x / 10)) / 2
    cp.Problem(cp.Minimize(cost), [*dynamics, x[0] == 0, cp.abs(u) <= 0.5]).solve(cp.CLARABEL)
    found = (programme.work.x * programme.units)[programme.positions]
    assert found[controls] == pytest.approx(u.value, abs=1e-3)
    assert found[states] == pytest.approx(x.value, abs=1e-3)
    assert programme.multipliers(1) == pytest.approx(-np.array([row.dual_value for row in dynamics]), abs=1e-2)
