"""Bounds on a graph's values over boxes of its variables, by interval arithmetic on NumPy arrays.

The bounds hold up to rounding. They are wider than the true range where a variable appears more
than once, and close in on it as the box shrinks.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from symrel.arithmetic import HOST
from symrel.symbolic.graph import Graph, Node
from symrel.values import Array


class Range(NamedTuple):
    """Bounds on the real values (NaN if there are none), and whether some points may have none."""

    low: Array
    high: Array
    gaps: Array = False


class Truth(NamedTuple):
    may_hold: Array
    may_fail: Array
    gaps: Array = False


_ANYWHERE = (-math.inf, math.inf)
# Each function that only rises or only falls, with its domain.
_MONOTONIC = {
    **dict.fromkeys(("exp", "erf", "erfc", "atan", "sinh", "tanh", "asinh"), _ANYWHERE),
    **dict.fromkeys(("sqrt", "log"), (0.0, math.inf)),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1.0, 1.0)),
    "acosh": (1.0, math.inf),
}
_GAMMA_IS_LEAST_AT = 1.4616321449683623


def _hull(*values: Array) -> Range:
    return Range(functools.reduce(np.fmin, values), functools.reduce(np.fmax, values))


def _widened(x: Range, where: Array, low: float = -math.inf, high: float = math.inf) -> Range:
    return Range(np.where(where, low, x.low), np.where(where, high, x.high), x.gaps)


def _has(x: Range, value: float) -> Array:
    return (x.low <= value) & (value <= x.high)


def _unbounded(x: Range) -> Array:
    return np.isinf(x.low) | np.isinf(x.high)


def _has_periodic(x: Range, value: float, period: float) -> Array:
    return np.ceil((x.low - value) / period) <= np.floor((x.high - value) / period)


def _within(x: Range, least: float, most: float) -> Range:
    inside = Range(np.maximum(x.low, least), np.minimum(x.high, most))
    inside = _widened(inside, (x.high < least) | (x.low > most), math.nan, math.nan)
    return inside._replace(gaps=(x.low < least) | (x.high > most))


def _valley(function: Callable[[Array], Array], x: Range, bottom: float) -> Range:
    return _hull(function(x.low), function(x.high), function(np.clip(bottom, x.low, x.high)))


def _corners(function: Callable[[Array, Array], Array], x: Range, y: Range) -> Range:
    return _hull(*(function(a, b) for a in x[:2] for b in y[:2]))


def _sum(x: Range, y: Range) -> Range:
    low, high = x.low + y.low, x.high + y.high
    gaps = x.gaps | np.isnan(x.low + y.high) | np.isnan(x.high + y.low)
    return Range(
        np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high), gaps
    )


def _product(x: Range, y: Range) -> Range:
    gaps = x.gaps | (_has(x, 0) & _unbounded(y)) | (_has(y, 0) & _unbounded(x))
    bounds = _corners(lambda a, b: np.where(np.isnan(a * b), 0.0, a * b), x, y)
    return bounds._replace(gaps=gaps)


def _quotient(x: Range, y: Range) -> Range:
    # By the sign bits, so that 1/max(y, 0) is known to be positive where it is infinite.
    changes_sign = np.signbit(y.low) != np.signbit(y.high)
    inverse = _widened(Range(np.divide(1, y.high), np.divide(1, y.low)), changes_sign)
    return _product(x, inverse)


def _whole_power(x: Range, exponent: Array) -> Range:
    raised = _valley(lambda base: base ** np.abs(exponent), x, 0.0)
    inverse = _quotient(Range(1.0, 1.0), raised)
    return Range(*(np.where(exponent < 0, a, b) for a, b in zip(inverse, raised, strict=True)))


def _power(x: Range, y: Range) -> Range:
    base = _within(x, 0.0, math.inf)
    real = _widened(_corners(np.power, base, y), np.isnan(base.low), math.nan, math.nan)
    whole = (y.low == y.high) & (y.low == np.round(y.low))
    pairs = zip(_whole_power(x, y.low), real._replace(gaps=base.gaps), strict=True)
    return Range(*(np.where(whole, a, b) for a, b in pairs))


def _function(op: str, x: Range) -> Range:
    function = getattr(HOST, op)
    if op in _MONOTONIC:
        x = _within(x, *_MONOTONIC[op])
        return _hull(function(x.low), function(x.high))._replace(gaps=x.gaps)
    if op == "cosh":
        return _valley(function, x, 0.0)
    if op in ("gamma", "loggamma"):
        bounds = _widened(_valley(function, x, _GAMMA_IS_LEAST_AT), x.low <= 0)
        return bounds._replace(gaps=x.low <= 0)
    ends = _hull(function(x.low), function(x.high))
    if op == "tan":
        return _widened(ends, _has_periodic(x, math.pi / 2, math.pi))._replace(gaps=_unbounded(x))
    crest = math.pi / 2 if op == "sin" else 0.0
    return Range(
        np.where(_has_periodic(x, crest + math.pi, math.tau), -1.0, ends.low),
        np.where(_has_periodic(x, crest, math.tau), 1.0, ends.high),
        _unbounded(x),
    )


def _number(node: Node, args: list[Range]) -> Range:
    op, x = node.op, args[0]
    if op in ("add", "mul"):
        return functools.reduce(_sum if op == "add" else _product, args)
    if op == "neg":
        return Range(-x.high, -x.low)
    if op in ("div", "pow"):
        return _quotient(*args) if op == "div" else _power(*args)
    if op == "power":
        return _whole_power(x, node.value)
    if op == "atan2":
        wraps = _has(x, 0) & (args[1].low <= 0)
        return _widened(_corners(np.atan2, *args), wraps, -math.pi, math.pi)
    if op in ("min", "max", "kth"):
        rank = node.value - 1 if op == "kth" else -(op == "max")
        low, high = (
            np.sort(np.broadcast_arrays(*(arg[side] for arg in args)), axis=0)[rank]
            for side in (0, 1)
        )
        return Range(np.maximum(low, 0.0) if node.value == "abs" else low, high)
    if op == "call":
        return Range(-np.inf, np.inf, True)
    return _function(op, x)


def _truth(op: str, args: list[Any]) -> Truth:
    if op in ("true", "false"):
        return Truth(np.bool_(op == "true"), np.bool_(op == "false"))
    gaps = functools.reduce(np.logical_or, (arg.gaps for arg in args))
    if op == "not":
        return Truth(args[0].may_fail, args[0].may_hold, gaps)
    if op in ("and", "or"):
        holds, fails = (np.array(np.broadcast_arrays(*(a[i] for a in args))) for i in (0, 1))
        if op == "and":
            return Truth(holds.all(axis=0), fails.any(axis=0), gaps)
        return Truth(holds.any(axis=0), fails.all(axis=0), gaps)
    x, y = args
    if op == "eq":
        return Truth(
            (x.low <= y.high) & (y.low <= x.high), (x.low < y.high) | (y.low < x.high), gaps
        )
    if op == "lt":
        return Truth(x.low < y.high, x.high >= y.low, gaps)
    return Truth(x.low <= y.high, x.high > y.low, gaps)


def _branch(test: Truth, then: Range, otherwise: Range) -> Range:
    taken = [
        _widened(side, ~possible, math.nan, math.nan)
        for side, possible in ((then, test.may_hold), (otherwise, test.may_fail))
    ]
    gaps = test.gaps | (test.may_hold & then.gaps) | (test.may_fail & otherwise.gaps)
    return _hull(*taken[0][:2], *taken[1][:2])._replace(gaps=gaps)


def _point(value: float) -> Range:
    return Range(np.float64(value), np.float64(value), np.isnan(value))


def enclose(graph: Graph, variables: Mapping[int, Range], parameters: np.ndarray) -> Range:
    """Bounds on the graph's root, from bounds on each variable that it uses."""
    found: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for index in graph.reachable():
            node = graph.nodes[index]
            args = [found[arg] for arg in node.args]
            if node.op == "variable":
                found[index] = variables[node.value]
            elif node.op in ("number", "parameter"):
                found[index] = _point(node.value if node.op == "number" else parameters[node.value])
            elif node.op == "if":
                found[index] = _branch(*args)
            elif node.op in ("lt", "le", "eq", "not", "and", "or", "true", "false"):
                found[index] = _truth(node.op, args)
            else:
                value = _number(node, args)
                empty = functools.reduce(np.logical_or, (np.isnan(arg.low) for arg in args))
                gaps = functools.reduce(np.logical_or, (arg.gaps for arg in args), value.gaps)
                found[index] = _widened(value, empty, math.nan, math.nan)._replace(gaps=gaps)
    return found[graph.root]
