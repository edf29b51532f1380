"""How often the simulation's 99% intervals miss a value that is known without archdep. Exits 1 above 2%."""

import argparse
import math
import sys
import time
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.linalg import expm, null_space

import archdep
from archdep.analysis.inputs.model import subject_of
from archdep.errors import UnsolvedError
from archdep.formalisms.prism.process import lower_to_process
from archdep.limits import DEFAULT_PATIENCE
from archdep.solvers.budget import Budget, Clock
from archdep.solvers.simulation.estimators import Estimator
from archdep.solvers.simulation.sampling import Sampler
from archdep.system.lumping import lumped

CASES = Path(__file__).parents[1] / "tests" / "cases"
MOST_MISSED = 0.02


def weibull(shape: float, scale: float) -> dict:
    return {"weibull": {"shape": shape, "scale": scale}}


def lognormal(median: float, sigma: float) -> dict:
    return {"lognormal": {"median": median, "sigma": sigma}}


def fixed_cycle(life: float, repair: float) -> dict:
    return {"lifetime": {"fixed": life}, "repair_time": {"fixed": repair}}


def system(kind: str, **components: dict) -> dict:
    return {"components": components, "system": {kind: list(components)}}


def crewed_pair(repair_time: dict, law) -> tuple:
    """Each repair either ends before the other unit fails, or is followed by another at once."""
    model = system("parallel", a={"mttf": 1000, "repair_time": repair_time, "count": 2})
    model["crews"] = {"ops": {"serves": ["a"], "policy": "fifo"}}
    overtaken = quad(lambda share: -math.expm1(-law.ppf(share) / 1000), 0, 1, epsabs=0, epsrel=1e-8, limit=200)[0]
    return model, "long_run", (law.mean() - 1000 * overtaken) / (law.mean() + 500 * (1 - overtaken))


def worn_spare(duty_repair: float) -> tuple:
    """The spare runs only while the duty unit is down, so its life enters the long run by its mean alone."""
    spare = {"lifetime": weibull(3, 2000), "mttr": 10, "dormancy": 0}
    fails, mends, wears = 1 / 1000, 1 / duty_repair, 1 / (2000 * math.gamma(4 / 3))
    rates = np.array([[0, fails, 0, 0], [mends, 0, 0, wears], [0.1, 0, 0, fails], [0, 0.1, mends, 0]])
    shares = null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return (
        system("standby", duty={"mttf": 1000, "mttr": duty_repair}, spare=spare),
        "long_run",
        shares[3] / shares.sum(),
    )


def mixed_repair(horizon: float) -> tuple:
    """One repair in a hundred takes 200 times as long. The truth is the integral of a chain of three states."""
    repair = {"hyperexponential": [{"probability": 0.99, "mean": 1}, {"probability": 0.01, "mean": 200}]}
    rates = np.array([[-0.002, 0.00198, 0.00002, 0], [1, -1, 0, 1], [0.005, 0, -0.005, 1], [0, 0, 0, 0]])
    return system("series", a={"mttf": 500, "repair_time": repair}), "downtime", expm(rates * horizon)[0, 3], horizon


def tested_pair() -> tuple:
    valves = {f"v{period}": {"mttf": 5000, "test_interval": period, "mttr": 0} for period in (730, 1095)}
    down = quad(
        lambda t: math.expm1(-(t % 730) / 5000) * math.expm1(-(t % 1095) / 5000), 0, 2190, points=[730, 1095, 1460]
    )
    return system("parallel", **valves), "long_run", down[0] / 2190


