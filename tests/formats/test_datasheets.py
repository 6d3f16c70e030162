"""Spacecraft as datasheets give them: units, top speeds, failed wheels, and slips."""

import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import slewbench as sb
from slewbench.formats.spacecraft import EXAMPLES
from slewbench.formats.stored.records import problem_from_json, problem_to_json

pytestmark = pytest.mark.filterwarnings("error::slewbench.problems.notes.InputNote")
lenient = pytest.mark.filterwarnings("ignore::slewbench.problems.notes.InputNote")

FAULTS = Path(__file__).parent.parent / "data" / "faults"
# The definitions of 1959, and standard gravity.
POUND, INCH, FOOT, GRAVITY = 0.45359237, 0.0254, 0.3048, 9.80665
SKYSAT = {"max_torque": 0.06, "max_momentum": 0.8, "rotor_inertia": 0.0096}


@pytest.fixture
def load(tmp_path):
    """SkySat with some keys changed. Inertia is on line 1, and the first key given on line 4."""

    def load(inertia="[8.5, 8.5, 6]", limits="", **keys):
        keys |= {key: value for key, value in SKYSAT.items() if key not in keys}
        lines = [f"inertia = {inertia}", "[wheels]", f"axes = {sb.SKYSAT.wheel_axes.tolist()}"]
        lines += [f"{key} = {value!r}" for key, value in keys.items() if value is not None]
        (tmp_path / "mine.toml").write_text("\n".join([*lines, "[limits]", limits]), encoding="utf-8")
        return sb.load_spacecraft(tmp_path / "mine.toml")

    return load


def test_a_file_with_units_holds_the_very_numbers():
    craft = sb.load_spacecraft(FAULTS / "units.toml")
    assert (craft.max_torque.tolist(), craft.rotor_inertia.tolist()) == ([0.09] * 4, [0.00239] * 4)


@lenient
@pytest.mark.parametrize(
    ("key", "spellings", "right"),
    [
        ("max_torque", "90 mN m|90 mNm|90mN·m|0.09 Nm|9 N-cm|90 N.mm|9e4 µNm|0.09|0.09 kg m^2/s^2", 0.09),
        ("max_torque", "12 oz-in|12 in-oz|12 ozf in|0.75 in-lb|0.0625 ft-lbf", 0.75 * POUND * GRAVITY * INCH),
        ("max_momentum", "1.5 Nms|1500 mNms|1.5 N-m-s|1.5 N*m*sec|1.5 kg m2 s-1|1.5 kg·m²·s⁻¹|1.5 N ms", 1.5),
        ("max_momentum", "2 ft-lb-s|2 slug ft^2/s", 2 * POUND * GRAVITY * FOOT),
        ("rotor_inertia", "23900 g cm^2|23900 g·cm²|0.00239 kg-m2|2390 kgmm2|23.9 kg cm**2|2.39 gm2", 0.00239),
        ("rotor_inertia", "0.01 slug ft^2|0.01 lb ft s^2|1.92 oz-in-s^2", 0.01 * POUND * GRAVITY * FOOT),
        ("rotor_inertia", "3 lb in^2|3 lbm-in2|48 oz-in²", 3 * POUND * INCH**2),
    ],
)
def test_spellings(load, key, spellings, right):
    for text in spellings.split("|"):
        assert getattr(load(**{key: text}), key) == pytest.approx([right] * 4, rel=1e-12), text


@pytest.mark.parametrize(
    "inertia",
    [
        '["8.5 kg m^2", "85000 kg cm^2", "6e7 g cm^2"]',
        '[["8500 g m2", 0, 0], [0, "8500 g m2", 0], [0, 0, "6000 g m2"]]',
        '{value = [[85000, 0, 0],\n[0, 85000, 0], [0, 0, 60000]], unit = "kg cm^2"}',
    ],
)
def test_units_in_a_matrix(load, inertia):
    assert load(inertia).inertia.tolist() == sb.SKYSAT.inertia.tolist()


