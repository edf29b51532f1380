"""A real Dask scheduler with two workers, on the loopback interface."""

import os
import signal

import pytest
from distributed import LocalCluster

import archdep
from tests.support.helpers import ROOT

OFFICE = ROOT / "examples" / "office.yaml"


def test_a_cluster_gives_the_same_results_even_if_a_worker_stops():
    vary, estimate = (
        {"webs": "1..4", "app.mttr": "1..24 h"},
        {"metrics": "mtff", "method": "simulation", "precision": 0.02},
    )
    with LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        address, stopped = cluster.scheduler_address, []
        assert (
            archdep.analyze(OFFICE, scheduler=address, **estimate).results
            == archdep.analyze(OFFICE, **estimate).results
        )
        with cluster.get_client() as client:
            tasks_before = client.run(lambda dask_worker: dask_worker.state.executed_count)
        assert sum(tasks_before.values()) > 0

        def stop_a_worker(doing):
            if not stopped:
                stopped.append(doing)
                os.kill(cluster.workers[0].pid, getattr(signal, "SIGKILL", signal.SIGTERM))

        swept = archdep.sweep(OFFICE, vary, scheduler=address, progress=stop_a_worker)
    assert not stopped[0].startswith("96 of")
    assert swept.to_dict() == archdep.sweep(OFFICE, vary, jobs=1).to_dict()


def test_an_address_that_makes_no_sense_is_a_usage_error():
    with pytest.raises(archdep.UsageError, match="cannot reach a Dask scheduler"):
        archdep.sweep(OFFICE, {"webs": "1,2"}, scheduler="nonsense://127.0.0.1")
