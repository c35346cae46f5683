"""The syntax tree of one formula, whether it came from text or from sympy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

# Smooth functions of one argument, by their name in a formula.
SMOOTH = frozenset(
    {"sqrt", "exp", "log", "erf", "erfc", "gamma", "loggamma"}
    | {"sin", "cos", "tan", "asin", "acos", "atan"}
    | {"sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
)
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
LOGICAL = frozenset({*COMPARISONS, "and", "or", "not", "true", "false"})


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    """An operation and its operands.

    `value` holds the number of "number", and the name of "name" and "call". "add" and "mul" take
    any number of operands, with "neg" and "inv" for subtraction and division. "Piecewise" takes
    value, condition, value, condition, and so on.
    """

    op: str
    args: tuple["Term", ...] = ()
    value: float | str | None = None


def constant(value: float) -> Term:
    return Term("number", value=float(value))


def walk(root: Term) -> Iterator[Term]:
    """Each distinct subterm once, operands first."""
    seen: set[Term] = set()
    stack = [(root, False)]
    while stack:
        term, expanded = stack.pop()
        if expanded:
            yield term
        elif term not in seen:
            seen.add(term)
            stack.append((term, True))
            stack.extend((arg, False) for arg in reversed(term.args))


def names_in(root: Term) -> list[str]:
    return list(dict.fromkeys(str(term.value) for term in walk(root) if term.op == "name"))


_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)


def to_text(term: Term) -> str:
    """The formula as the parser reads it back."""
    return _written(term)[0]


def _operand(term: Term, least: int) -> str:
    text, binding = _written(term)
    return text if binding >= least else f"({text})"


def _chain(term: Term, plain: str, inverse: tuple[str, str], binding: int) -> str:
    text = _operand(term.args[0], binding + (term.args[0].op == term.op))
    for arg in term.args[1:]:
        sign, shown = (inverse[1], arg.args[0]) if arg.op == inverse[0] else (plain, arg)
        text += sign + _operand(shown, binding + 1)
    return text


def _written(term: Term) -> tuple[str, int]:
    op, args = term.op, term.args
    if isinstance(term.value, float):
        if math.isinf(term.value):
            return ("oo", _ATOM) if term.value > 0 else ("-oo", _SUM)
        return repr(term.value).removesuffix(".0"), _SUM if term.value < 0 else _ATOM
    if op == "name":
        return str(term.value), _ATOM
    if op == "pi":
        return "π", _ATOM
    if op in ("true", "false"):
        return op.title(), _ATOM
    if op == "add":
        return _chain(term, " + ", ("neg", " - "), _SUM), _SUM
    if op == "mul":
        return _chain(term, "*", ("inv", "/"), _PRODUCT), _PRODUCT
    if op == "neg":
        return "-" + _operand(args[0], _PRODUCT), _SUM
    if op == "inv":
        return "1/" + _operand(args[0], _POWER), _PRODUCT
    if op == "pow":
        return f"{_operand(args[0], _ATOM)}^{_operand(args[1], _ATOM)}", _POWER
    if op in COMPARISONS:
        return f" {COMPARISONS[op]} ".join(_operand(arg, _SUM) for arg in args), _COMPARISON
    if op in ("and", "or"):
        binding = _AND if op == "and" else _OR
        return f" {op} ".join(_operand(arg, binding + 1) for arg in args), binding
    if op == "not":
        return "not " + _operand(args[0], _NOT), _NOT
    texts = [to_text(arg) for arg in args]
    if op == "Piecewise":
        texts = [f"({value}, {when})" for value, when in zip(texts[::2], texts[1::2], strict=True)]
    return f"{term.value if op == 'call' else op}({', '.join(texts)})", _ATOM
