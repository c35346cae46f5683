"""Named intermediate results, written as on a calculation sheet."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

import symrel as sr


class Sheet:
    """`s.Mpl = s.Zx * s.fy` records a definition, and `s.Mpl` is then its symbol.

    Every name takes the suffix, so one function writes both the random and the nominal resistance.
    """

    _definitions: dict[str, Any]
    _suffix: str

    def __init__(self, definitions: dict[str, Any], suffix: str = "") -> None:
        vars(self).update(_definitions=definitions, _suffix=suffix)

    def __getitem__(self, name: str) -> sp.Symbol:
        return sp.Symbol(name + self._suffix)

    def __setitem__(self, name: str, formula: Any) -> None:
        self._definitions[name + self._suffix] = formula

    def __getattr__(self, name: str) -> sp.Symbol:
        return self[name]

    def __setattr__(self, name: str, formula: Any) -> None:
        self[name] = formula


# sympy takes seconds to simplify these three, and gains nothing by it.
def least(*values: Any) -> sp.Expr:
    return sp.Min(*values, evaluate=False)


def greatest(*values: Any) -> sp.Expr:
    return sp.Max(*values, evaluate=False)


def piecewise(*pieces: tuple[Any, Any]) -> sp.Expr:
    """The first value whose condition holds. If none does there is no value, and no result."""
    return sp.Piecewise(*pieces, evaluate=False)


class Calculator:
    """Definitions worked out for arrays of inputs, by the code that evaluates limit states."""

    def __init__(self, definitions: Mapping[str, Any]) -> None:
        used = {str(name) for each in definitions.values() for name in each.free_symbols}
        self.inputs = sorted(used - definitions.keys())
        # Only a variable can take an array of values, so each input poses as one.
        variables = dict.fromkeys(self.inputs, sr.Normal(mean=0, std=1))
        self._problem = sr.Problem(self.inputs[0], variables, definitions=definitions)

    def __call__(self, name: str, values: Any) -> Any:
        point = {key: np.asarray(values[key], float) for key in self.inputs}
        return self._problem.evaluate(point, name)
