"""Events a second against a plain SimPy model (pip install simpy), and the time that large models take."""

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
    engine = Engine(lower_to_process(lumped(subject_of(model, None)), Budget()), Budget())
    generator = np.random.default_rng(0)
    start, paths, events, down = time.perf_counter(), engine.start(1 << 14, generator), 0, 0.0
    while len(paths.ids):
        is_down = ~engine.is_up(paths)
        step = engine.step(paths, generator, np.full(len(paths.ids), float(days)))
        events, down = events + int(step.fired.sum()), down + float(step.elapsed @ is_down)
        paths.keep(step.fired)
    ours = events / (time.perf_counter() - start)
    print(f"archdep's unavailability: {down / days / (1 << 14):.4f}")
    print(f"Events a second on one core: archdep {ours:,.0f}, SimPy {theirs:,.0f}: {ours / theirs:.1f} times as many")


def large(units: int) -> None:
    """Pairs of wearing units, in series, that share a crew."""
    lives = {f"u{n}": {"weibull": {"shape": 2, "scale": 2000 + 10 * n}} for n in range(units)}
    model = {
        "components": {name: {"lifetime": life, "mttr": 12} for name, life in lives.items()},
        "crews": {"ops": {"size": 1 + units // 50, "policy": "shared", "serves": list(lives)}},
        "system": {"series": [{"parallel": [f"u{n}", f"u{n + 1}"]} for n in range(0, units, 2)]},
    }
    start = time.process_time()
    (result,) = archdep.analyze(model, metrics="unavailability", method="simulation", precision=0.1)
    print(f"{units} units: unavailability {result.span} in {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    speed()
    for count in (30, 100, 300):
        large(count)
