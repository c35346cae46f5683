"""Formulas and their named definitions as one graph, with each subexpression held once."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from symrel import limits
from symrel.errors import InputError, listing, located, suggestion
from symrel.symbolic.formula import CONSTANTS, Formula
from symrel.symbolic.parser import FUNCTIONS
from symrel.symbolic.terms import LOGICAL, SMOOTH, Term, walk


class Node(NamedTuple):
    """An operation on earlier nodes.

    `value` is the number of "number", the index of "variable" and "parameter", the exponent of
    "power", the rank of "kth", the function of "call", and "abs" on the "max" that stands for it.
    Every branching is "min", "max", "kth" or "if" (condition, then, otherwise).
    """

    op: str
    args: tuple[int, ...] = ()
    value: Any = None


@dataclass(frozen=True, eq=False)
class Graph:
    nodes: tuple[Node, ...]
    root: int
    named: Mapping[str, int]

    def reachable(self, roots: Iterable[int] | None = None) -> list[int]:
        """The nodes that `roots` depend on, operands first."""
        needed = {self.root} if roots is None else set(roots)
        for index in range(max(needed, default=-1), -1, -1):
            if index in needed:
                needed.update(self.nodes[index].args)
        return sorted(needed)

    def is_random(self) -> list[bool]:
        """For each node, whether it depends on a variable."""
        random: list[bool] = []
        for node in self.nodes:
            random.append(node.op == "variable" or any(random[arg] for arg in node.args))
        return random


_FOLDED: dict[str, Callable[..., float]] = {
    **{op: getattr(math, op) for op in (*SMOOTH - {"loggamma"}, "atan2", "pow")},
    "add": lambda *terms: sum(terms),
    "mul": lambda *factors: math.prod(factors),
    "div": lambda above, below: above / below,
    "neg": lambda x: -x,
    "min": min,
    "max": max,
}


class Builder:
    """Adds nodes to a graph, sharing equal ones and working out those made only of numbers."""

    def __init__(self, nodes: Sequence[Node] = ()) -> None:
        self.nodes = list(nodes)
        self._index = {node: index for index, node in enumerate(self.nodes)}

    def number(self, value: float) -> int:
        return self.add("number", value=math.nan if math.isnan(value) else float(value) + 0.0)

    def literal(self, index: int) -> float | None:
        node = self.nodes[index]
        return node.value if node.op == "number" else None

    def add(self, op: str, *args: int, value: Any = None) -> int:
        if op in ("add", "mul", "min", "max", "and", "or") and len(args) == 1:
            return args[0]
        if op in _FOLDED and all(self.nodes[arg].op == "number" for arg in args):
            return self.number(_fold(op, [self.nodes[arg].value for arg in args]))
        node = Node(op, args, value)
        if node not in self._index:
            if len(self.nodes) >= limits.OPERATIONS:
                raise InputError(f"the problem has more than {limits.OPERATIONS:,} operations")
            self._index[node] = len(self.nodes)
            self.nodes.append(node)
        return self._index[node]

    def difference(self, left: int, right: int) -> int:
        if self.literal(right) == 0:
            return left
        return self.add("add", left, self.add("neg", right))


def _fold(op: str, numbers: list[float]) -> float:
    if any(map(math.isnan, numbers)):
        return math.nan
    try:
        result = _FOLDED[op](*numbers)
    except OverflowError:
        result = math.inf
    except ZeroDivisionError:
        raise InputError("division by zero") from None
    except ValueError:
        raise InputError(f"{op}({listing(f'{x:g}' for x in numbers)}) has no real value") from None
    if math.isinf(result) and all(map(math.isfinite, numbers)):
        raise InputError("a number is too large (the limit is 1.8e308)")
    return result


class _Lowering:
    """Turns syntax trees into nodes."""

    def __init__(
        self, inputs: Mapping[str, Node], defined: Iterable[str], functions: Mapping[str, Any]
    ) -> None:
        self.builder = Builder()
        self.inputs = inputs
        self.declared = {*inputs, *defined}
        self.functions = functions
        self.named: dict[str, int] = {}
        self._traced: set[tuple[str, int]] = set()

    def lower(self, root: Term) -> int:
        done: dict[Term, int] = {}
        for term in walk(root):
            args = [done[arg] for arg in term.args]
            self._check_kinds(term.op, args)
            done[term] = self._node(term, args)
        return done[root]

    def is_condition(self, index: int) -> bool:
        return self.builder.nodes[index].op in LOGICAL

    def _check_kinds(self, op: str, args: list[int]) -> None:
        for position, arg in enumerate(args):
            wants_condition = op in ("and", "or", "not") or (
                op == "Piecewise" and position % 2 == 1
            )
            if wants_condition and not self.is_condition(arg):
                raise InputError(f"'{op}' needs a condition such as x > 0 where it has a number")
            if self.is_condition(arg) and not wants_condition:
                raise InputError("a condition is used as a number; use Piecewise or Heaviside")

    def _name(self, name: str) -> int:
        if name in self.named:
            return self.named[name]
        if name in self.inputs:
            return self.builder.add(self.inputs[name].op, value=self.inputs[name].value)
        if name in CONSTANTS:
            return self.builder.number(CONSTANTS[name])
        if name == "true":
            return self.builder.add("true")
        hint = suggestion(name, sorted(self.declared))
        if not hint and name in ("e", "E"):
            hint = "; declare it, or write exp(1) for Euler's number"
        raise InputError(f"'{name}' is not declared{hint}")

    def _node(self, term: Term, args: list[int]) -> int:
        op, add, number = term.op, self.builder.add, self.builder.number
        if isinstance(term.value, float):
            return number(term.value)
        if op == "name":
            return self._name(str(term.value))
        if op == "pi":
            return number(math.pi)
        if op == "call":
            return add("call", *args, value=self._function(str(term.value), len(args)))
        if op == "mul":
            return self._product(args)
        if op == "inv":
            return add("div", number(1), args[0])
        if op == "pow":
            return self._power(*args)
        if op in ("gt", "ge"):
            return add(op.replace("g", "l"), *reversed(args))
        if op == "ne":
            return add("not", add("eq", *args))
        if op == "abs":
            return add("max", args[0], add("neg", args[0]), value="abs")
        if op == "sign":
            return self._step(args[0], number(-1), number(0))
        if op == "Heaviside":
            return self._step(args[0], number(0), args[1] if args[1:] else number(0.5))
        if op == "kth_smallest":
            return self._ranked(args[0], args[1:])
        if op == "Piecewise":
            return self._piecewise(args)
        return add(op, *args)

    def _function(self, name: str, arity: int) -> Any:
        if name in self.functions:
            if (name, arity) not in self._traced:
                from symrel.symbolic.user_functions import check_traceable

                check_traceable(name, self.functions[name], arity)
                self._traced.add((name, arity))
            return self.functions[name]
        hint = suggestion(name, [*FUNCTIONS, "Piecewise", *self.functions])
        if name in self.declared:
            hint = f"; to multiply, write {name}*(...)"
        raise InputError(f"the function '{name}' is not supported{hint}")

    def _product(self, factors: list[int]) -> int:
        """One division for the whole product, since a division costs several multiplications."""
        builder = self.builder
        above, below = [], []
        for factor in factors:
            node = builder.nodes[factor]
            if node.op == "div" and builder.literal(node.args[0]) == 1:
                below.append(node.args[1])
            else:
                above.append(factor)
        top = builder.add("mul", *above) if above else builder.number(1)
        return builder.add("div", top, builder.add("mul", *below)) if below else top

    def _power(self, base: int, exponent: int) -> int:
        builder, power = self.builder, self.builder.literal(exponent)
        if power is None or builder.literal(base) is not None:
            return builder.add("pow", base, exponent)
        if power == 0.5:
            return builder.add("sqrt", base)
        if power.is_integer() and 0 < abs(power) <= 64:
            return base if power == 1 else builder.add("power", base, value=int(power))
        return builder.add("pow", base, exponent)

    def _step(self, x: int, below: int, at_zero: int) -> int:
        add, zero = self.builder.add, self.builder.number(0)
        otherwise = add("if", add("eq", x, zero), at_zero, below)
        return add("if", add("lt", zero, x), self.builder.number(1), otherwise)

    def _ranked(self, rank: int, values: list[int]) -> int:
        k = self.builder.literal(rank)
        if k is None or not k.is_integer() or not 1 <= k <= len(values):
            raise InputError(f"kth_smallest needs a whole number k from 1 to {len(values)} first")
        if k in (1, len(values)):
            return self.builder.add("min" if k == 1 else "max", *values)
        return self.builder.add("kth", *values, value=int(k))

    def _piecewise(self, args: list[int]) -> int:
        result = self.builder.number(math.nan)
        for value, condition in zip(args[-2::-2], args[::-2], strict=True):
            kind = self.builder.nodes[condition].op
            if kind != "false":
                result = (
                    value if kind == "true" else self.builder.add("if", condition, value, result)
                )
        return result


def definition_order(definitions: Mapping[str, Formula]) -> list[str]:
    """The names of the definitions, each after those that it uses."""
    uses = {
        name: [used for used in definition.names if used in definitions]
        for name, definition in definitions.items()
    }
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = cycle if len(cycle) <= 10 else [*cycle[:8], "...", cycle[-1]]
        raise InputError(f"the definitions are circular: {' -> '.join(shown)}") from None


def build_graph(
    root: Formula,
    variables: Sequence[str],
    parameters: Sequence[str],
    definitions: Mapping[str, Formula],
    functions: Mapping[str, Any],
    place: str = "limit_state",
) -> Graph:
    inputs = {name: Node("variable", value=i) for i, name in enumerate(variables)}
    inputs |= {name: Node("parameter", value=i) for i, name in enumerate(parameters)}
    lowering = _Lowering(inputs, definitions, functions)
    for name in definition_order(definitions):
        with located(f"definition '{name}'"):
            lowering.named[name] = lowering.lower(definitions[name].term)
    with located(place):
        index = lowering.lower(root.term)
        if lowering.is_condition(index):
            raise InputError(
                "this is a condition; write a margin that is positive when safe, such as R - S"
            )
    return Graph(tuple(lowering.builder.nodes), index, lowering.named)
