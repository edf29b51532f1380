"""How long small commands take as whole processes: the median of 15 runs."""

from pathlib import Path
from statistics import median

from timing import ARCHDEP, timed

OFFICE = Path(__file__).parents[1] / "examples" / "office.yaml"

for arguments in (["--help"], ["analyze", OFFICE]):
    seconds = median(timed(ARCHDEP, *arguments).seconds for _ in range(15))
    print(f"archdep {arguments[0]}: {seconds:.2f} s")
