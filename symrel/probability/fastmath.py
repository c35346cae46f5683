"""Special functions for the samplers, written in operations that XLA vectorises on a CPU.

XLA calls the C library for each float64 logarithm, sine and cosine, one value at a time. These
polynomials agree with it to a few units in the last place, and are never differentiated.
"""

import functools
import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.polynomial import Chebyshev, Polynomial

from symrel.arithmetic import Arithmetic
from symrel.values import Array


def horner(coefficients: Sequence[float], x: Array) -> Array:
    """A polynomial, from its constant term up."""
    value = x * coefficients[-1]
    for coefficient in coefficients[-2:0:-1]:
        value = (value + coefficient) * x
    return value + coefficients[0]


@functools.cache
def _economised(taylor: tuple[float, ...], end: float, terms: int) -> list[float]:
    """A Taylor series cut to fewer terms, with its error spread evenly from 0 to `end`."""
    series = Polynomial(taylor).convert(kind=Chebyshev, domain=[0, end])
    return [float(c) for c in series.truncate(terms).convert(kind=Polynomial).coef]


_ATANH = tuple(2 / (2 * k + 3) for k in range(14))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(14))


def _is_double(x: Array) -> bool:
    return x.dtype == np.float64


def _log_ratio(s: Array) -> Array:
    """log((1 + s)/(1 - s)), for |s| up to 3 - 2√2."""
    square = s * s
    series = _economised(_ATANH, 0.0295, 7 if _is_double(s) else 3)
    return s * (2 + square * horner(series, square))


def _split(x: Array) -> tuple[Array, Array]:
    """x as a mantissa between √½ and √2, and a power of two."""
    integer, shift = (np.int64, 52) if _is_double(x) else (np.int32, 23)
    bits = lax.bitcast_convert_type(x, integer)
    power = (bits - np.array(0.5**0.5, x.dtype).view(integer)) >> shift
    mantissa = lax.bitcast_convert_type(bits - (power << shift), x.dtype)
    return mantissa, power.astype(np.int32).astype(x.dtype)


def log_positive(x: Array) -> Array:
    """The logarithm of a number known to be positive, finite and not subnormal."""
    mantissa, power = _split(x)
    return power * math.log(2) + _log_ratio((mantissa - 1) / (mantissa + 1))


def sin_quarter_turn(x: Array) -> Array:
    """sin(x) for |x| up to π/2."""
    return x * horner(_economised(_SINE, math.pi**2 / 4, 8 if _is_double(x) else 5), x * x)


class _Fast(Arithmetic):
    """For a user's formula: any argument may come, so the edge cases keep their meaning."""

    def log(self, x: Array) -> Array:
        x = jnp.asarray(x)
        ordinary = (x >= np.finfo(x.dtype).tiny) & (x < np.inf)
        edge = jnp.where(x == np.inf, x, jnp.where(x >= 0, -np.inf, np.nan))
        return jnp.where(ordinary, log_positive(x), edge)


class _FastTransforms(Arithmetic):
    """For the distributions, whose arguments are known to be in range."""

    def __init__(self, farthest: float) -> None:
        super().__init__("jax.numpy", "jax.scipy.special")
        self.farthest = farthest

    def log(self, x: Array) -> Array:
        return log_positive(x)

    def log_of_complement(self, p: Array, complement: Array) -> Array:
        small = p < 0.25
        mantissa, power = _split(complement)
        s = jnp.where(small, -p, mantissa - 1) / jnp.where(small, 2 - p, mantissa + 1)
        return jnp.where(small, 0.0, power * math.log(2)) + _log_ratio(s)


FAST = _Fast("jax.numpy", "jax.scipy.special")
TRANSFORMS = {
    np.dtype(np.float64): _FastTransforms(37.5),
    np.dtype(np.float32): _FastTransforms(12.5),
}
