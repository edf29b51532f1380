"""How many of several like units fail, when each is drawn on its own."""

import math

from archdep.system.model import Chance


def binomial(count: int, failed: Chance) -> list[float]:
    """The chance of each number, from 0."""
    if not count:
        return [1.0]
    if count == 1 or not failed.no:
        return [failed.no, *[0.0] * (count - 1), failed.yes]
    log_yes, log_no = math.log(failed.yes), math.log(failed.no)
    return [math.exp(math.log(math.comb(count, n)) + n * log_yes + (count - n) * log_no) for n in range(count + 1)]
