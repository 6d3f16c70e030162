"""A gap's three parts."""

import numpy as np
import pandas as pd
import pytest

from slewbench.report.split import PARTS, split_gaps

BEST, SAME_MESH_BEST = 100.0, 101.0


def parts(objective, *, on_mesh, polish=np.nan, first_order_gap=np.nan, verified=True):
    row = {"method": "m", "verified": verified, "objective": objective, "on_mesh": on_mesh}
    row |= {"best_known": BEST, "same_mesh_best": SAME_MESH_BEST, "first_order_gap": first_order_gap}
    row |= {"gap": objective / BEST - 1, "local_gap": objective / polish - 1}
    return (100 * split_gaps(pd.DataFrame([row]))[list(PARTS)]).to_numpy().ravel().tolist()


def test_an_answer_on_the_mesh_falls_by_its_polish_and_the_best_on_the_mesh():
    assert parts(107, on_mesh=True, polish=103) == pytest.approx([4, 1, 2])
    assert parts(103, on_mesh=True, polish=103.5) == pytest.approx([0, 1, 2])


def test_an_answer_with_its_own_rows_owes_nothing_to_the_mesh():
    assert parts(107, on_mesh=False, polish=103) == pytest.approx([5, 0, 2])
    assert parts(100, on_mesh=False, polish=101) == pytest.approx([0, 0, 0])
    assert parts(103, on_mesh=False, first_order_gap=0.01) == pytest.approx([1, 0, 2])


def test_only_a_verified_and_validated_answer_is_split():
    assert parts(107, on_mesh=True, first_order_gap=0.01) == []
    assert parts(107, on_mesh=False) == []
    assert parts(107, on_mesh=True, polish=103, verified=False) == []
