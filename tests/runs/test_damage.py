"""Damaged run folders and models: each gives the right answer or is refused, and a run recovers."""

import json
import shutil
import sqlite3
import warnings
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import slewbench as sb
from slewbench.formats.stored.records import problem_to_json
from slewbench.runs.jobs import pack

RELEASED = Path(__file__).parent.parent / "data" / "format-1"
STORE, PAGE, CASES, TRIALS = "records.sqlite", 4096, 24, 50
SUITE = sb.Suite(
    "turns",
    tuple(sb.Case(f"s{angle}", sb.Slew.about((1, 2, 3), angle_deg=angle)) for angle in range(1, CASES + 1)),
    ("eigenaxis",),
)


@pytest.fixture(autouse=True)
def solved(in_process):
    return in_process


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return sb.run(SUITE, tmp_path_factory.mktemp("sound"), jobs=1)


@pytest.fixture(scope="module")
def right_answers(sound):
    return answers(sound)


@pytest.fixture
def folder(sound, tmp_path):
    return shutil.copytree(sound.folder, tmp_path / "run")


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(RELEASED / "run", tmp_path / "released")


def flipped(data, place, bit=0):
    return data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1 :]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def answers(run, cases=None):
    rows = run.results if cases is None else run.results.iloc[cases]
    found = [run.details(row.case, row.method) for row in rows.itertuples()]
    return [(problem_to_json(problem), pack(trajectory)) for problem, trajectory, _ in found]


def suite_of(run):
    cases = tuple(sb.Case(name, run.details(name, "ptr").problem) for name in run.results["case"])
    return sb.Suite("stored", cases, ("eigenaxis",))


