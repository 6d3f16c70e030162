"""What the public functions and classes take, and what they refuse."""

import math
import warnings
from dataclasses import replace

import pytest

import slewbench as sb
from slewbench.formats.spacecraft import EXAMPLES
from slewbench.formats.stored import records

X = (1, 0, 0)
SLEW, SCHEDULE = sb.Slew.about(X, angle_deg=10), sb.paper_schedule(2)
STILL = sb.Trajectory([0, 9], [[0] * 4] * 2)
ORBIT, TARGETS = sb.CircularOrbit(altitude_km=700, inclination_deg=0), [sb.Target(0, 0), sb.Target(2, 2)]


@pytest.mark.parametrize("named", ["cubesat", EXAMPLES / "cubesat.toml", str(EXAMPLES / "cubesat.toml")])
def test_a_spacecraft_is_given_by_name_or_path(named):
    craft = sb.load_spacecraft("cubesat")
    made = (
        sb.Slew.about(X, angle_deg=10, spacecraft=named),
        replace(SLEW, spacecraft=named, start_momentum=None),
        sb.Pointing(SCHEDULE, spacecraft=named),
        sb.load_suite("quick", spacecraft=named).cases[0].problem,
        sb.SlewModel(named, 30, None, [X, (0, 1, 0), (0, 0, 1)], [90, 180], [[1, 2]] * 3, None, [0, 0], None),
    )
    assert {each.spacecraft for each in made} == {craft}
    assert sb.plan_schedule(TARGETS, ORBIT, spacecraft=named).targets == (
        sb.plan_schedule(TARGETS, ORBIT, spacecraft=craft).targets
    )


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: sb.Slew.about(X, angle_deg=1, spacecraft="cubsat"), "did you mean 'cubesat'"),
        (lambda: sb.Slew.about(X, angle_deg=1, spacecraft=None), "spacecraft must be a Spacecraft"),
        (lambda: sb.Slew.about(X, angle_deg=1, limits={"max_rate": 1}), "limits must be a Limits"),
        (lambda: sb.Pointing("schedule.csv"), "load_schedule"),
        (lambda: sb.Pointing(SCHEDULE, weights=[1, 2, 3]), "weights must be"),
        (lambda: sb.Limits(max_rate=0.1, max_rate_deg_s=2), "not both"),
        (lambda: sb.Limits(max_rate_deg_s=-2), "max_rate_deg_s must be positive"),
        (lambda: sb.solve(SCHEDULE), "a Slew or a Pointing, not an object of type Schedule"),
        (lambda: sb.solve(SLEW, None), "method must be"),
        (lambda: sb.solve(SLEW, tolerances="loose"), "Tolerances.named"),
        (lambda: sb.get_method(3), "must be a string"),
        (lambda: sb.check_method(3), "method must be"),
        (lambda: sb.verify(STILL, SLEW), "problem must be"),
        (lambda: sb.verify(SLEW, "flight.csv"), "load_trajectory"),
        (lambda: sb.examine(SLEW, "flight.csv"), "trajectory must be"),
        (lambda: sb.certify("slew", STILL), "problem must be"),
        (lambda: sb.check_certificate(SLEW, "proof.json"), "load_certificate"),
        (lambda: sb.save_certificate(None, "proof.json"), "certificate must be"),
        (lambda: sb.pontryagin_figure(SLEW, None, ""), "trajectory must be"),
        (lambda: sb.initial_guess(None), "problem must be"),
        (lambda: sb.track(SLEW, STILL), "must be a Pointing"),
        (lambda: sb.save_trajectory("flight.csv", STILL), "trajectory must be"),
        (lambda: sb.save_schedule(SCHEDULE, None), "path must be"),
        (lambda: sb.plan_schedule("targets.csv", ORBIT), "load_targets"),
        (lambda: sb.plan_schedule(TARGETS, "orbit.tle"), "load_tle"),
        (lambda: sb.Suite("s", [SLEW]), "must be a Case"),
        (lambda: sb.Case("a", SCHEDULE), "problem must be"),
        (lambda: sb.run(SLEW, "run"), "must be a Suite"),
        (lambda: sb.run("quick", "run", methods=[Warning()]), "each method of a run"),
        (lambda: sb.outdated("run"), "must be a Run"),
    ],
)
def test_a_wrong_argument_is_named(call, said, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sb.InputError, match=said):
        call()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", [name for name in sb.__all__ if name.startswith("load_")])
def test_a_reader_needs_a_path(name):
    with pytest.raises(sb.InputError, match="must be a string or a Path, not None"):
        getattr(sb, name)(None)


def test_a_rate_in_degrees_is_the_same_limit():
    limits = sb.Limits(max_rate_deg_s=1.8, max_power=3)
    assert limits.max_rate == pytest.approx(math.pi / 100)
    assert limits.max_rate_deg_s == pytest.approx(1.8)
    assert replace(limits, max_power=None) == sb.Limits(max_rate=limits.max_rate)
    assert records.plain(limits) == {"max_rate": limits.max_rate, "max_power": 3, "max_energy": None}


def test_a_rate_that_no_satellite_has_is_noted_once():
    with pytest.warns(sb.InputNote, match=r"114\.6 deg/s.*max_rate_deg_s=2 ") as notes:
        limits = sb.Limits(max_rate=2)
    assert [note.filename for note in notes] == [__file__]
    with pytest.warns(sb.InputNote, match="2000 deg/s"):
        sb.Limits(max_rate_deg_s=2000)
    with warnings.catch_warnings(action="error", category=sb.InputNote):
        slew = replace(SLEW, limits=limits, spacecraft=replace(sb.SKYSAT, limits=limits))
        assert records.problem_from_json(records.problem_to_json(slew)).limits == limits
        sb.load_suite("quick", limits=limits)
        sb.load_suite("literature", limits=sb.Limits(max_rate_deg_s=90))
        sb.Limits(max_rate=math.radians(10))


@pytest.mark.parametrize(("start", "said"), [("11:00", "3600 s before"), ("13:00", "3600 s after")])
def test_a_reference_of_another_date_is_early_or_late(start, said):
    problem = sb.Pointing(replace(SCHEDULE, epoch="2026-01-01T12:00"))
    with pytest.raises(sb.InputError, match=f"it starts {said}"):
        sb.track(problem, replace(STILL, epoch=f"2026-01-01T{start}"))
