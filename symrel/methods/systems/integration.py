"""Sums of integrals over the unit cube, by Sobol points placed where the error is."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from symrel.probability import streams

_REPLICATES = 16
_BITS = 30
_BLOCK = 512
# Pairs of a relative error and the work, in normal draws, after which that error is good enough.
_ENOUGH = ((1e-5, 0), (1e-4, 1e6), (1e-3, 6e6), (1e-2, 2e7), (math.inf, 4e7))

# From uniform points by (dimension, point) to their weights, and any other sums to gather.
Integrand = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Integral(NamedTuple):
    value: float
    # Three standard errors.
    error: float
    others: np.ndarray


class _Points:
    """One Sobol sequence, made independent for each term and replicate by a digital shift."""

    def __init__(self, dimension: int, terms: int) -> None:
        from scipy.stats import qmc

        self.engine = qmc.Sobol(dimension, bits=_BITS, rng=0)
        self.known = np.empty((dimension, 0), np.uint32)
        bits = streams.splitmix64(0, terms * dimension * _REPLICATES) >> np.uint64(64 - _BITS)
        self.shifts = bits.astype(np.uint32).reshape(terms, dimension, _REPLICATES, 1)

    def block(self, term: int, first: int, end: int) -> np.ndarray:
        while self.known.shape[1] < end:
            more = self.engine.random(self.known.shape[1] or _BLOCK).T * 2**_BITS
            self.known = np.hstack([self.known, more.astype(np.uint32)])
        shifted = self.known[:, None, first:end] ^ self.shifts[term]
        return (shifted.reshape(len(shifted), -1) + 0.5) / 2**_BITS


def integrate(
    terms: Sequence[Integrand], dimension: int, cost: float, tolerance: float = 0.0
) -> Integral:
    """The sum of the terms' means. `cost` is that of one point, in normal draws.

    The points are fixed, so the result repeats. It stops early at the relative error `tolerance`.
    """
    points, counts = _Points(dimension, len(terms)), np.zeros(len(terms), int)
    sums = np.zeros((len(terms), _REPLICATES))
    others: list[np.ndarray] = [np.zeros(())] * len(terms)
    fewest = 2 ** int(np.clip(math.log2(2e6 / (_REPLICATES * cost * len(terms))), 2, 8))
    chosen = np.arange(len(terms))
    while True:
        for term in chosen.tolist():
            end = max(2 * counts[term], fewest)
            for first in range(counts[term], end, _BLOCK):
                weights, gathered = terms[term](points.block(term, first, min(first + _BLOCK, end)))
                sums[term] += weights.reshape(_REPLICATES, -1).sum(axis=1)
                others[term] = others[term] + gathered
            counts[term] = end
        means = sums / counts[:, None]
        value = float(means.mean(axis=1).sum())
        # Relative to the value, since the square of a small probability underflows.
        variances = (means / (value or 1)).var(axis=1, ddof=1) / _REPLICATES
        error, work = 3 * math.sqrt(variances.sum()), counts.sum() * _REPLICATES * cost
        if error <= tolerance or any(error <= good and work >= after for good, after in _ENOUGH):
            total = sum(each / count for each, count in zip(others, counts, strict=True))
            return Integral(value, error * value, np.asarray(total) / _REPLICATES)
        # A term whose rare large weights have not shown yet seems to need no more points.
        gains = (variances + (means.mean(axis=1) / value / counts) ** 2 / 100) / counts
        chosen = np.flatnonzero(gains >= gains.max() / 4)
