"""The time of a sweep of 1,000 points, of optimising 14 tiers, and of a report on 1,000 units."""

import json
import tempfile
from pathlib import Path

import models
from timing import ARCHDEP, timed

TIERS = {
    "parameters": {f"n{n}": 2 for n in range(14)},
    "components": {
        f"c{n}": {
            "mttf": 100 + 37 * n,
            "mttr": 5 + n % 5,
            "count": f"$n{n}",
            "cost": {"purchase": 3 + 7 * n % 11, "running": 0.001 * (1 + n % 3)},
        }
        for n in range(14)
    },
    "blocks": {f"t{n}": {"parallel": [f"c{n}"], "coverage": 0.9999, "recovery": 1} for n in range(14)},
    "crews": {f"crew{n}": {"serves": [f"c{n}"]} for n in range(14)},
    "system": {"series": [f"t{n}" for n in range(14)]},
    "requirements": ["availability >= 99.99%"],
}

if __name__ == "__main__":
    office = Path(__file__).parents[1] / "examples" / "office.yaml"
    with tempfile.TemporaryDirectory() as folder:
        tiers = Path(folder) / "tiers.json"
        tiers.write_text(json.dumps(TIERS))
        large, report = Path(folder) / "large.json", Path(folder) / "report.html"
        large.write_text(json.dumps(models.tiers()))
        runs = {
            "sweep of counts": ["sweep", office, "--vary=webs=1..40", "--vary=dcs=1..25"],
            "sweep of an MTTF": ["sweep", office, "--vary=web.mttf=10..100 d points 1000"],
            "optimize": ["optimize", tiers, *(f"--vary={name}=1..8" for name in TIERS["parameters"])],
            "report": ["report", large, "-o", report],
        }
        for name, arguments in runs.items():
            run = timed(ARCHDEP, *arguments)
            print(f"{name}: {run.seconds:.1f} s" if run.finished else f"{name}: failed")
        print(f"The report has {report.stat().st_size / 1e6:.2f} MB")
