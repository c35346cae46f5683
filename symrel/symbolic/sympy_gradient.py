"""A gradient by sympy's own differentiation, to check the compiled one against.

Nothing here uses the graph. Each formula is cut down to the branches that the point takes and
differentiated alone, and the chain rule joins them, since inlining definitions can take minutes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symrel.arithmetic import HOST
from symrel.symbolic.formula import Formula
from symrel.symbolic.graph import definition_order
from symrel.symbolic.sympy_bridge import is_users_function, kth_smallest

_DIGITS = 30
Gradient = dict[str, Any]


def _real(value: Any) -> Any:
    value = value.evalf(_DIGITS)
    return value if value.is_extended_real else sp.nan


class _Point:
    def __init__(
        self, variables: Mapping[str, float], parameters: Mapping[str, float],
        functions: Mapping[str, Callable[..., Any]],
    ) -> None:  # fmt: skip
        given = {**variables, **parameters}
        self.values = {sp.Symbol(name): sp.Float(value, _DIGITS) for name, value in given.items()}
        self.gradients: dict[Any, Gradient] = {sp.Symbol(name): {name: 1} for name in variables}
        self.functions = functions
        self._smooth: dict[Any, Any] = {}

    def define(self, symbol: Any, expression: Any) -> None:
        if not isinstance(expression, sp.Expr) or (
            expression.is_symbol
            and not isinstance(self.values.get(self.smooth(expression)), sp.Expr)
        ):
            self.values[symbol] = self.holds(expression)
        else:
            self.values[symbol], self.gradients[symbol] = (
                self.value(expression),
                self.gradient(expression),
            )

    def value(self, expression: Any) -> Any:
        return _real(self.smooth(expression).xreplace(self.values))

    def holds(self, test: Any) -> bool | None:
        """None where the condition has no value."""
        if test.is_symbol:
            return self.values[self.smooth(test)]
        if test.is_Relational:
            sides = [self.value(side) for side in test.args]
            return None if sp.nan in sides else bool(test.func(*sides))
        parts = [self.holds(arg) for arg in test.args]
        if isinstance(test, sp.And | sp.Or):
            decisive = isinstance(test, sp.Or)
            return decisive if decisive in parts else None if None in parts else not decisive
        return None if None in parts else bool(test.func(*parts))

    def smooth(self, expression: Any) -> Any:
        """The expression without branches that equals this one near the point."""
        if expression not in self._smooth:
            self._smooth[expression] = self._without_branches(expression)
        return self._smooth[expression]

    def _without_branches(self, node: Any) -> Any:
        if node.is_symbol:
            return sp.Symbol(str(node.name))
        if node.is_Atom:
            return node
        if isinstance(node, sp.Piecewise):
            for piece, test in node.args:
                if (taken := self.holds(test)) is not False:
                    return self.smooth(piece) if taken else sp.nan
            return sp.nan
        args = [self.smooth(arg) for arg in node.args]
        if isinstance(node, sp.UnevaluatedExpr | sp.re | sp.conjugate | sp.im):
            return sp.S.Zero if isinstance(node, sp.im) else args[0]
        if is_users_function(node):
            return self._called(type(node).__name__, args)
        if not isinstance(node, sp.Min | sp.Max | kth_smallest | sp.Abs | sp.sign | sp.Heaviside):
            return node.func(*args)
        values = [self.value(arg) for arg in args]
        if sp.nan in values:
            return sp.nan
        if isinstance(node, sp.Abs):
            return args[0] if values[0] >= 0 else -args[0]
        if isinstance(node, sp.sign | sp.Heaviside):
            return node.func(*values)
        ranked = isinstance(node, kth_smallest)
        order = sorted(range(ranked, len(args)), key=lambda position: values[position])
        return args[order[int(values[0]) - 1 if ranked else -isinstance(node, sp.Max)]]

    def _called(self, name: str, args: list[Any]) -> Any:
        """A symbol for the value of a Python function, whose derivative sympy cannot know."""
        symbol, numbers = sp.Symbol(f"{name}({len(self.values)})"), map(self.value, args)
        value = float(HOST.call(self.functions[name], *map(np.float64, numbers)))
        self.values[symbol] = sp.Float(value, _DIGITS)
        self.gradients[symbol] = {key: sp.nan for arg in args for key in self.gradient(arg)}
        return symbol

    def gradient(self, expression: Any) -> Gradient:
        total: Gradient = defaultdict(int)
        for term in sp.Add.make_args(self.smooth(expression)):
            for symbol in term.free_symbols:
                if inner := self.gradients.get(symbol):
                    partial = _real(sp.diff(term, symbol).xreplace(self.values))
                    for name, slope in inner.items():
                        total[name] += partial * slope
        return {name: slope for name, slope in total.items() if not sp.S(slope).is_zero}


def sympy_gradient(
    root: Formula,
    variables: Mapping[str, float],
    parameters: Mapping[str, float],
    definitions: Mapping[str, Formula],
    functions: Mapping[str, Callable[..., Any]],
) -> np.ndarray:
    """The derivative of `root` by each variable, or NaN where sympy has none."""
    declared, order = {*variables, *parameters, *definitions}, definition_order(definitions)
    needed = set(root.names)
    for name in reversed(order):
        needed.update(definitions[name].names if name in needed else ())
    point = _Point(variables, parameters, functions)
    try:
        for name in filter(needed.__contains__, order):
            point.define(sp.Symbol(name), definitions[name].as_sympy(declared))
        found = point.gradient(root.as_sympy(declared))
    except RecursionError:  # sympy recurses several times for each level of nesting
        return np.full(len(variables), math.nan)
    return np.array([float(found.get(name, 0)) for name in variables])
