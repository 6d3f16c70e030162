"""Where each method's gap comes from: stopping early, the mesh, or another local optimum."""

import numpy as np
import pandas as pd

PARTS = {"early": "stopping early", "mesh": "the mesh", "elsewhere": "another local optimum"}


def split_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """The `gap` of each verified and validated row, with its `PARTS`, which add up to it.

    An answer on the mesh falls to its polish, that to the best on the mesh, and that to the best known. An answer
    with rows of its own owes nothing to the mesh. What its polish leaves is another optimum or, with no polish,
    what its first-order gap leaves.
    """
    rows = rows[rows["verified"] & (rows["best_known"] > 0)]
    gap, best, same_mesh = rows["gap"], rows["best_known"], rows["same_mesh_best"]
    polish = rows["objective"] / (1 + rows["local_gap"])
    on_mesh = rows["on_mesh"].fillna(False).astype(bool)
    mesh = ((same_mesh - best) / best).where(on_mesh, 0.0)
    unexplained = (gap - rows["first_order_gap"]).where(~on_mesh)
    # A polish can end a hair above the answer that it began from, which is no fault of that answer's.
    elsewhere = np.minimum(((polish - same_mesh) / best).fillna(unexplained), gap - mesh).clip(lower=0)
    parts = {"gap": gap, "early": gap - mesh - elsewhere, "mesh": mesh, "elsewhere": elsewhere}
    return pd.DataFrame({"method": rows["method"], **parts}).dropna()
