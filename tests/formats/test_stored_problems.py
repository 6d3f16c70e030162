"""Problems as runs store them."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import slewbench as sb
from slewbench.formats.stored.records import format_needed, problem_from_json, problem_to_json

SUN = sb.KeepOut((0.1, 0.2, 3), (1, -7, 0.3), 100 / 3, "Sun")
SLEW = sb.Slew.about((1, 2, 3), angle_deg=10)
SOURCE = """
from dataclasses import dataclass
from functools import cached_property
import numpy as np
import slewbench as sb

SCALE = 2.0
def squared(x):
    return x * x

@dataclass(frozen=True)
class Stored(sb.Constraint):
    most: object = 0.5
    tolerance = 1e-4

    @cached_property
    def factor(self):
        return np.sqrt(4.0)

    def margin(self, now):
        return [self.factor - SCALE * squared(part) for part in now.rate if part not in {"a", "b", "c"}]
"""


def defined(source=SOURCE, **more):
    exec(source, more)
    return more["Stored"]


def stored(constraint):
    return problem_to_json(replace(SLEW, constraints=[constraint]))


@pytest.mark.parametrize(
    "changes",
    [
        {"constraints": (SUN, sb.KeepIn((1, 0, 0), (1, 0.1, 0), 95))},
        {"way": "long"},
        {"duration": 100 / 7},
        {"limits": sb.Limits(max_torque_rate=0.1 / 3)},
        {"spacecraft": replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.1 / 3, max_torque_rate=0.01))},
    ],
)
def test_each_new_field_comes_back_exactly_and_needs_format_2(changes):
    slew = replace(SLEW, **changes)
    again = problem_from_json(problem_to_json(slew))
    assert {name: getattr(again, name) for name in changes} == changes
    assert (format_needed(SLEW), format_needed(slew)) == (1, 2)


def test_a_schedule_keeps_its_cones(short_schedule):
    assert problem_from_json(problem_to_json(sb.Pointing(short_schedule, constraints=[SUN]))).constraints == (SUN,)


def test_a_limit_of_an_unknown_kind_is_not_lost():
    @dataclass(frozen=True, kw_only=True)
    class More(sb.Limits):
        max_heat: float | None = None

    slew = replace(SLEW, limits=More(max_heat=1))
    assert [str(item) for item in problem_from_json(problem_to_json(slew)).all_constraints] == ["max_heat"]
    assert format_needed(slew) == 2


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("self.factor -", "self.factor +"),
        ("SCALE = 2", "SCALE = 3"),
        ("x * x", "x**4"),
        ("1e-4", "1e-5"),
        ("4.0", "9.0"),
        ("0.5", "0.6"),
    ],
)
def test_any_edit_that_matters_changes_the_stored_problem(old, new):
    assert stored(defined(SOURCE.replace(old, new))()) != stored(defined()())


def test_comments_caches_and_unrelated_names_do_not():
    used = defined(f"# a remark\n\n{SOURCE}", rate=5)()
    assert used.factor == 2
    assert stored(used) == stored(defined()())


@pytest.mark.parametrize(
    "value", [3, 0.1, np.inf, "text", None, (1.5, (2, 3)), [1, 2], {"a": (1,)}, np.float32(0.1), np.eye(2)]
)
def test_fields_of_plain_data_come_back(value):
    kind = defined()
    (again,) = problem_from_json(stored(kind(value))).constraints
    assert repr(again) == repr(kind(value))


def test_a_field_that_is_code_is_keyed_but_does_not_come_back():
    kind = defined()
    assert stored(kind(lambda x: x + 1)) != stored(kind(lambda x: x + 2))
    assert str(*problem_from_json(stored(kind(lambda x: x + 1))).constraints) == "Stored"


def test_opening_imports_nothing_and_other_code_is_not_taken_for_it(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    Path(tmp_path, "bystander.py").write_text("raise SystemExit('imported')")
    kind = defined()
    for change in ({"name": "bystander:Stored"}, {"fingerprint": "0" * 24}, {"fields": {"most": {"eval": "1"}}}):
        data = json.loads(stored(kind()))
        data["constraints"][0] |= change
        problem = problem_from_json(json.dumps(data))
        verdict = sb.verify(problem, sb.solve(SLEW, "eigenaxis").trajectory)
        assert "cannot be judged" in str(*verdict.failures)
