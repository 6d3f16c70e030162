"""A Dask cluster that has no workers."""

import warnings

import slewbench as sb
from slewbench.problems.notes import notes_to
from slewbench.runs import pools


def test_a_cluster_with_no_workers_is_named_while_the_run_waits(tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(pools, "_PATIENCE_S", 0.1)
    suite = sb.Suite("one", (sb.Case("one", sb.Slew.about((1, 0, 0), angle_deg=10)),), ("eigenaxis",))
    notes = []
    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )

    def add_a_worker(note):
        notes.append(note)
        cluster.scale(1)

    def lose_the_worker(_stage, done, _total):
        if not done:
            cluster.scale(0)
            cluster.sync(cluster._correct_state)

    with cluster, warnings.catch_warnings(action="ignore"), notes_to(add_a_worker):
        run = sb.run(suite, tmp_path, scheduler=cluster.scheduler_address, progress=lose_the_worker)
    assert run.results["verified"].all()
    first, second = notes
    assert "has no workers" in first
    assert "has had no workers since" in second