def test_units_for_each_wheel_and_in_limits(load):
    limits = 'max_rate = "0.5 rpm"\nmax_power = "1500 mW"\nmax_energy = "2 Wh"\nmax_torque_rate = "5 mNm/s"'
    craft = load(max_torque=["60 mNm", "0.05 Nm", "4 N cm", "30 mN m"], limits=limits)
    assert craft.max_torque.tolist() == [0.06, 0.05, 0.04, 0.03]
    assert craft.limits == sb.Limits(max_rate=math.radians(3), max_power=1.5, max_energy=7200, max_torque_rate=0.005)


@pytest.mark.parametrize("speed", [6000, "6000 rpm", "6000 RPM", "100 Hz", "100 rev/s", "6000 r/min", "36000 °/s"])
def test_any_two_of_speed_momentum_and_rotor_give_the_third(load, speed):
    top = {"max_speed" if isinstance(speed, str) else "max_speed_rpm": speed}
    assert load(**top, max_momentum=None, rotor_inertia=0.002).max_momentum == pytest.approx([0.4 * math.pi] * 4)
    assert load(**top, rotor_inertia=None).rotor_inertia == pytest.approx([0.004 / math.pi] * 4)
    assert load(**top, rotor_inertia=0.00127).max_momentum.tolist() == [0.8] * 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_torque": "1.5 Nms"}, "line 4: max_torque: 'Nms' is an angular momentum, not a torque"),
        ({"max_torque": "90 mN"}, "line 4: .*'mN' is not a torque"),
        ({"max_torque": "90 MNm"}, "line 4: .*unknown unit 'MNm'"),
        ({"max_torque": "3 lbm in"}, "line 4: .*not a torque"),
        ({"max_torque": "9**9**9"}, "line 4: .*not a number"),
        ({"max_torque": "9 N m**9**9**9"}, "line 4: .*unknown unit"),
        ({"max_torque": "10² mNm"}, "line 4: .*unknown unit"),
        ({"max_torque": "1e999 Nm"}, "line 4: max_torque must be finite"),
        ({"max_torque": "-90 mNm"}, "line 4: max_torque must be positive"),
        ({"max_torque": [60, 60, 60, "60 mNm"]}, "line 4: .*60 has no unit, though others"),
        ({"max_momentum": "1 kg/s m^2"}, "line 4: .*unclear what is divided"),
        ({"rotor_inertia": "23,900 g cm^2"}, "line 4: .*no commas"),
        ({"inertia": '{value = [1, 1, 1], unit = "kg m^2", scale = 2}'}, "line 1: .*just a value and a unit"),
        ({"inertia": '{value = [1, 1, true], unit = "kg m^2"}'}, "line 1: .*True is not a number"),
        ({"inertia": '{value = [1, 1, "1 g m2"], unit = "kg m^2"}'}, "line 1: .*a unit of its own"),
        ({"max_speed": 6000}, 'line 4: .*needs a unit, as in "6000 rpm"'),
        ({"max_speed": "100 s^-1"}, "line 4: .*not an angular speed"),
        ({"max_speed": "796 rpm", "max_speed_rpm": 796}, "line 4: the top speed is given twice"),
        ({"max_speed_rpm": 6000}, "line 4: wheel 1 holds 6.032 N m s at 6000 rpm .*must agree"),
        ({"max_speed_rpm": 6000, "max_momentum": None, "rotor_inertia": None}, "line 2: .*and a rotor_inertia"),
        ({"limits": 'max_power = "3 J"'}, "line 8: max_power: 'J' is .*not a power"),
        ({"limits": 'max_rate_deg_s = 3\nmax_rate = "3 deg/s"'}, "line 9: max_rate is given twice"),
        ({"failed": [0]}, "line 4: mine has no wheel 0: .* from 1 to 4"),
        ({"failed": [1.5]}, "line 4: mine has no wheel 1.5"),
        ({"failed": [2, 2]}, "line 4: .*named twice"),
        ({"failed": [1, 2]}, "line 4: without wheels 1, 2 the wheels do not span three axes"),
        ({"failed": [1, 2, 3, 4]}, "line 4: .*do not span three axes"),
    ],
)
def test_refusals(load, keys, message):
    with pytest.raises(sb.InputError, match=rf"mine\.toml, {message}"):
        load(**keys)


