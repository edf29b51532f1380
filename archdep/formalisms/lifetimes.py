"""Survival functions, densities and samples of the distributions of the language."""

import math
from typing import assert_never

import numpy as np

from archdep.solvers.arrays import Floats
from archdep.system.distributions import Distribution, Erlang, Fixed, Hyperexponential, Lognormal, Weibull


def chances(distribution: Distribution, times: Floats) -> Floats:
    """Two rows: not ended by each time, and ended. Each is computed directly."""
    with np.errstate(divide="ignore", over="ignore"):
        match distribution:
            case Weibull(shape, scale):
                exponent = -((times / scale) ** shape)
                return np.array([np.exp(exponent), -np.expm1(exponent)])
            case Lognormal(median, sigma):
                from scipy.special import ndtr

                score = np.log(times / median) / sigma
                return np.array([ndtr(-score), ndtr(score)])
            case Erlang(stages, mean):
                from scipy.special import gammainc, gammaincc

                return np.array([gammaincc(stages, times * stages / mean), gammainc(stages, times * stages / mean)])
            case Hyperexponential(branches):
                return np.asarray(sum(p * chances(Weibull(1, mean), times) for p, mean in branches))
            case Fixed(mean):
                return np.array([times < mean, times >= mean], np.float64)
            case _:
                assert_never(distribution)


def density(distribution: Weibull | Lognormal | Erlang | Hyperexponential, times: Floats) -> Floats:
    times = np.maximum(times, 1e-300)
    with np.errstate(over="ignore"):
        match distribution:
            case Weibull(shape, scale):
                return np.asarray(
                    np.exp((shape - 1) * np.log(times / scale) - (times / scale) ** shape) * shape / scale
                )
            case Lognormal(median, sigma):
                return np.asarray(
                    np.exp(-((np.log(times / median) / sigma) ** 2) / 2) / (times * sigma * math.sqrt(2 * math.pi))
                )
            case Erlang(stages, mean):
                rate = stages / mean
                return np.asarray(
                    rate * np.exp((stages - 1) * np.log(rate * times) - rate * times - math.lgamma(stages))
                )
            case Hyperexponential(branches):
                return np.asarray(sum(p / mean * np.exp(-times / mean) for p, mean in branches))
            case _:
                assert_never(distribution)


def landmarks(distribution: Distribution) -> list[float]:
    """Times that an integral must not step over. The first is early, and by the last hardly any chance is left."""
    match distribution:
        case Weibull(shape, scale):
            return [scale * hazard ** (1 / shape) for hazard in (1e-3, 1, 800)]
        case Lognormal(median, sigma):
            return [median * math.exp(sigma * score) for score in (-3, 0, 3, 40)]
        case Erlang(stages, mean):
            return [mean / stages, mean, mean * (2 + 800 / stages)]
        case Hyperexponential(branches):
            return [min(mean for _, mean in branches), 800 * max(mean for _, mean in branches)]
        case Fixed(mean):
            return [mean]
        case _:
            assert_never(distribution)


def relative_variance(distribution: Distribution) -> float:
    """The variance over the square of the mean; 1 for an exponential."""
    match distribution:
        case Weibull(shape):
            return math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))
        case Lognormal(_, sigma):
            return math.expm1(sigma**2)
        case Erlang(stages):
            return 1 / stages
        case Hyperexponential(branches):
            return 2 * sum(p * mean**2 for p, mean in branches) / distribution.mean**2 - 1
        case Fixed():
            return 0.0
        case _:
            assert_never(distribution)


def sample(distribution: Distribution, random: np.random.Generator, count: int) -> Floats:
    match distribution:
        case Weibull(shape, scale):
            return np.asarray(scale * random.weibull(shape, count))
        case Lognormal(median, sigma):
            return random.lognormal(math.log(median), sigma, count)
        case Erlang(stages, mean):
            return random.gamma(stages, mean / stages, count)
        case Hyperexponential(branches):
            return random.exponential(random.choice([mean for _, mean in branches], count, p=[p for p, _ in branches]))
        case Fixed(mean):
            return np.full(count, mean)
        case _:
            assert_never(distribution)
