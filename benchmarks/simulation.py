"""How often the 99% intervals hold the truth, and events a second against a plain SimPy model (pip install simpy)."""

import argparse
import math
import random
import time
from pathlib import Path

import numpy as np
import simpy

import archdep
from archdep.analysis.inputs.model import subject_of
from archdep.formalisms.prism.process import lower_to_process
from archdep.solvers.budget import Budget
from archdep.solvers.simulation.paths import Engine
from archdep.system.lumping import lumped

CASES = Path(__file__).parents[1] / "tests" / "cases"
RARE_PAIR = {
    "components": {"node": {"mttf": 1e7, "repair_time": {"fixed": 24}, "count": 2}},
    "crews": {"ops": {"serves": ["node"], "policy": "fifo"}},
    "system": {"parallel": ["node"]},
}
KNOWN = [
    ("office", CASES / "core/office.yaml", "point_unavailability", 0.14450131192),
    ("office", CASES / "core/office.yaml", "mtff", 11.7586991707),
    ("cold Weibull spares", CASES / "general/weibull_cold.yaml", "mtff", 2678.93853471),
    ("stiff storage", CASES / "core/stiff_storage.yaml", "unavailability", 9.44976374527e-23),
    ("stiff storage", CASES / "core/stiff_storage.yaml", "unreliability", 1.37921165267e-18),
    ("pair with fixed repair", RARE_PAIR, "mtff", 1e7 + 1e7 / (2 * -math.expm1(-24e-7))),
]


def coverage(seeds: int) -> None:
    for name, source, metric, truth in KNOWN:
        model, start = archdep.load(source), time.perf_counter()
        runs = (
            archdep.analyze(model, metrics=metric, method="simulation", precision=0.05, seed=s) for s in range(seeds)
        )
        held = sum(run.results[0].low <= truth <= run.results[0].high for run in runs)
        print(
            f"{name:24} {metric:22} {held} of {seeds}; {(time.perf_counter() - start) / seeds:.2f} s each", flush=True
        )


def simpy_office(days: float) -> int:
    """One process a unit. Only the domain controllers need to know of each other. Returns the number of events."""
    world, up, events, down_since, downtime = simpy.Environment(), {}, 0, None, 0.0

    def changed(name: str, is_up: bool) -> None:
        nonlocal events, down_since, downtime
        up[name], events = is_up, events + 1
        works = (up["web1"] or up["web2"]) and (up["dc1"] or up["dc2"]) and up["sql"] and up["app"] and up["switch"]
        if works and down_since is not None:
            downtime, down_since = downtime + world.now - down_since, None
        elif not works and down_since is None:
            down_since = world.now
        if name == "dc1" and up["dc2"]:
            processes["dc2"].interrupt()

    def unit(name: str, mttf: float, mttr: float):
        while True:
            try:
                yield world.timeout(random.expovariate((0.8 if name == "dc2" and up["dc1"] else 1) / mttf))
            except simpy.Interrupt:
                continue
            changed(name, False)
            yield world.timeout(random.expovariate(1 / mttr))
            changed(name, True)

    figures = {
        "web1": (20, 1),
        "web2": (20, 1),
        "dc1": (25, 1),
        "dc2": (25, 1),
        "sql": (30, 2),
        "app": (35, 3),
        "switch": (60, 0.5),
    }
    up.update(dict.fromkeys(figures, True))
    processes = {name: world.process(unit(name, *times)) for name, times in figures.items()}
    world.run(days)
    print(f"SimPy's unavailability: {downtime / days:.4f}")
    return events


def speed() -> None:
    start = time.perf_counter()
    theirs = simpy_office(1e6) / (time.perf_counter() - start)
    model, days = archdep.load(CASES / "core/office.yaml"), 2000
    engine, generator = Engine(lower_to_process(lumped(subject_of(model, None)), Budget())), np.random.default_rng(0)
    start, paths, events, down = time.perf_counter(), engine.start(1 << 14, generator), 0, 0.0
    while len(paths.ids):
        is_down = ~engine.is_up(paths)
        step = engine.step(paths, generator, np.full(len(paths.ids), float(days)))
        events, down = events + int(step.fired.sum()), down + float(step.elapsed @ is_down)
        paths.keep(step.fired)
    ours = events / (time.perf_counter() - start)
    print(f"archdep's unavailability: {down / days / (1 << 14):.4f}")
    print(f"Events a second on one core: archdep {ours:,.0f}, SimPy {theirs:,.0f}: {ours / theirs:.1f} times as many")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300)
    speed()
    coverage(parser.parse_args().seeds)