HARMS = {
    "last 100 bytes cut": lambda data: data[:-100],
    "cut in half": lambda data: data[: len(data) // 2],
    "cut to nothing": lambda data: b"",
    "not a database": lambda data: b"case,method\n" * 1000,
    "a zeroed page": lambda data: data[: 8 * PAGE] + bytes(PAGE) + data[9 * PAGE :],
    "a flipped bit": lambda data: flipped(data, data.rindex(b"\x93NUMPY") + 140),
    "a later version in the store alone": lambda data: flipped(data, 62),
}


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_store_is_refused_set_aside_and_solved_again(harm, folder, right_answers, solved):
    (folder / STORE).write_bytes(damaged := HARMS[harm]((folder / STORE).read_bytes()))
    before = files(folder)
    with pytest.raises(sb.InputError, match=r"records\.sqlite is damaged.*slewbench run"):
        answers(sb.load_run(folder))
    assert files(folder) == before
    with pytest.warns(sb.InputNote, match="set aside in .*damaged-1"):
        again = sb.run(SUITE, folder)
    assert (folder / "damaged-1" / STORE).read_bytes() == damaged
    assert len(solved) == CASES
    assert answers(again) == right_answers


def test_fresh_recovers_too_and_nothing_set_aside_is_overwritten(folder):
    for content in (b"first", b"second"):
        (folder / STORE).write_bytes(content)
        with pytest.warns(sb.InputNote):
            assert sb.run(SUITE, folder, fresh=True).results["verified"].sum() == CASES
    assert [(folder / f"damaged-{n}" / STORE).read_bytes() for n in (1, 2)] == [b"first", b"second"]


def test_a_missing_store_is_made_again_and_the_old_table_kept(folder, sound, right_answers):
    (folder / STORE).unlink()
    with pytest.raises(sb.InputError, match=r"missing.*slewbench run"):
        answers(sb.load_run(folder))
    with pytest.warns(sb.InputNote, match="missing"):
        assert answers(sb.run(SUITE, folder)) == right_answers
    assert files(folder / "damaged-1")["results.csv"] == files(sound.folder)["results.csv"]


@pytest.mark.parametrize("name", ["run.json", "results.csv"])
@pytest.mark.parametrize("harm", ["missing", "half", "digit"])
def test_a_damaged_table_or_settings_file_costs_no_solve(name, harm, folder, sound, solved):
    data = (folder / name).read_bytes()
    (folder / name).unlink()
    if harm != "missing":
        (folder / name).write_bytes(data[: len(data) // 2] if harm == "half" else flipped(data, data.index(b".5") + 1))
    with pytest.raises(sb.InputError, match=f"{name}.*slewbench run"):
        sb.load_run(folder)
    with warnings.catch_warnings(action="ignore", category=sb.InputNote):
        assert sb.run(SUITE, folder).results.equals(sound.results)
    assert not solved
    assert (folder / "damaged-1" / name).exists() == (harm != "missing")


def test_line_ends_are_no_damage(folder, sound):
    for name in ("run.json", "results.csv"):
        (folder / name).write_bytes((folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert sb.load_run(folder).results.equals(sound.results)


def test_a_stale_log_never_brings_back_an_earlier_solve(folder, solved):
    with closing(sqlite3.connect(folder / STORE)) as records:
        records.executescript("PRAGMA journal_mode = WAL; VACUUM")  # which puts every page in the log
        log = (folder / f"{STORE}-wal").read_bytes()
    sb.run(SUITE, folder, fresh=True)
    (folder / f"{STORE}-wal").write_bytes(log)
    before = files(folder)
    with pytest.raises(sb.InputError, match="damaged"):
        answers(sb.load_run(folder))
    assert files(folder) == before
    solved.clear()
    with pytest.warns(sb.InputNote, match="damaged"):
        sb.run(SUITE, folder)
    assert len(solved) == CASES
    assert (folder / "damaged-1" / f"{STORE}-wal").read_bytes() == log


@pytest.mark.parametrize("log", ["wal", "journal"])
def test_a_log_of_rubbish_is_harmless(log, folder, sound, solved):
    (folder / f"{STORE}-{log}").write_bytes(b"rubbish" * 1000)
    assert answers(sb.load_run(folder), [0]) == answers(sound, [0])
    assert sb.run(SUITE, folder).results.equals(sound.results)
    assert not solved


def test_a_later_release_is_not_taken_for_damage(folder):
    with closing(sqlite3.connect(folder / STORE)) as records:
        records.execute("PRAGMA user_version = 99")
    info = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(info | {"format_version": 99}))
    before = files(folder)
    with pytest.raises(sb.InputError, match="format version 99"):
        sb.run(SUITE, folder)
    assert files(folder) == before


def test_the_commands_say_how_to_recover(released, cli):
    (released / STORE).write_bytes((released / STORE).read_bytes()[:-100])
    for command in ("export released slew --out=a.csv", "report released", "model released"):
        refused = cli(command)
        assert (refused.code, "`slewbench run`" in refused.err) == (2, True)
    assert not Path("a.csv").exists()


def harmed(data, random, places):
    """The data cut short, or with a bit flipped or a page zeroed."""
    place, kind = int(random.choice(places)), random.random()
    if kind < 0.1:
        return data[:place]
    if kind < 0.2:
        start = place - place % PAGE
        return data[:start] + bytes(PAGE) + data[start + PAGE :]
    return flipped(data, place, int(random.integers(8)))


@pytest.mark.parametrize("age", ["new", "released, with its trajectories/", "released, with none"])
def test_any_damage_gives_the_right_answer_or_is_refused(age, released, tmp_path):
    run = sb.load_run(released)
    suite, right = suite_of(run), answers(run)
    if age == "new":
        run = sb.run(replace(suite, cases=suite.cases[:1]), tmp_path / "new")
        right = answers(run)
    elif "trajectories/" in age:
        for row in run.results.itertuples():
            copy = released / "trajectories" / f"{row.case}_ptr.{row.key[:8]}.csv"
            sb.save_trajectory(run.details(row.case, "ptr").trajectory, copy)
    flights = [run.details(row.case, row.method).trajectory for row in run.results.itertuples()]
    data, random, refusals = (run.folder / STORE).read_bytes(), np.random.default_rng(11), 0
    in_use = np.flatnonzero(np.frombuffer(data, np.uint8))
    for _ in range(TRIALS):
        (run.folder / STORE).write_bytes(harmed(data, random, in_use))
        try:
            opened = sb.load_run(run.folder)
            found = answers(opened)
        except sb.InputError:
            refusals += 1
            continue
        assert opened.results.equals(run.results)
        if "none" not in age:
            assert found == right
        # With neither a checksum nor a copy, a trajectory is right as far as the referee can tell.
        for row, flight, (problem, _) in zip(run.results.itertuples(), flights, right, strict=True):
            details = opened.details(row.case, row.method)
            assert problem_to_json(details.problem) == problem
            assert sb.verify(*details[:2]).verified
            assert details.trajectory.torques == pytest.approx(flight.torques, abs=1e-7)
    assert refusals > TRIALS / 2


def test_a_released_run_with_a_garbled_torque_is_set_aside_and_its_methods_named(released):
    old = sb.load_run(released)
    suite, data = suite_of(old), (released / STORE).read_bytes()
    torque = old.details("slew", "ptr").trajectory.torques[1, :2].tobytes()
    (released / STORE).write_bytes(flipped(data, data.index(torque[:8]) + 6))
    table = (released / "results.csv").read_bytes()
    with pytest.warns(sb.InputNote, match=r"set aside.*\(ptr\)"):
        assert sb.run(suite, released).results["method"].tolist() == ["eigenaxis"] * 2
    assert (released / "damaged-1" / "results.csv").read_bytes() == table


def test_a_released_row_whose_peaks_were_sampled_is_not_taken_for_damage(released):
    table = (released / "results.csv").read_text()
    with closing(sqlite3.connect(released / STORE)) as records, records:
        for key, text in records.execute("SELECT key, row FROM records").fetchall():
            peak = json.loads(text)["peak_rate_deg_s"]
            sampled = repr(peak), repr(peak * (1 - 4e-4))
            records.execute("UPDATE records SET row = ? WHERE key = ?", (text.replace(*sampled), key))
            table = table.replace(*sampled)
    (released / "results.csv").write_text(table)
    assert len(answers(sb.load_run(released))) == 2


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [("results.csv", "19.87", "19.86"), ("results.csv", "488,0.0,", "588,0.0,"), ("run.json", "8.5", "9.5")],
)
def test_a_released_table_and_spacecraft_are_held_against_the_store(released, name, right, wrong):
    (released / name).write_text((released / name).read_text().replace(right, wrong))
    with pytest.raises(sb.InputError, match=name):
        sb.load_run(released)


def test_rows_with_and_without_checksums_live_together(folder, sound, solved):
    """A row is replaced as slewbench 0.1 does it: five columns, and no checksum."""
    with closing(sqlite3.connect(folder / STORE)) as records, records:
        key, problem, row, *rest = records.execute("SELECT * FROM records").fetchone()
        row = json.dumps({name: value for name, value in json.loads(row).items() if name != "checksum"})
        records.execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?, ?, ?)", (key, problem, row, *rest))
    with warnings.catch_warnings(action="error", category=sb.InputNote):
        assert answers(sb.run(SUITE, folder), [0, 1]) == answers(sound, [0, 1])
    assert not solved


def test_a_released_schedule_that_gains_a_date_keeps_its_rows_and_dates_them(released):
    old, epoch = sb.load_run(released), datetime(2026, 12, 21, 14, 20, tzinfo=UTC)
    slew, pointing = (suite := suite_of(old)).cases
    problem = replace(pointing.problem, schedule=replace(pointing.problem.schedule, epoch=epoch, frame="TEME"))
    for _ in range(2):
        run = sb.run(replace(suite, cases=(slew, sb.Case("schedule", problem))), released)
        assert len(run.results) == 4
        assert run.results.query("method == 'ptr'")["time_total_s"].tolist() == old.results["time_total_s"].tolist()
    stored, trajectory, _ = run.details("schedule", "ptr")
    assert (stored.schedule.epoch, trajectory.epoch, trajectory.frame) == (epoch, epoch, "TEME")
    assert run.details("slew", "ptr").trajectory.epoch is None


def test_a_damaged_model_is_right_or_refused(tmp_path):
    path, random = tmp_path / "model.json", np.random.default_rng(11)
    (model := replace(sb.SlewModel.load(RELEASED / "model.json"))).save(path)
    data = path.read_bytes()
    assert json.loads(data).keys() == json.loads((RELEASED / "model.json").read_text()).keys()
    assert sb.SlewModel.load(path).accuracy == model.accuracy
    for _ in range(200):
        path.write_bytes(harmed(data, random, len(data)))
        with suppress(sb.InputError):
            found = sb.SlewModel.load(path)
            for name in ("axes", "angles_deg", "times", "energies", "margins", "discretisation", "nodes", "fits"):
                assert np.array_equal(getattr(found, name), getattr(model, name))
