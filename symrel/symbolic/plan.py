"""A graph as a list of array operations.

Like terms of a long sum, product, minimum or maximum become one operation on an array, so the
compiled code for a thousand variables is hardly larger than that for twenty.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from symrel.symbolic.graph import Graph

LEAVES = ("number", "variable", "parameter")
SELECTIONS = ("min", "max", "kth", "choose")
_FEWEST_BUNDLED = 12
_DEEPEST_BUNDLED = 60


class Step(NamedTuple):
    """One operation, on as many graph nodes at once as `nodes` holds.

    Its value has the shape of `nodes`, followed by the batch. An operand with one more axis is a
    bundle of like operands, and `positions` says which operands of the node each entry stands for.
    "spread" repeats its operand along a new first axis.
    """

    op: str
    args: tuple[int, ...]
    value: Any
    nodes: np.ndarray
    positions: tuple[tuple[int, ...], ...] = ()


class Plan(NamedTuple):
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]


class _Planner:
    def __init__(self, graph: Graph) -> None:
        self.nodes = graph.nodes
        self.steps: list[Step] = []
        self.planned: dict[tuple[tuple[int, ...], bytes], int] = {}
        self.form: list[int] = []
        self.depth: list[int] = []
        forms: dict[Any, int] = {}
        for node, random in zip(graph.nodes, graph.is_random(), strict=True):
            detail = None if node.op in LEAVES else node.value
            key = (node.op, detail, random, tuple(self.form[arg] for arg in node.args))
            self.form.append(forms.setdefault(key, len(forms)))
            self.depth.append(1 + max((self.depth[arg] for arg in node.args), default=0))

    def groups(self, index: int) -> list[tuple[int, ...]]:
        """The operand positions of a node, with those to bundle put together."""
        node = self.nodes[index]
        if node.op not in ("add", "mul", *SELECTIONS) or len(node.args) < _FEWEST_BUNDLED:
            return [(position,) for position in range(len(node.args))]
        alike = defaultdict(list)
        for position, arg in enumerate(node.args):
            alike[self.form[arg]].append(position)
        groups: list[tuple[int, ...]] = []
        for positions in alike.values():
            shallow = self.depth[node.args[positions[0]]] <= _DEEPEST_BUNDLED
            bundled = shallow and len(positions) >= _FEWEST_BUNDLED
            groups += [tuple(positions)] if bundled else [(position,) for position in positions]
        return sorted(groups)

    def operands(self, ids: np.ndarray) -> list[np.ndarray]:
        if ids.ndim and (ids == ids[0]).all():
            return [ids[0, ...]]
        table = np.array([self.nodes[index].args for index in ids.flat], dtype=np.int64)
        table = table.T.reshape(-1, *ids.shape)
        return [
            table[list(group)] if len(group) > 1 else table[group[0], ...]
            for group in self.groups(ids.flat[0])
        ]

    def plan(self, root: int) -> int:
        stack: list[tuple[np.ndarray, list[np.ndarray] | None]] = [(np.array(root, np.int64), None)]
        while stack:
            ids, operands = stack.pop()
            if _key(ids) in self.planned:
                continue
            if operands is None:
                operands = self.operands(ids)
                stack.append((ids, operands))
                stack.extend((operand, None) for operand in reversed(operands))
            else:
                self.planned[_key(ids)] = len(self.steps)
                self.steps.append(self.step(ids, tuple(self.planned[_key(o)] for o in operands)))
        return self.planned[_key(np.array(root, np.int64))]

    def step(self, ids: np.ndarray, args: tuple[int, ...]) -> Step:
        if ids.ndim and (ids == ids[0]).all():
            return Step("spread", args, None, ids)
        node = self.nodes[ids.flat[0]]
        if node.op in LEAVES:
            values = np.array([self.nodes[index].value for index in ids.flat]).reshape(ids.shape)
            return Step(node.op, (), values, ids)
        return Step(node.op, args, node.value, ids, tuple(self.groups(ids.flat[0])))


def _key(ids: np.ndarray) -> tuple[tuple[int, ...], bytes]:
    return ids.shape, ids.tobytes()


def make_plan(graph: Graph, roots: Sequence[int] | None = None) -> Plan:
    planner = _Planner(graph)
    outputs = tuple(planner.plan(root) for root in ([graph.root] if roots is None else roots))
    return Plan(tuple(planner.steps), outputs)
