"""The CasADi peers solve the problem that `ptr` solves. Few nodes and no compiler keep their models quick."""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np
import pytest

import slewbench as sb
from bench import measure
from bench.peers import Fatrop, Ipopt, assembly

NODES = 25
IPOPT, FATROP = Ipopt(starts=1, compiled=False), Fatrop(starts=1, compiled=False)
BOTH = pytest.mark.parametrize("peer", [IPOPT, FATROP], ids=lambda peer: peer.name)
SKEW = sb.Slew.about((1, 2, 3), angle_deg=25, nodes=NODES, start_attitude=(0.5, 0.5, -0.5, 0.5))
ROLL = sb.Slew.about((1, 0, 0), angle_deg=60, nodes=NODES)


def solved(problem, method):
    result = sb.solve(problem, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result


@BOTH
@pytest.mark.parametrize(
    "slew",
    [
        SKEW,
        sb.Slew.about((0, 0, 1), angle_deg=150, nodes=NODES),
        replace(SKEW, start_rate=(0.01, 0, 0), end_rate=(0, 0, 0.005), start_momentum=(0.1, 0, 0, -0.2)),
    ],
    ids=["skew", "coasting", "moving"],
)
def test_a_peer_solves_the_same_problem(peer, slew):
    assert solved(slew, peer).objective == pytest.approx(solved(slew, "ptr@starts=1").objective, rel=1e-4)


def test_a_peer_meets_the_tolerances_that_it_is_told():
    slew, tight = sb.Slew.about((1, 2, 3), angle_deg=150, nodes=NODES), sb.Tolerances.named("tight")
    assert not sb.verify(slew, solved(slew, FATROP).trajectory, tolerances=tight).verified
    assert sb.solve(slew, FATROP, tolerances=tight).verified


def test_external_torques_give_the_published_optimum():
    """Betts's slew has a second local optimum, at 29.43 s, so one start is not enough."""
    result = solved(sb.load_suite("literature").cases[0].problem, replace(FATROP, starts=0, max_iterations=60))
    assert result.objective == pytest.approx(28.6304, rel=5e-4)


@pytest.mark.parametrize(
    ("peer", "slew"),
    [
        (IPOPT, replace(SKEW, spacecraft=replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.03)))),
        (FATROP, replace(SKEW, limits=sb.Limits(max_rate=0.03))),
        (FATROP, replace(SKEW, limits=sb.Limits(max_power=3))),
        (IPOPT, replace(SKEW, limits=sb.Limits(max_energy=20))),
        (FATROP, replace(SKEW, limits=sb.Limits(max_torque_rate=0.03))),
        (FATROP, replace(ROLL, nodes=49, constraints=[sb.KeepOut((0, 0, 1), (0.1, -0.5, 0.85), 15)])),
    ],
    ids=["spacecraft's rate", "rate", "power", "energy", "torque rate", "cone"],
)
def test_a_binding_constraint_holds_between_the_nodes(peer, slew):
    free = replace(slew, spacecraft=sb.SKYSAT, limits=sb.Limits(), constraints=())
    assert not sb.verify(slew, solved(free, "ptr").trajectory).verified
    assert solved(slew, peer).objective == pytest.approx(solved(slew, "ptr@starts=1").objective, rel=5e-3)


def test_a_rate_that_jumps_to_its_limit_is_followed_closely_enough():
    """With one RK4 step an interval, this slew misses its target."""
    (case,) = (case for case in sb.load_suite("slew-sample").cases if case.name == "a078-175")
    solved(replace(case.problem, limits=sb.Limits(max_rate=np.radians(3))), FATROP)


def test_least_energy_takes_the_given_time():
    result = solved(slew := replace(SKEW, duration=20), FATROP)
    assert result.trajectory.duration == 20
    assert result.objective == pytest.approx(solved(slew, "ptr").objective, rel=5e-3)


def test_a_limit_that_does_not_bind_costs_no_iteration():
    limited = solved(replace(SKEW, limits=sb.Limits(max_rate=1, max_power=100, max_energy=1e3)), FATROP)
    assert np.array_equal(limited.trajectory.torques, solved(SKEW, FATROP).trajectory.torques)


