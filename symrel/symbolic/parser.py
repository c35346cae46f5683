"""Text to a syntax tree, by a whitelist. Nothing is ever evaluated as Python.

Python's own parser does not fit: `lambda` is a fair name here, `^` binds as a power, and a sum of
a thousand terms must not nest a thousand deep.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from symrel import limits
from symrel.errors import InputError, brief
from symrel.symbolic.terms import COMPARISONS, SMOOTH, Term, constant

RESERVED = frozenset({"and", "or", "not", "True", "False"})

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_FROM_SUPERSCRIPT = str.maketrans(_SUPERSCRIPTS + "⁻", "0123456789-")
# What a word processor or a PDF puts in place of an operator.
_TYPESET = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **{"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "**": "^"},
    **{"&": "and", "|": "or", "~": "not"},
}
_NAME = rf"[^\W\d{_SUPERSCRIPTS}](?:[^\W{_SUPERSCRIPTS}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<raised>⁻?[{_SUPERSCRIPTS}]+)"
    rf"|(?P<name>{_NAME})"
    r"|(?P<sign>\*\*|[<>=!]=|.)",
    re.DOTALL,
)
_COMPARISON_OPS = {sign: op for op, sign in COMPARISONS.items()}
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(_COMPARISON_OPS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_NOT_BINDING, _UNARY_BINDING = 3, 7


def _inverse(term: Term) -> Term:
    return Term("inv", (term,))


def _logarithm(x: Term, base: Term | None = None) -> Term:
    natural = Term("log", (x,))
    return natural if base is None else Term("mul", (natural, _inverse(Term("log", (base,)))))


def _applying(op: str) -> Callable[..., Term]:
    return lambda *args: Term(op, args)


def _reciprocal_of(op: str) -> Callable[..., Term]:
    return lambda x: _inverse(Term(op, (x,)))


def _of_reciprocal(op: str) -> Callable[..., Term]:
    return lambda x: Term(op, (_inverse(x),))


class Function(NamedTuple):
    build: Callable[..., Term]
    least: int = 1
    most: float = 1


_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_RECIPROCALS |= {f"{name}h": f"{op}h" for name, op in _RECIPROCALS.items()}
FUNCTIONS: dict[str, Function] = {
    **{op: Function(_applying(op)) for op in (*SMOOTH, "abs", "sign", "not")},
    **{f"arc{op[1:]}": Function(_applying(op)) for op in SMOOTH if op.startswith("a")},
    **{name: Function(_reciprocal_of(op)) for name, op in _RECIPROCALS.items()},
    **{f"a{name}": Function(_of_reciprocal(f"a{op}")) for name, op in _RECIPROCALS.items()},
    **{op: Function(_applying(op), 2, 2) for op in (*COMPARISONS, "atan2", "pow")},
    **{op: Function(_applying(op), 1, math.inf) for op in ("min", "max", "and", "or")},
    "log": Function(_logarithm, 1, 2),
    "ln": Function(_logarithm),
    "log10": Function(lambda x: _logarithm(x, constant(10))),
    "log2": Function(lambda x: _logarithm(x, constant(2))),
    "cbrt": Function(lambda x: Term("pow", (x, constant(1 / 3)))),
    "heaviside": Function(_applying("Heaviside"), 1, 2),
    "kth_smallest": Function(_applying("kth_smallest"), 2, math.inf),
}


def apply_function(name: str, args: tuple[Term, ...]) -> Term:
    """A built-in function in any letter case. Any other name is left as a "call" to resolve."""
    function = FUNCTIONS.get(name.lower())
    if function is None:
        return Term("call", args, name)
    if not function.least <= len(args) <= function.most:
        wanted = f"{function.least}" + ("" if function.most == function.least else " or more")
        wanted = "1 or 2" if (function.least, function.most) == (1, 2) else wanted
        raise InputError(f"{name}() takes {wanted} argument(s), got {len(args)}")
    return function.build(*args)


def is_name(text: str) -> bool:
    """Whether a formula in text can refer to `text`."""
    return re.fullmatch(_NAME, text) is not None and text not in RESERVED


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str) -> list[_Token]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind, word, position = str(match.lastgroup), match.group(), match.start()
        if kind == "raised":
            tokens.append(_Token("sign", "^", position))
            tokens.append(_Token("number", word.translate(_FROM_SUPERSCRIPT), position))
        elif kind != "space":
            word = _TYPESET.get(word, word)
            tokens.append(_Token("sign" if word in ("and", "or", "not") else kind, word, position))
        if len(tokens) > 3 * limits.OPERATIONS:
            raise InputError(f"the formula has more than {limits.OPERATIONS:,} operations")
    return [*tokens, _Token("end", "", len(text))]


class _Parser:
    """Precedence climbing over the tokens of one formula."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.index = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, sign: str) -> bool:
        found = self.next.kind == "sign" and self.next.text == sign
        self.index += found
        return found

    def fail(self, message: str) -> NoReturn:
        at = self.next.position
        raise InputError(
            f"{message} at character {at + 1}, in {self.text[max(0, at - 20) : at + 20]!r}"
        )

    def unexpected(self, wanted: str) -> NoReturn:
        token = self.next
        after_number = self.index > 0 and self.tokens[self.index - 1].kind == "number"
        if token.text == "," and after_number and self.tokens[self.index + 1].kind == "number":
            self.fail("a formula needs a decimal point, not a comma,")
        if token.text == "=":
            self.fail("write the formula alone, without '=' (or '==' to compare),")
        if wanted != "a value" and (token.kind in ("name", "number") or token.text == "("):
            self.fail(f"an operator such as '*' is missing before {brief(token.text)}")
        found = "the end" if token.kind == "end" else brief(token.text)
        self.fail(f"expected {wanted} but found {found}")

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            self.unexpected(f"'{sign}'")

    def expression(self, least: int = 1) -> Term:
        self.depth += 1
        if self.depth > 2 * limits.NESTING:
            self.fail(f"the formula nests deeper than {limits.NESTING} levels")
        term = self.operand()
        while (binding := _BINDING.get(self.next.text, 0)) >= least:
            signs, operands = [], [term]
            while _BINDING.get(self.next.text) == binding:
                signs.append(self.next.text)
                self.index += 1
                operands.append(self.expression(binding + 1))
            term = _joined(signs, operands)
        self.depth -= 1
        return term

    def operand(self) -> Term:
        if self.take("not"):
            return Term("not", (self.expression(_NOT_BINDING),))
        if self.take("-"):
            return Term("neg", (self.expression(_UNARY_BINDING),))
        if self.take("+"):
            return self.expression(_UNARY_BINDING)
        base = self.atom()
        return Term("pow", (base, self.expression(_UNARY_BINDING))) if self.take("^") else base

    def atom(self) -> Term:
        token = self.next
        if self.take("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if token.kind == "number":
            value = float(token.text.replace("−", "-"))
            if math.isinf(value):
                self.fail("a number is too large (the limit is 1.8e308)")
            self.index += 1
            return constant(value)
        if token.kind != "name":
            self.unexpected("a value")
        self.index += 1
        if token.text in ("True", "False"):
            return Term(token.text.lower())
        if not self.take("("):
            return Term("name", value=token.text)
        piecewise = token.text.lower() == "piecewise"
        args: list[Term] = []
        while not self.take(")"):
            if piecewise:
                if not self.take("("):
                    self.fail("Piecewise takes pairs such as (value, condition)")
                args.append(self.expression())
                self.expect(",")
            args.append(self.expression())
            if piecewise:
                self.expect(")")
            if self.next.text != ")" and not self.take(","):
                self.unexpected("',' or ')'")
        if not args:
            self.fail(f"{token.text}() has no arguments")
        return (
            Term("Piecewise", tuple(args)) if piecewise else apply_function(token.text, tuple(args))
        )


def _joined(signs: list[str], operands: list[Term]) -> Term:
    """A run of operators that bind alike, as one flat term."""
    if signs[0] in _COMPARISON_OPS:
        pairs = zip(signs, operands, operands[1:], strict=False)
        tests = tuple(Term(_COMPARISON_OPS[sign], (left, right)) for sign, left, right in pairs)
        return tests[0] if len(tests) == 1 else Term("and", tests)
    wrappers = {"-": "neg", "/": "inv"}
    rest = [
        Term(wrappers[sign], (operand,)) if sign in wrappers else operand
        for sign, operand in zip(signs, operands[1:], strict=True)
    ]
    op = {"+": "add", "-": "add", "*": "mul", "/": "mul"}.get(signs[0], signs[0])
    return Term(op, (operands[0], *rest))


def parse(text: str) -> Term:
    parser = _Parser(text)
    if parser.next.kind == "end":
        raise InputError("the formula is empty")
    term = parser.expression()
    if parser.next.kind != "end":
        parser.unexpected("an operator")
    return term
