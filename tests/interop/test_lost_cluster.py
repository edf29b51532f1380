"""A Dask cluster on the loopback interface that goes away in the middle of the work."""

import asyncio
from contextlib import contextmanager
from threading import Thread

import pytest
from distributed import Scheduler, Worker

import archdep
from archdep.interop import cluster as clusters

MODEL = {
    "components": {"a": {"mttf": 100, "mttr": 1, "count": 2, "cost": {"purchase": 1}}},
    "system": {"parallel": ["a"]},
    "requirements": ["mtff >= 1"],
}
ENDLESS = {"method": "simulation", "precision": 1e-6}
COMMANDS = {
    "analyze": lambda **options: archdep.analyze(MODEL, metrics="mtff", **ENDLESS, **options),
    "check": lambda **options: archdep.check(MODEL, **ENDLESS, **options),
    "uncertainty": lambda **options: archdep.uncertainty(MODEL, {"a.mttr": "1..2"}, **options),
    "optimize": lambda **options: archdep.optimize(MODEL, {"a.mttr": "1..40"}, **options),
}


@contextmanager
def small_cluster():
    """Its address, and a function that ends one part. A `LocalCluster` would wait long for its scheduler on leaving."""
    loop, parts = asyncio.new_event_loop(), {}
    Thread(target=loop.run_forever, daemon=True).start()

    async def start():
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        parts["scheduler"] = await Scheduler(port=0, **local)
        parts["worker"] = await Worker(parts["scheduler"].address, nthreads=1, **local)

    def stop(part):
        asyncio.run_coroutine_threadsafe(parts[part].close(), loop).result()

    asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield parts["scheduler"].address, stop
    finally:
        stop("worker")
        stop("scheduler")
        loop.call_soon_threadsafe(loop.stop)


def losing(part, monkeypatch, command, *, after):
    """Runs the command on a cluster that loses this part once so many tasks are done."""
    submit, futures = clusters._WatchedCluster.submit, []

    def submit_or_stop(self, *arguments):
        if len(futures) == after:
            for future in futures:
                future.result()
            monkeypatch.setattr(clusters, "_GRACE_SECONDS", 1.0)
            stop(part)
        futures.append(submit(self, *arguments))
        return futures[-1]

    monkeypatch.setattr(clusters._WatchedCluster, "submit", submit_or_stop)
    with small_cluster() as (address, stop):
        return command(scheduler=address)


@pytest.mark.parametrize(
    ("name", "part"),
    [("analyze", "scheduler"), ("check", "worker"), ("uncertainty", "worker"), ("optimize", "scheduler")],
)
def test_a_command_ends_and_says_why(monkeypatch, name, part):
    with pytest.raises(archdep.UsageError, match=f"was lost: its (last )?{part}"):
        losing(part, monkeypatch, COMMANDS[name], after=1)


@pytest.mark.parametrize("part", ["scheduler", "worker"])
def test_a_sweep_keeps_its_finished_rows(monkeypatch, part):
    def sweep(**options):
        return archdep.sweep(MODEL, {"a.mttr": "1..6"}, metrics="unavailability", **options)

    points = losing(part, monkeypatch, sweep, after=2).points
    assert [point["unavailability"] for point in points[:2]] == pytest.approx(
        [(1 / 101) ** 2, (2 / 102) ** 2], rel=1e-9
    )
    assert ["was lost" in point.error for point in points[2:]] == [True] * 4