def test_a_limit_that_only_the_optimum_would_break_is_imposed():
    guess, free = sb.initial_guess(SKEW), solved(SKEW, FATROP)
    between = (np.linalg.norm(guess.rates, axis=1).max() + np.radians(free.verdict.peak_rate_deg_s)) / 2
    limited = replace(SKEW, limits=sb.Limits(max_rate=between))
    assert not sb.verify(limited, free.trajectory).verified
    solved(limited, FATROP)


def test_the_default_starts_find_the_best_known_time():
    """The value is that of test_slews.py. Half a turn has starts both ways round."""
    slew = sb.Slew.about((1, 1, 0), angle_deg=180)
    one, several = solved(slew, FATROP), solved(slew, replace(FATROP, starts=0))
    assert several.objective == pytest.approx(30.07151, rel=1e-4)
    assert several.solution.iterations > one.solution.iterations


def test_a_peer_goes_the_way_that_is_asked():
    slew = sb.Slew.about((1, 0, 0), angle_deg=170, nodes=NODES, way="long")
    assert solved(slew, FATROP).row()["way"] == "long"


@BOTH
def test_a_peer_says_why_it_has_no_answer(peer):
    @dataclass(frozen=True)
    class NoYaw(sb.Constraint):
        def margin(self, now):
            return 0.01 - now.rate[2]

    declined = sb.solve(replace(ROLL, constraints=[NoYaw()]), peer)
    assert (declined.status, "NoYaw" in declined.message) == ("declined", True)
    declined = sb.solve(sb.Slew(end=sb.TerminalCondition()), peer)
    assert (declined.status, "TerminalCondition" in declined.message) == ("declined", True)
    assert sb.solve(sb.Pointing(sb.paper_schedule(3)), peer).status == "declined"
    assert sb.solve(SKEW, replace(peer, max_iterations=2)).status == "iteration_limit"
    assert solved(sb.Slew.about((1, 0, 0), angle_deg=0), peer).objective == 0


def test_the_specs_load_with_their_settings(monkeypatch):
    monkeypatch.syspath_prepend(measure.HERE)
    assert {name: sb.get_method(spec).name for name, spec in measure.PEERS.items()} == {
        name: name.partition("@")[0] for name in measure.PEERS
    }
    assert sb.get_method("bench.peers:Ipopt").starts == 0
    with pytest.raises(sb.InputError, match="starts"):
        sb.get_method("bench.peers:Fatrop@starts=-1")


def test_blocks_assemble_and_compile_to_the_whole_problems_derivatives(tmp_path, monkeypatch):
    """The blocks overlap, and one uses an unknown twice. CasADi differentiates the same rows written out."""
    monkeypatch.setattr(assembly, "_CACHE", tmp_path)
    local, x, p, duals = ca.SX.sym("local", 3), ca.SX.sym("x", 4), ca.SX.sym("p"), ca.SX.sym("duals", 4)

    def rows(z):
        return ca.vertcat(p * z[0] * z[1] ** 2, ca.sin(z[2]) * z[0])

    columns = np.array([[0, 1, 2], [3, 1, 3]])
    block = assembly.Block(local, rows(local), columns, np.array([[0, 2], [1, 3]]))
    made = assembly.compile_functions(assembly.nlp_functions([block], p, np.zeros(4), staged=True))
    whole = ca.vec(ca.horzcat(*(rows(x[use.tolist()]) for use in columns)).T)
    hessian, gradient = ca.hessian(ca.dot(duals, whole), x)
    at, weights = [0.3, -1.2, 0.7, 2], [1, -2, 3, 0.5]
    expected = ca.Function("whole", [x, p, duals], [whole, ca.jacobian(whole, x), gradient, hessian])(at, 1.5, weights)
    for found, wanted in zip(
        [*made["nlp_jac_g"](at, 1.5), *made["nlp_hess_l"](at, 1.5, 1, weights)], expected, strict=True
    ):
        assert found.full() == pytest.approx(wanted.full())
