"""What a sample says. The 99% intervals are those of independent draws, so a Sobol' sequence does better."""

import math

import numpy as np

from archdep.solvers.arrays import Floats

UNSEEN = -math.log(0.005)  # What is expected this often is missed once in 200 runs.
_DEGREE = 4
_SAMPLES_PER_TERM = 8
_FLAT = 1e-9


def chance_interval(hits: int, count: int) -> tuple[float, float]:
    from scipy.stats import binomtest

    interval = binomtest(hits, count).proportion_ci(0.99)
    return float(interval.low), float(interval.high)


def percentile_interval(lows: Floats, highs: Floats, share: float, count: int) -> tuple[float, float]:
    """From order statistics. Each sample lies from its low to its high; those missing from `count` may lie anywhere."""
    from scipy.stats import binom

    first, last = (int(binom.ppf(tail, count, share)) for tail in (0.005, 0.995))
    first -= 1 + count - len(lows)
    return (
        float(np.sort(lows)[first]) if first >= 0 else -math.inf,
        float(np.sort(highs)[last]) if last < len(highs) else math.inf,
    )


def rank_shares(quantiles: Floats, values: Floats) -> list[tuple[float, bool]]:
    """For each column of inputs: the share of the variance of the values' ranks that it explains, and if they rise.

    The ranks are fitted by a sum of one polynomial for each input, so a response need not be monotone. There are
    none if the values do not vary, or are too few.
    """
    from scipy.stats import rankdata

    count, inputs = quantiles.shape
    degree = min(_DEGREE, count // (_SAMPLES_PER_TERM * inputs))
    if not degree or math.isclose(values.min(), values.max(), rel_tol=_FLAT * min(1, abs(1 - values.min()))):
        return []
    ranks = rankdata(values)
    terms = np.polynomial.legendre.legvander(2 * quantiles - 1, degree)[:, :, 1:]
    terms -= terms.mean(axis=0)
    weights = np.linalg.lstsq(terms.reshape(count, -1), ranks - ranks.mean())[0].reshape(inputs, degree)
    shares = np.einsum("nid,id->ni", terms, weights).var(axis=0) / ranks.var()
    return list(zip(shares.tolist(), (weights[:, 0] > 0).tolist(), strict=True))
