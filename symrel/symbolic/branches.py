"""Where a limit state stops being one smooth function: its branches, switches and domain edges."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from symrel.symbolic.graph import Builder, Graph
from symrel.symbolic.plan import make_plan


class Wall(NamedTuple):
    """A side of a cell: inside, probe `below` is at most probe `above` (None stands for zero).

    Beyond it, the branching node `node` takes its operand `beyond`.
    """

    below: int | None
    above: int | None
    node: int
    beyond: int


class Branches:
    """The limit state with "probes": other nodes that compiled code can evaluate in its place.

    One vector of forced choices steers the code. Its slot 0 picks the probe (probe 0 is g), and
    each other slot picks the operand of a branching node. With all of them forced g is smooth, and
    it equals the true g inside a "cell", whose walls are differences of probes.
    """

    def __init__(self, graph: Graph) -> None:
        self._builder = Builder(graph.nodes)
        self._margins: dict[int, int | None] = {}
        self.root = graph.root
        random, used = graph.is_random(), graph.reachable()
        # The margin of an "if" is negative where its condition holds.
        self.switches: dict[int, int] = {}
        edges: dict[int, list[int]] = {}
        for index in used:
            node = graph.nodes[index]
            if node.op in ("lt", "le", "eq", "not", "and", "or", "true", "false"):
                self._margins[index] = self._margin(index)
            elif node.op == "if" and random[node.args[0]]:
                if (margin := self._margins[node.args[0]]) is not None:
                    self.switches[index] = margin
            elif node.args and random[node.args[0]]:
                edges[index] = self._domain_edges(index)

        extended = Graph(tuple(self._builder.nodes), graph.root, graph.named)
        random = extended.is_random()
        self.branchings = [
            index
            for index in extended.reachable([graph.root, *self.switches.values()])
            if index in self.switches
            or (extended.nodes[index].op in ("min", "max", "kth") and random[index])
        ]
        compared = [
            arg
            for index in self.branchings
            if index not in self.switches
            for arg in extended.nodes[index].args
        ]
        limits = [edge for each in edges.values() for edge in each]
        probes = list(dict.fromkeys([graph.root, *self.switches.values(), *limits, *compared]))
        self.probe = {node: position for position, node in enumerate(probes)}
        # Probes that turn negative where an operation leaves its domain.
        self.edges = [self.probe[edge] for edge in dict.fromkeys(limits)]
        self._edges_of = {
            index: [self.probe[edge] for edge in each] for index, each in edges.items()
        }
        top = self._builder.add("choose", *probes) if len(probes) > 1 else graph.root
        self.nodes = tuple(self._builder.nodes)
        self.plan = make_plan(Graph(self.nodes, top, graph.named))
        self.slots = np.full(len(self.nodes), -1)
        self.slots[top] = 0 if len(probes) > 1 else -1
        self.slots[self.branchings] = 1 + np.arange(len(self.branchings))
        self.size = 1 + len(self.branchings)

    def _margin(self, index: int) -> int | None:
        builder, node = self._builder, self._builder.nodes[index]
        if node.op in ("lt", "le"):
            return builder.difference(*node.args)
        if node.op not in ("not", "and", "or"):
            return None
        parts = [self._margins[arg] for arg in node.args]
        for position, arg in enumerate(node.args):
            if parts[position] is None:  # an equality has no distance, only a truth value
                parts[position] = builder.add(
                    "if", arg, builder.number(-1e30), builder.number(1e30)
                )
        op = {"not": "neg", "and": "max", "or": "min"}[node.op]
        return builder.add(op, *(part for part in parts if part is not None))

    def _domain_edges(self, index: int) -> list[int]:
        builder, node = self._builder, self._builder.nodes[index]
        x = node.args[0]
        if node.op in ("sqrt", "log", "pow", "loggamma"):
            return [x]
        if node.op == "acosh":
            return [builder.difference(x, builder.number(1))]
        if node.op in ("asin", "acos", "atanh"):
            return [
                builder.difference(builder.number(1), x),
                builder.add("add", builder.number(1), x),
            ]
        return []

    def options(self, index: int) -> Sequence[int]:
        return (1, 2) if index in self.switches else range(len(self.nodes[index].args))

    def routes(self, held: Mapping[int, int]) -> Iterator[dict[int, int]]:
        """For each operand of each branching, choices that make g depend on it, outermost first.

        `held` are choices that every route keeps.
        """
        route_to: dict[int, dict[int, int]] = {self.root: dict(held)}
        for index in range(self.root, -1, -1):
            if index not in route_to:
                continue
            route, args = route_to[index], self.nodes[index].args
            if self.slots[index] <= 0:
                for arg in args[self.nodes[index].op == "if" :]:
                    if arg not in route_to or len(route) < len(route_to[arg]):
                        route_to[arg] = route
                continue
            for option in [held[index]] if index in held else self.options(index):
                longer = {**route, index: option}
                route_to.setdefault(args[option], longer)
                if index not in held:
                    yield longer

    def choices_at(self, values: np.ndarray, held: Mapping[int, int]) -> dict[int, int]:
        """The choice of every branching, from the values of all probes at a point."""
        choices = {}
        for index in self.branchings:
            node = self.nodes[index]
            if index in self.switches:
                choices[index] = 1 if values[self.probe[self.switches[index]]] < 0 else 2
            else:
                order = np.argsort([values[self.probe[arg]] for arg in node.args], kind="stable")
                choices[index] = int(order[self._rank(index)])
        return choices | dict(held)

    def _rank(self, index: int) -> int:
        node = self.nodes[index]
        return (
            {"min": 0, "max": len(node.args) - 1}.get(node.op, 0)
            if node.op != "kth"
            else node.value - 1
        )

    def cell(
        self, choices: Mapping[int, int], values: np.ndarray, held: Mapping[int, int]
    ) -> tuple[list[Wall], list[int]]:
        """The walls and the domain edges that g depends on where `choices` hold."""
        walls: list[Wall] = []
        live, stack = {self.root}, [self.root]
        while stack:
            index = stack.pop()
            needed = args = self.nodes[index].args
            if index in held:
                needed = (args[held[index]],)
            elif index in self.switches:
                margin, holds = self.probe[self.switches[index]], choices[index] == 1
                walls.append(
                    Wall(margin, None, index, 2) if holds else Wall(None, margin, index, 1)
                )
                needed = (self.switches[index], args[choices[index]])
            elif index in choices:
                walls += self._order_walls(index, choices[index], values)
            stack += set(needed) - live
            live.update(needed)
        return walls, [edge for index in sorted(live) for edge in self._edges_of.get(index, ())]

    def _order_walls(self, index: int, choice: int, values: np.ndarray) -> list[Wall]:
        probes = [self.probe[arg] for arg in self.nodes[index].args]
        others = sorted(set(range(len(probes))) - {choice}, key=lambda i: values[probes[i]])
        rank = self._rank(index)
        return [
            Wall(probes[other], probes[choice], index, other)
            if place < rank
            else Wall(probes[choice], probes[other], index, other)
            for place, other in enumerate(others)
        ]

    def choices_in(self, forced: np.ndarray) -> dict[int, int]:
        """The inverse of `forced`."""
        taken = zip(self.branchings, forced[1:].tolist(), strict=True)
        return {index: choice for index, choice in taken if choice >= 0}

    def forced(self, choices: Mapping[int, int], probe: int = 0) -> np.ndarray:
        """The vector that steers compiled code to `probe` under `choices`."""
        vector = np.full(self.size, -1, np.int32)
        vector[0] = probe
        vector[self.slots[list(choices)]] = list(choices.values())
        return vector
