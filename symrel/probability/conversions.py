"""Between pf and beta, for the numbers, lists and columns that users give."""

from collections.abc import Callable
from typing import Any

from symrel.errors import InputError, brief
from symrel.probability import normal
from symrel.values import Array


def _each(convert: Callable[[float], float], given: Any, what: str) -> Array:
    if isinstance(given, float):
        return convert(given)
    if type(given) is int and abs(given) < 2**53:
        return convert(float(given))
    import numpy as np

    try:
        if given is None or np.asarray(given).dtype.kind not in "iufO":
            raise TypeError
        values = np.asarray(given, float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number or numbers, got {brief(given)}") from None
    return np.array([*map(convert, values.ravel().tolist())]).reshape(values.shape)[()]


def _beta(pf: float) -> float:
    if pf < 0 or pf > 1:
        raise InputError(f"pf must lie between 0 and 1, got {pf:g}")
    return normal.beta_from_pf(pf)


def beta_from_pf(pf: Any) -> Array:
    """The reliability index -Φ⁻¹(pf), of a number or of each in an array. NaN stays NaN."""
    return _each(_beta, pf, "pf")


def pf_from_beta(beta: Any) -> Array:
    """The failure probability Φ(-beta), of a number or of each in an array. NaN stays NaN."""
    return _each(normal.pf_from_beta, beta, "beta")
