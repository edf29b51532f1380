"""Confirms the exact MTTF and unreliability of each Galileo file in a folder by plain simulation of the whole tree."""

import sys
from pathlib import Path

import archdep

held = asked = 0
for path in [found for folder in map(Path, sys.argv[1:]) for found in (sorted(folder.glob("*.dft")) or [folder])]:
    mttf = archdep.analyze(path, metrics="mtff")["mtff"]
    # At the MTTF the unreliability is neither near 0 nor near 1, so a simulation says something about it.
    options = (
        {"metrics": ["mtff", "unreliability"], "times": mttf}
        if mttf < float("inf")
        else {"metrics": "unreliability", "times": 1}
    )
    estimates = archdep.analyze(path, method="simulation", precision=0.02, timeout=20, **options)
    for exact, estimate in zip(archdep.analyze(path, **options), estimates, strict=True):
        asked += 1
        held += (inside := estimate.low <= exact.value <= estimate.high)
        if not inside:
            print(f"{path.name} {exact.metric}: {exact.value:.6g} is outside {estimate.low:.6g} to {estimate.high:.6g}")
print(f"{held} of {asked} exact values lie in their 99% intervals")
