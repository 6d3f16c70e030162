import pytest

import slewbench as sb
from slewbench.formats.spacecraft import EXAMPLES

SKYSAT = (EXAMPLES / "skysat.toml").read_text()
AXES = next(line for line in SKYSAT.splitlines() if line.startswith("axes"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_example_is_the_preset(tmp_path, encoding):
    (tmp_path / "mine.toml").write_bytes(
        SKYSAT.replace("\n", "\r\n").replace("max_torque", "Max_Torque").encode(encoding)
    )
    assert sb.load_spacecraft(tmp_path / "mine.toml") == sb.SKYSAT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_torque", "max_torqe", "line 7: unknown key 'max_torqe' .did you mean 'max_torque'"),
        ("[wheels]", "[weels]", "line 5: unknown key 'weels' .did you mean 'wheels'"),
        ("8.5, 6.0", "8.5, -6.0", "line 3: inertia must be positive definite"),
        ("8.5, 6.0", "nan, 6.0", "line 3: inertia must be finite"),
        (AXES, "axes = [[1, 0, 0], [0, 1, 0], [1, 1, 0]]", "line 6: .*do not span three axes"),
        ("= 0.8", "= [0.8, 0.8]", "line 8: max_momentum must be one number or 4"),
        ("= 0.06", "= true", "line 7: max_torque cannot be true"),
        ("max_momentum = 0.8", "", "line 5: the key 'max_momentum' is missing"),
        ("= 0.06", "= 0,06", "not valid TOML.*line 7"),
    ],
)
def test_a_bad_spacecraft(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(SKYSAT.replace(old, new))
    with pytest.raises(sb.InputError, match=rf"mine\.toml.*{message}"):
        sb.load_spacecraft(tmp_path / "mine.toml")


def test_the_example_suite():
    suite = sb.load_suite(EXAMPLES / "suite.toml")
    assert [case.name for case in suite.cases] == [
        "roll@10",
        "roll@45",
        "roll@120",
        "rate-limited",
        "on-the-move",
        "four-targets",
    ]
    for case in suite.cases:
        assert case.problem.spacecraft.name == "cubesat"
        assert sb.solve(case.problem).verified


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("axis = [0, 0, 0]\nangle_deg = 5", "line 6: the axis is zero"),
        ("axis = [1, 0, 0]\nangle = 5", "line 7: unknown key 'angle' .did you mean 'angle_deg'"),
        ("axis = [1, 0, 0]\nangle_deg = 5\nnodes = 1000000", "line 8: nodes .*limit of 2,000"),
        ('axis = [1, 0, 0]\nangle_deg = 5\nname = "slew-1"', "2 cases have the name"),
        ("angle_deg = 5", "a slew needs an axis"),
    ],
)
def test_a_bad_suite(tmp_path, second, message):
    (tmp_path / "suite.toml").write_text(f"[[slew]]\naxis = [1, 0, 0]\nangle_deg = 5\n\n[[slew]]\n{second}\n")
    with pytest.raises(sb.InputError, match=rf"suite\.toml.*{message}"):
        sb.load_suite(tmp_path / "suite.toml")
