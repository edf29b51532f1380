"""What every formalism can be asked. The measures are derived from these few quantities."""

from typing import Protocol

from archdep.solvers.arrays import Floats, Split


class Solution(Protocol):
    """Each method raises an `UnsolvedError` where it has no answer."""

    def long_run(self) -> Split: ...

    def frequency(self) -> float:
        """Long-run system failures per time."""

    def at(self, times: Floats) -> Split: ...

    def downtime(self, times: Floats) -> Floats:
        """The expected time spent down, up to each time."""

    def survival(self, times: Floats) -> Split:
        """No system failure up to each time, and its complement."""

    def mtff(self) -> float: ...

    def cost(self, times: Floats) -> Floats: ...

    def cost_rate(self) -> float: ...
