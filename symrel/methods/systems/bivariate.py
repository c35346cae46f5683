"""The probability that two correlated components both fail, with relative accuracy."""

from collections.abc import Callable

import numpy as np

_PANELS = 12
# The integrand is dropped where its logarithm is this far below its peak.
_DROP = 36.0
_WIDEST = 80.0


def log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """log(Φ(high) - Φ(low)), and -inf where the interval is empty."""
    from scipy.special import log_ndtr

    with np.errstate(all="ignore"):
        upper = low > -high
        near, far = log_ndtr(np.where(upper, -low, high)), log_ndtr(np.where(upper, -high, low))
        return np.where(low < high, near + np.log(-np.expm1(far - near)), -np.inf)


def _last_true(
    holds: Callable[[np.ndarray], np.ndarray], start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    for _ in range(40):
        middle = (start + end) / 2
        beyond = holds(middle)
        start, end = np.where(beyond, middle, start), np.where(beyond, end, middle)
    return end


def both_fail(first: np.ndarray, second: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Φ₂(-first, -second; rho), elementwise.

    Its derivative by rho is the density (Plackett). Integrating that up from rho = -1 adds only
    positive terms, and over t = atanh(rho) the integrand is log-concave, so its extent is easily found.
    """
    first, second, rho = np.broadcast_arrays(first, second, rho)
    plus, minus = (first + second) ** 2 / 8, (first - second) ** 2 / 8

    def height(t: np.ndarray) -> np.ndarray:
        grown = np.exp(2 * t)
        return t - np.log1p(grown) - plus * (1 + 1 / grown) - minus * (1 + grown)

    def rising(t: np.ndarray) -> np.ndarray:
        return 2 * plus * np.exp(-2 * t) - 2 * minus * np.exp(2 * t) > np.tanh(t)

    with np.errstate(divide="ignore"):
        bottom, top = np.full(rho.shape, -_WIDEST), np.clip(np.arctanh(rho), -_WIDEST, _WIDEST)
    peak = _last_true(rising, bottom, top)
    floor = height(peak) - _DROP
    nodes, weights = np.polynomial.legendre.leggauss(16)
    nodes = (nodes.reshape(-1, *(1,) * rho.ndim) + 1) / 2
    total = np.zeros(rho.shape)
    for end in (bottom, top):
        width = (_last_true(lambda t: height(t) > floor, peak, end) - peak) / _PANELS
        for panel in range(_PANELS):
            values = np.exp(height(peak + (panel + nodes) * width))
            total += np.abs(width) * np.tensordot(weights, values, 1)
    return np.exp(log_between(first, -second)) + total / (2 * np.pi)
