"""How `nlp` drives IPOPT: the second try, its statuses, and where its options come from."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest

import slewbench as sb
from slewbench.problems.earth import orbit
from slewbench.problems.maneuvers import scenario
from slewbench.solvers.nlp import bridge, executable, ipopt

SLEW = sb.Slew.about((1, 2, 3), angle_deg=40, nodes=8)
POUNCE = str(Path(sys.executable).with_name("pounce"))
OLD_IPOPT = f"""#!/bin/sh
for word in "$@"; do
    case $word in mumps_*) echo "Unknown keyword \\"${{word%=*}}\\""; exit 1;; esac
done
grep -q "^mumps_permuting_scaling 0$" ipopt.opt && test -z "$ipopt_options" && exec "{POUNCE}" "$@"
"""


def solve(**settings):
    return sb.solve(SLEW, sb.get_method("nlp", starts=1, **settings))


@pytest.fixture(params=["cyipopt", POUNCE], ids=["cyipopt", "executable"])
def giving_up(request, monkeypatch):
    """Solve with a real back end, whose adaptive barrier, or every barrier, stops early and says `status`."""
    owner = bridge.Bridge if request.param == "cyipopt" else executable
    real = owner.solve

    def run(status, barriers, after):
        answers = []

        def solve_case(*arguments, **keywords):
            *leading, options = arguments
            if options["mu_strategy"] in barriers:
                answers.append(real(*leading, options | {"max_iter": after})._replace(status=sb.Status(status)))
            else:
                answers.append(real(*arguments, **keywords))
            return answers[-1]

        monkeypatch.setattr(owner, "solve", solve_case)
        return solve(backend=request.param), answers

    return run


@pytest.mark.parametrize("status", ["infeasible", "failed"])
def test_the_monotone_barrier_takes_over_and_both_are_counted(giving_up, status):
    result, answers = giving_up(status, ["adaptive"], after=3)
    assert (result.status, result.verified) == ("solved", True), result.message
    assert answers[0].iterations == 3
    assert result.solution.iterations == sum(answer.iterations for answer in answers)


@pytest.mark.parametrize(("after", "status"), [(1, "infeasible"), (1000, "failed")])
def test_infeasible_is_said_only_of_a_point_that_breaks_the_constraints(giving_up, after, status):
    result, _ = giving_up("infeasible", ["adaptive", "monotone"], after)
    assert result.status == status
    assert ("meets the constraints" in result.message) == (status == "failed")


def test_a_long_schedule_on_which_the_adaptive_barrier_collapses_is_solved():
    times, latitude, longitude = scenario.targets()
    seen = orbit.view(replace(scenario.ORBIT, phase_deg=3), times, latitude, longitude)
    problem = sb.Pointing(sb.Schedule(times, seen.attitudes()), duration=scenario.DURATION_S)
    result = sb.solve(problem, sb.get_method("nlp"))
    assert (result.status, result.verified) == ("solved", True), result.message


def test_a_second_try_that_gets_nowhere_leaves_the_first_answer():
    answers = [
        ipopt.Answer(sb.Status.INFEASIBLE, {}, 20, "first", 0.3),
        ipopt.Answer(sb.Status.ITERATION_LIMIT, {}, 50, "second", 0.2),
    ]
    answer = ipopt.optimise(lambda _: answers.pop(0), tolerance=1e-7, max_iterations=50, near=False)
    assert (answer.status, answer.message, answer.iterations) == ("infeasible", "first", 70)


@pytest.mark.parametrize("backend", ["cyipopt", POUNCE], ids=["cyipopt", "executable"])
def test_an_options_file_in_the_working_folder_is_ignored(backend, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ipopt.opt").write_text("max_iter 3\n")
    assert solve(backend=backend).status == "solved"


def test_an_old_executable_at_a_relative_path_gets_its_options_from_a_file_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ipopt_options", "max_iter=3")
    script = Path("bin/ipopt")
    script.parent.mkdir()
    script.write_text(OLD_IPOPT)
    script.chmod(0o755)
    result = solve(backend="bin/ipopt")
    assert (result.status, result.verified) == ("solved", True), result.message
    assert solve(backend="bin/ipopt", max_iterations=2).status == "iteration_limit"
