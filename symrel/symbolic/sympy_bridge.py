"""Between sympy expressions and syntax trees. Only this module of the package imports sympy."""

import math
from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.errors import InputError, brief
from symrel.symbolic.parser import FUNCTIONS, apply_function
from symrel.symbolic.terms import COMPARISONS, SMOOTH, Term, constant, walk


class kth_smallest(sp.Function):
    """`kth_smallest(k, a, b, ...)`: at most zero once k of the values are."""

    is_extended_real = True

    @classmethod
    def eval(cls, k: Any, *values: Any) -> Any:
        if k.is_Integer and 1 <= k <= len(values) and all(value.is_comparable for value in values):
            return sorted(values)[int(k) - 1]
        return None


_RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}


# sympy brings the parts of a complex number in by itself, for symbols not declared real.
_STRUCTURAL = (sp.ITE, sp.UnevaluatedExpr, sp.re, sp.im, sp.conjugate)


def is_users_function(node: Any) -> bool:
    if isinstance(node, AppliedUndef):
        return True
    is_foreign = not type(node).__module__.startswith(("sympy.", __name__))
    return isinstance(node, sp.Function) and is_foreign


def from_sympy(expression: Any) -> Term:
    done: dict[int, Term] = {}
    stack = [expression]
    while stack:
        node = stack[-1]
        operands = _operands(node)
        waiting = [operand for operand in operands if id(operand) not in done]
        if waiting:
            stack.extend(waiting)
            continue
        stack.pop()
        if id(node) not in done:
            done[id(node)] = _term(node, tuple(done[id(operand)] for operand in operands))
    return done[id(expression)]


def _operands(node: Any) -> tuple[Any, ...]:
    if node.is_symbol or node.is_Atom:
        return ()
    if isinstance(node, sp.Piecewise):
        return tuple(part for pair in node.args for part in pair.args)
    known = isinstance(node, _STRUCTURAL) or is_users_function(node) or node.is_Relational
    if known or node.is_Add or node.is_Mul or type(node).__name__.lower() in FUNCTIONS:
        return tuple(node.args)
    raise InputError(f"the function {type(node).__name__} is not supported")


def _atom(node: Any) -> Term:
    if node is sp.pi:
        return Term("pi")
    if node is sp.true or node is sp.false:
        return Term(str(node).lower())
    if node is sp.E:
        return Term("exp", (constant(1),), "E")
    if node is sp.I:
        raise InputError("I is sympy's imaginary unit here; make it a symbol with Symbol('I')")
    try:
        value = float(node)
    except (TypeError, OverflowError):
        raise InputError(f"{brief(node)} is not a real number") from None
    if math.isinf(value) and node.is_finite:
        raise InputError("a number is too large (the limit is 1.8e308)")
    if node.is_Rational and 1 < node.q <= 1000 and 1000 % node.q and abs(node.p) < 2**53:
        return Term("mul", (constant(node.p), Term("inv", (constant(node.q),))))
    return constant(value)


def _term(node: Any, args: tuple[Term, ...]) -> Term:
    if node.is_symbol:
        return Term("name", value=str(node.name))
    if node.is_Atom:
        return _atom(node)
    if node.is_Add:
        return Term("add", tuple(sorted(args, key=lambda arg: arg.op == "neg")))
    if node.is_Mul:
        return _product(args)
    if node.is_Pow:
        return _power(*args)
    if node.is_Relational:
        return Term(_RELATIONS[node.rel_op], args)
    if isinstance(node, sp.UnevaluatedExpr | sp.re | sp.conjugate):
        return args[0]
    if isinstance(node, sp.im):
        return Term("mul", (constant(0), *args))
    if isinstance(node, sp.exp) and node.args[0].is_Rational:  # what sympy makes of 1/E or E**2
        return Term("exp", args, "E")
    if isinstance(node, sp.Piecewise):
        return Term("Piecewise", args)
    if isinstance(node, sp.ITE):
        test, then, otherwise = args
        untrue = Term("not", (test,))
        return Term("or", (Term("and", (test, then)), Term("and", (untrue, otherwise))))
    if is_users_function(node):
        return Term("call", args, type(node).__name__)
    return apply_function(type(node).__name__, args)


def _product(factors: tuple[Term, ...]) -> Term:
    first = factors[0].value
    if isinstance(first, float) and first < 0:
        rest = factors[1:] if first == -1 else (constant(-first), *factors[1:])
        return Term("neg", (_product(rest),))
    ordered = tuple(sorted(factors, key=lambda factor: factor.op == "inv"))
    return ordered[0] if len(ordered) == 1 else Term("mul", ordered)


def _power(base: Term, exponent: Term) -> Term:
    if isinstance(exponent.value, float) and exponent.value < 0:
        return Term("inv", (_power(base, constant(-exponent.value)),))
    if exponent.value == 1.0:
        return base
    return Term("sqrt", (base,)) if exponent.value == 0.5 else Term("pow", (base, exponent))


def _unevaluated(function: Any) -> Callable[..., Any]:
    return lambda *args: function(*args, evaluate=False)


def _raised(base: Any, exponent: Any) -> Any:
    # A later sum or product would work out a power of whole numbers exactly, however large.
    if exponent.is_number and (size := abs(exponent.evalf())).is_finite and size > 100:
        exponent = exponent.evalf(17)
    return sp.Pow(base, exponent, evaluate=False)


def _piecewise(*args: Any) -> Any:
    return sp.Piecewise(*zip(args[::2], args[1::2], strict=True), evaluate=False)


# Min, Max and Piecewise take seconds to simplify, and a power can take for ever.
_BUILDERS: dict[str, Callable[..., Any]] = {
    **{op: getattr(sp, op) for op in (*SMOOTH, "sign", "atan2", "Heaviside")},
    **{op: _unevaluated(getattr(sp, op.title())) for op in (*COMPARISONS, "min", "max", "abs")},
    **{op: getattr(sp, op.title()) for op in ("add", "mul", "and", "or", "not")},
    "pow": _raised,
    "sqrt": _unevaluated(sp.sqrt),
    "neg": lambda x: -x,
    "inv": lambda x: 1 / x,
    "pi": lambda: sp.pi,
    "true": lambda: sp.true,
    "false": lambda: sp.false,
    "Piecewise": _piecewise,
    "kth_smallest": kth_smallest,
}


def to_sympy(root: Term, symbol: Callable[[str], Any] = sp.Symbol) -> Any:
    done: dict[Term, Any] = {}
    for term in walk(root):
        args = [done[arg] for arg in term.args]
        if isinstance(term.value, float):
            small_integer = term.value.is_integer() and abs(term.value) <= 10_000
            done[term] = sp.Integer(int(term.value)) if small_integer else sp.Float(term.value)
        elif term.op == "name":
            done[term] = symbol(str(term.value))
        elif term.op == "call":
            done[term] = sp.Function(term.value)(*args)
        else:
            done[term] = _BUILDERS[term.op](*args)
    return done[root]
