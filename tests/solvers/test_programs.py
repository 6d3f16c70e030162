"""Outside programs as methods, with small ones that behave and misbehave on purpose."""

import json
import pickle
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import pi
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import slewbench as sb
from slewbench.solvers.external import method as programs
from slewbench.solvers.external import process
from slewbench.solvers.external.requests import FEATURES

ROLL = sb.Slew.about((1, 0, 0), angle_deg=5)
ODD = sb.Slew.about((1, 0, 0), angle_deg=5, nodes=7)
PROGRAM = """
import fcntl, json, os, sys, time
def say(**message):
    print(json.dumps({{"id": request["id"]}} | message), flush=True)
print("banner", json.dumps({greeting!r}), sep="\\n", flush=True)
for line in sys.stdin:
    request = json.loads(line)
    with open("requests", "a") as log:
        log.write(line)
    if request["problem"].get("nodes") == 7:
        print("last words", file=sys.stderr, flush=True)
        {odd}
    elif request["task"] == "setup":
        say()
    else:
        say(status="failed", message=os.getpid(), guess=os.environ["JULIA_NUM_THREADS"])
"""
HANG_WITH_A_CHILD = (
    "fcntl.flock(held := open('lock', 'w'), fcntl.LOCK_EX); os.fork() or open('hung', 'w'); time.sleep(60)"
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


def program(odd="pass", **greeting):
    """The spec of a program that does `odd` for a slew on 7 nodes, and fails any other with its process id."""
    greeting = {"protocol": 1, "name": "mock", "version": 2, "supports": "slew"} | greeting
    Path("my mock.py").write_text(PROGRAM.format(odd=odd, greeting=greeting))
    return f"program:{shlex.quote(sys.executable)} -S 'my mock.py'"


def requests():
    return [json.loads(line) for line in Path("requests").read_text().splitlines()]


def answer(line):
    return sb.get_method(program(f"print({line!r}, flush=True)")).solve(ODD)


@pytest.mark.parametrize(
    ("odd", "status", "cause"),
    [
        ("sys.exit(3)", "crashed", "exit code 3"),
        ("os.kill(os.getpid(), 9)", "crashed", "signal Killed"),
        ("os.fork() and os._exit(4)", "crashed", "exit code 4"),
        ("print('{\"id\": 2, oops', flush=True)", "error", "not a JSON object"),
        ("print(json.dumps({'id': 2}, indent=1), flush=True)", "error", "not a JSON object"),
        ("say(id=1, status='failed')", "error", "request 2 has the id 1"),
        ("say(status='solvd')", "error", "did you mean 'solved'"),
        ("say(status='solved', torque=0)", "error", "did you mean 'torques'"),
        ("say(status='solved')", "error", "no times"),
        ("say(status='solved', times=[0, 1], torques=[[0] * 3] * 2)", "error", "2 rows of 4, not 2 x 3"),
        ("say(status='solved', times=[0, 1], torques=[[0] * 4, [0]])", "error", "rows of one length"),
        ("say(status='solved', times=0, torques=[None] * 4)", "error", "finite"),
        ("say(status='failed', iterations=-1)", "error", "iterations"),
        ("while True: print('log' * 100)", "error", "printed over"),
        ("while True: print('x' * 1000, end='')", "error", "printed over"),
        ("while True: print('last words' * 100, file=sys.stderr)", "error", "printed over"),
    ],
)
def test_a_failure_costs_one_problem(odd, status, cause, monkeypatch):
    monkeypatch.setattr(process, "MAX_OUTPUT_BYTES", 1_000_000)
    method = sb.get_method(program(odd))
    before, failed, after, last = (sb.solve(problem, method).solution for problem in (ROLL, ODD, ROLL, ROLL))
    assert (failed.status, after.status) == (status, "failed")
    assert cause in failed.message and "last words" in failed.message and len(failed.message) < 1000
    assert before.message != after.message == last.message
    assert last.guess == "1"


def test_each_of_several_threads_gets_the_answer_to_its_own_problem():
    method = sb.get_method(program("say(status='failed', message=request['problem']['rotation'][0])"))
    slews = [sb.Slew.about((1, 0, 0), angle_deg=angle, nodes=7) for angle in range(1, 41)]
    with ThreadPoolExecutor(4) as pool:
        messages = list(pool.map(lambda slew: sb.solve(slew, method).message, slews))
    assert np.degrees([float(message) for message in messages]) == pytest.approx(range(1, 41))
    assert pickle.loads(pickle.dumps(method)) == method


def test_a_program_is_told_the_tolerances():
    sb.solve(ROLL, sb.get_method(program(wants="setup")), tolerances=sb.Tolerances(cone_deg=0.25))
    assert [sb.Tolerances(**request["tolerances"]) for request in requests()] == [sb.Tolerances(cone_deg=0.25)] * 2


def test_a_terminal_condition_is_declined_by_name():
    result = sb.solve(sb.Slew(end=sb.TerminalCondition()), sb.get_method(program(supports=list(FEATURES))))
    assert (result.status, result.message) == (
        "declined",
        "mock 2 does not support the terminal condition TerminalCondition",
    )


def test_a_hang_in_set_up_is_met_once_and_leaves_no_process():
    method = sb.get_method(program(HANG_WITH_A_CHILD, wants="setup"))
    method.prepare(ROLL)
    object.__setattr__(method, "setup_timeout_s", 0.5)  # only now, so that a slow start cannot be what runs out
    method.prepare(ODD)
    result = sb.solve(ODD, method)
    assert result.status == "timeout" and "last words" in result.message
    assert [request["problem"]["nodes"] for request in requests()] == [30, 7]
    with FileLock("lock", timeout=20):
        assert Path("hung").exists()


def test_no_process_outlives_a_killed_owner():
    code = (
        "import slewbench as sb, sys; sb.get_method(sys.argv[1]).solve(sb.Slew.about((1, 0, 0), angle_deg=5, nodes=7))"
    )
    with subprocess.Popen([sys.executable, "-c", code, program(HANG_WITH_A_CHILD)]) as owner:
        while not Path("hung").exists() and owner.poll() is None:
            time.sleep(0.02)
        owner.kill()
    with FileLock("lock", timeout=20):
        assert Path("hung").exists()


def test_in_a_run_a_crash_costs_one_row():
    suite = sb.Suite(
        "three", [sb.Case("a", ROLL), sb.Case("b", ODD), sb.Case("c", sb.Slew.about((0, 1, 0), angle_deg=5))]
    )
    rows = sb.run(suite, "out", methods=[program("sys.exit(3)") + "@starts=1"], jobs=1).results
    assert list(rows.status) == ["failed", "crashed", "failed"]
    assert set(rows.method) == {"my mock@starts=1"}


@pytest.mark.parametrize(
    ("line", "torques"),
    [
        ('>> {"id":1,"status":"solved","times":0,"torques":[1,2,3,4],"rates":[],"message":[]}\r', [[1, 2, 3, 4]]),
        (
            '{"id":1.0,"status":"Solved","times":[0,1],"torques":[[1,5],[2,6],[3,7],[4,8]]}',
            [[1, 2, 3, 4], [5, 6, 7, 8]],
        ),
        ('{[1]}\n{"id":1,"status":"solved","times":[0],"torques":[[1,2,3,4]],"rates":[NaN,-nan,Inf]}', [[1, 2, 3, 4]]),
    ],
)
def test_other_languages_json(line, torques):
    assert answer(line).trajectory.torques.tolist() == torques


def test_a_breakdown_keeps_its_status_and_its_words():
    found = answer(
        '{"id":1,"status":"failed","message":"nan \\"inf\\"","times":nan,"iterations":3.0,"solver_time":1e-9}'
    )
    assert (found.status, found.trajectory, found.message) == ("failed", None, 'nan "inf"')
    assert (found.iterations, found.phases.solver) == (3, 1e-9)


@pytest.mark.parametrize(
    ("greeting", "cause"), [({"protocol": 2}, '"protocol": 1, not 2'), ({"supports": ["slews"]}, "did you mean 'slew'")]
)
def test_a_bad_greeting(greeting, cause):
    assert cause in sb.solve(ROLL, sb.get_method(program(**greeting))).message


@dataclass(frozen=True)
class Own(sb.Constraint):
    def margin(self, now):
        return 1 - now.rate[0]


def test_what_is_not_declared_is_declined_by_name():
    method = sb.get_method(program(supports=["slew", "max_power"]))
    slew = sb.Slew.about(
        (1, 0, 0),
        angle_deg=5,
        way="long",
        duration=90,
        limits=sb.Limits(max_rate=1, max_power=9),
        constraints=[sb.KeepIn((1, 0, 0), (1, 0, 0), 10), Own()],
    )
    schedule = sb.Pointing(sb.Schedule([1], [[0, 0, 0, 1]], dwells=2), eps_q=0)
    assert [(found.status, found.message) for found in map(method.solve, (slew, schedule))] == [
        ("declined", "mock 2 does not support way, duration, max_rate, keep_in, the constraint Own()"),
        ("declined", "mock 2 does not support schedule, dwells, eps_q"),
    ]
    assert not Path("requests").exists()


def test_the_problem_is_sent_in_si_with_its_starts_as_documented():
    method = sb.get_method(program(supports=FEATURES, wants=["setup", "starts"]) + "@starts=2")
    cone = sb.KeepIn((2, 0, 0), (1, 0, 0), 45)
    sb.solve(sb.Slew.about((1, 0, 0), angle_deg=90, limits=sb.Limits(max_rate=0.1), constraints=[cone]), method)
    sb.solve(sb.Pointing(sb.Schedule([1], [[0, 0, 0, 1]], dwells=2), eps_w=0.5), method)
    setup, slew, _, schedule = requests()
    assert (setup["task"], setup["starts"], slew["task"]) == ("setup", [], "solve")
    assert [np.shape(start["momenta"]) for start in slew["starts"]] == [(30, 4)] * 2
    sent = slew["problem"]
    assert sent["rotation"] == pytest.approx([pi / 2, 0, 0]) and sent["limits"]["max_rate"] == 0.1
    assert sent["cones"] == [{"kind": "keep_in", "boresight": [1, 0, 0], "direction": [1, 0, 0], "half_angle": pi / 4}]
    assert schedule["problem"]["targets"]["dwells"] == [1, 1, 0]
    assert schedule["problem"]["weights"] == {"attitude": 1e3, "rate": 0, "effort": 1}
    manual = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
    keys = {*FEATURES, *slew, *sent, *sent["spacecraft"], *schedule["problem"]}
    assert {key for key in keys if f"`{key}`" not in manual} == set()


def test_the_starts_count_as_its_time_and_our_json_does_not(monkeypatch):
    clock = [0.0]

    def charge(name, seconds):
        def charged(*arguments, original=getattr(programs, name)):  # noqa: B008
            clock[0] += seconds
            return original(*arguments)

        monkeypatch.setattr(programs, name, charged)

    for module in ("solving", "solvers.protocol", "solvers.external.method"):
        monkeypatch.setattr(f"slewbench.{module}.perf_counter", lambda: clock[0])
    for name, seconds in {"initial_guesses": 1, "request_line": 10, "read_reply": 100, "solution_of": 1000}.items():
        charge(name, seconds)
    result = sb.solve(ROLL, sb.get_method(program(wants="starts")))
    assert (result.time_total_s, result.solution.phases.guess) == (1, 1)


def test_a_file_names_the_program_and_its_sources(tmp_path):
    folder = tmp_path / "rival"
    folder.mkdir()
    program("say(status='failed', message=os.environ['Odd'] + sys.argv[1])")
    Path("my mock.py").rename(folder / "mock.py")
    (folder / "more").touch()
    command = json.dumps([sys.executable, "mock.py", "a,b@$HOME;"])
    (folder / "x.toml").write_text(f'command = {command}\nsources = ["more"]\nenvironment = {{ Odd = "1" }}')
    method = sb.get_method("program:rival/x.toml")
    assert (method.name, method.solve(ODD).message) == ("x", "1a,b@$HOME;")
    assert method.sources() == [folder / "x.toml", Path(sys.executable), folder / "mock.py", folder / "more"]


@pytest.mark.parametrize(
    ("spec", "text", "cause"),
    [
        ("program:", "", "needs a command"),
        ("program:no-such-solver", "", "not on the PATH"),
        ("program:a 'b", "", "closing quotation"),
        ("program:y.toml", "", "y.toml"),
        ("program:x.toml", "comand = 'a'", "line 1: unknown key"),
        ("program:x.toml", "install = 'make it'\ncommand = ['./a']", "line 2: .*not an executable.*make it"),
        ("program:x.toml", "command = [1]", "list of text"),
        ("program:x.toml", "command = 'a'\nsources = ['b']", "line 2: there is no file"),
    ],
)
def test_bad_specs(spec, text, cause):
    Path("x.toml").write_text(text)
    with pytest.raises(sb.InputError, match=cause):
        sb.get_method(spec)


def test_a_module_named_program_still_holds_methods():
    Path("program.py").write_text("class Mine:\n    name = 'mine'\n    solve = None.__eq__")
    assert sb.get_method("program:Mine").name == "mine"
    del sys.modules["program"]


def test_the_worked_program_is_short():
    manual = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
    assert 10 < manual.split('title="smooth.py"')[1].split("```")[0].count("\n") < 40