def test_pint_is_loaded_only_for_a_unit():
    code = "import sys, slewbench; slewbench.load_spacecraft('cubesat'); sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_failed_wheel(load):
    with pytest.warns(sb.InputNote, match="without wheel 2: wheel 3 is now wheel 2, wheel 4 is now wheel 3"):
        craft = load(failed=[2], max_torque=[0.01, 0.02, 0.03, 0.04])
    assert (craft.name, craft.max_torque.tolist()) == ("mine (wheels 1, 3, 4)", [0.01, 0.03, 0.04])
    assert craft.wheel_axes.tolist() == np.delete(sb.SKYSAT.wheel_axes, 1, axis=0).tolist()
    slew = sb.Slew.about((1, 0, 0), angle_deg=10, spacecraft=craft)
    assert problem_from_json(problem_to_json(slew)).spacecraft == craft
    with pytest.raises(sb.InputError, match="must be 3 numbers, not 4"):
        sb.Slew.about((1, 0, 0), angle_deg=10, spacecraft=craft, start_momentum=[0.1, 0, 0.1, 0.1])


def test_the_last_wheel_fails_with_no_change_of_numbers():
    assert sb.SKYSAT.without_wheels(4).wheel_axes.tolist() == sb.SKYSAT.wheel_axes[:3].tolist()
    assert sb.SKYSAT.without_wheels() is sb.SKYSAT


@pytest.mark.parametrize(
    "path", [path for path in sorted(EXAMPLES.glob("*.toml")) if path.stem != "suite"], ids=lambda path: path.stem
)
def test_no_example_gets_a_note(path, recwarn):
    sb.load_spacecraft(path)
    assert not recwarn.list


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_torque": 60}, "wheel 1 reaches full momentum in 0.0133 s"),
        ({"max_torque": 6e-5}, r"reaches full momentum in 1.33e\+04 s"),
        ({"max_momentum": 800}, "at full momentum turns the body at"),
        ({"max_momentum": 8e-4}, "top speed of 0.796 rpm"),
        ({"rotor_inertia": 9.6}, "heavier than the body"),
        ({"rotor_inertia": 9.6e-6}, r"top speed of 7.96e\+05 rpm"),
        ({"inertia": "[8.5e-3, 8.5e-3, 6e-3]"}, "accelerates the body at"),
        ({"inertia": "[8.5e7, 8.5e7, 6e7]"}, "accelerates the body at"),
        ({"inertia": "[[5, 4.5, 0], [4.5, 5, 0], [0, 0, 5]]"}, "0.5, 5 and 9.5 kg m.2, break the triangle"),
    ],
)
def test_slips_get_a_note(load, keys, message):
    with pytest.warns(sb.InputNote) as caught:
        load(**keys)
    assert any(re.search(message, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(("name", "words"), [("unit-slip", "heavier than the body"), ("tri", "triangle inequality")])
def test_the_command_line_gives_a_note_once(cli, name, words):
    called = cli("slew --axis=1,0,0 --angle=5 --method=eigenaxis --spacecraft", FAULTS / f"{name}.toml")
    assert (called.code, called.err.count(words)) == (0, 1)


def test_a_normalised_axis_is_noted_once(cli):
    Path("long.toml").write_text((EXAMPLES / "cubesat.toml").read_text().replace("[0, 1, 0]", "[0, 2, 0]"))
    called = cli("slew --axis=1,0,0 --angle=5 --method=eigenaxis --spacecraft=long.toml")
    assert called.err == "note: long.toml, line 6: the axis of wheel 2 had length 2 and was normalised\n"