def known() -> dict[str, tuple]:
    """Each a model, the quantity, its value, and perhaps a time."""
    other, wild = {"mttf": 100, "mttr": 100}, {"lifetime": lognormal(100, 1.5), "repair_time": weibull(0.7, 10)}
    repair = 10 * math.gamma(1 + 1 / 0.7)
    priced = {"mttf": 100, "repair_time": lognormal(10, 1), "cost": {"running": 1, "repair": 500}}
    return {
        "Pair, one crew, lognormal repair (sigma 1)": crewed_pair(lognormal(10, 1), stats.lognorm(1, scale=10)),
        "The same, sigma 1.8": crewed_pair(lognormal(2, 1.8), stats.lognorm(1.8, scale=2)),
        "The same, Weibull repair (shape 0.4)": crewed_pair(weibull(0.4, 3), stats.weibull_min(0.4, scale=3)),
        "Two cold lognormal lives (sigma 3)": (
            system("standby", a={"lifetime": lognormal(1000, 3), "count": 2, "dormancy": 0}),
            "mtff",
            2000 * math.exp(4.5),
        ),
        "Three cold Weibull lives (shape 0.2)": (
            system("standby", a={"lifetime": weibull(0.2, 1), "count": 3, "dormancy": 0}),
            "mtff",
            3 * math.gamma(6),
        ),
        "Pair, lognormal lives and Weibull repairs": (
            system("parallel", a=wild | {"count": 2}),
            "long_run",
            (repair / (repair + 100 * math.exp(1.125))) ** 2,
        ),
        "One repair in 100 is very long": mixed_repair(1000),
        "Wearing cold spare, used 1% of the time": worn_spare(10),
        "Wearing cold spare, used 33% of the time": worn_spare(500),
        "Fixed cycles that drift, and a third unit": (
            system("parallel", a=fixed_cycle(100, 10), b=fixed_cycle(101.37, 10), c=other),
            "long_run",
            10 / 110 * 10 / 111.37 / 2,
        ),
        "Fixed cycles in step, and a third unit": (
            system("parallel", a=fixed_cycle(100, 10), b=fixed_cycle(210, 10), c=other),
            "long_run",
            10 / 220 / 2,
        ),
        "Pair with two test intervals": tested_pair(),
        "Lognormal repair with a price": (system("series", a=priced), "cost_rate", 600 / (100 + 10 * math.exp(0.5))),
        "Four units that are often down": (
            system("parallel", **{f"u{n}": {"mttf": 2 * n, "mttr": n} for n in range(1, 5)}),
            "long_run",
            3.0**-4,
        ),
        "Stiff storage": (CASES / "core/stiff_storage.yaml", "long_run", 9.44976374527e-23),
        "Office": (CASES / "core/office.yaml", "mtff", 11.7586991707),
    }


def coverage(source: dict | Path, quantity: str, truth: float, *at: float, seeds: int, precision: float) -> list[int]:
    """How many intervals lie below the truth and above it, and how many runs gave none with two ends."""
    budget = Budget(clock=Clock(patience=DEFAULT_PATIENCE))
    process = lower_to_process(lumped(subject_of(archdep.load(source), None)), budget)
    estimator, counts = Estimator(process, Sampler(budget, 0, precision)), [0, 0, 0]
    for seed in range(seeds):
        budget.clock.restart()
        estimator.sampler = Sampler(budget, seed, precision, workers=1)  # The pilots do not depend on the seed.
        try:
            low, high = (getattr(end, "down", end)[0] for end in estimator.pair(quantity, *map(np.atleast_1d, at)))
        except UnsolvedError:
            low, high = 0, math.inf
        for place, counted in enumerate((high < truth, low > truth, low <= 0 or math.isinf(high))):
            counts[place] += int(counted)
    return counts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=500)
    parser.add_argument("--precision", type=float, default=0.2)
    options, worst = parser.parse_args(), 0
    print("| Model | Quantity | Too low | Too high | No interval | Seconds each |\n|---|---|---|---|---|---|")
    for name, case in known().items():
        start = time.process_time()
        below, above, none = coverage(*case, seeds=options.seeds, precision=options.precision)
        worst, each = max(worst, below + above), (time.process_time() - start) / options.seeds
        print(f"| {name} | {case[1].replace('_', ' ')} | {below} | {above} | {none} | {each:.3f} |", flush=True)
    return int(worst > MOST_MISSED * options.seeds)


if __name__ == "__main__":
    sys.exit(main())
