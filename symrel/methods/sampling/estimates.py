"""From the sums that a sampler gathers to a probability, with an honest error."""

import math
from typing import NamedTuple

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


class Sums(NamedTuple):
    """Over independent units (samples, lines or whole replicates), each giving an estimate w."""

    units: float = 0.0
    total: float = 0.0  # of w
    squares: float = 0.0  # of w²
    cubes: float = 0.0  # of w³
    evaluations: float = 0.0
    undefined: float = 0.0

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(float(a + b) for a, b in zip(self, other, strict=True)))

    @property
    def effective_hits(self) -> float:
        """How many equal contributions would give an estimate this precise."""
        return self.total**2 / self.squares if self.squares else 0.0


def sums_of(estimates: list[float], evaluations: int, undefined: int) -> Sums:
    """The sums of independent replicates."""
    total, squares, cubes = (sum(w**power for w in estimates) for power in (1, 2, 3))
    return Sums(len(estimates), total, squares, cubes, evaluations, undefined)


class Estimate(NamedTuple):
    pf: float
    cov: float
    low: float
    high: float

    def complement(self) -> "Estimate":
        pf = 1 - self.pf
        return Estimate(
            pf, self.cov * self.pf / pf if pf else math.inf, 1 - self.high, 1 - self.low
        )


def binomial(sums: Sums) -> Estimate:
    """The exact interval of Clopper and Pearson."""
    from scipy.special import betainccinv, betaincinv

    n, hits = sums.units, sums.total
    low = betaincinv(hits, n - hits + 1, _TAIL) if hits else 0.0
    high = betainccinv(hits + 1, n - hits, _TAIL) if hits < n else 1.0
    return Estimate(
        hits / n, math.sqrt((n - hits) / (n * hits)) if hits else math.inf, float(low), float(high)
    )


def mean_of_units(sums: Sums, least_error: float = 0.0) -> Estimate:
    """Student's interval, widened on the side to which the units' estimates are skewed."""
    from scipy.special import stdtrit

    n, mean = sums.units, sums.total / sums.units
    if mean <= 0 or n < 2:
        return Estimate(min(max(mean, 0.0), 1.0), math.inf, 0.0, 1.0)
    variance = max(sums.squares / n - mean**2, 0.0)
    # Never below what rounding in the sums and in root finding can do.
    error = max(
        math.sqrt(variance / (n - 1)), 1e-6 * min(mean, abs(1 - mean)), 1e-15 * mean, least_error
    )
    third = sums.cubes / n - 3 * mean * variance - mean**3
    skew = third / variance**1.5 / math.sqrt(n) if variance**1.5 > 1e-12 * mean**3 else 0.0
    t = float(stdtrit(n - 1, 1 - _TAIL))
    shift = max(-1.0, min(skew, 1.0)) * (2 * t * t + 1) / 6  # Johnson's correction
    low, high = mean - (t - min(shift, 0)) * error, mean + (t + max(shift, 0)) * error
    return Estimate(min(mean, 1.0), error / mean, min(max(low, 0.0), 1.0), min(high, 1.0))
