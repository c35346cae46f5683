"""The values of a plan, traced so that a branch that is not taken cannot spoil a derivative.

Reverse mode sends a zero into the untaken branch, where it meets NaN or infinity and comes back as
NaN. So a first pass decides every branch, and a second one cuts the derivative wherever a value
flows into a step that the decisions left unused.
"""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import lax

from symrel.arithmetic import EXACT
from symrel.symbolic.evaluate import Evaluation
from symrel.symbolic.plan import SELECTIONS, Plan, Step
from symrel.symbolic.terms import LOGICAL
from symrel.values import Array

# In a vector of forced choices: take the branch that the values call for.
FREE = -1

# Where a function has a value but an infinite slope, and an argument at which it has neither fault.
_STEEP: Mapping[str, tuple[Callable[..., Array], float]] = {
    "sqrt": (lambda x: x == 0, 1.0),
    "pow": (lambda x, y: (x == 0) & (y != jnp.round(y)), 1.0),
    "asin": (lambda x: jnp.abs(x) == 1, 0.0),
    "acos": (lambda x: jnp.abs(x) == 1, 0.0),
    "acosh": (lambda x: x == 1, 2.0),
    "atan2": (lambda y, x: (y == 0) & (x == 0), 1.0),
}


class _Deciding(Evaluation):
    """The first pass: which operand each branching takes, or FREE where it has no value."""

    def __init__(
        self, plan: Plan, x: Any, parameters: Array, forced: Array | None, slots: np.ndarray | None
    ) -> None:
        super().__init__(plan, lax.stop_gradient(x), lax.stop_gradient(parameters), EXACT)
        self.forced, self.slots = forced, slots
        self.choices: dict[int, Array] = {}

    def decide(self, index: int, step: Step, natural: Array) -> Array:
        choice = natural.astype(jnp.int32)
        if self.forced is not None and self.slots is not None:
            slots = self.slots[step.nodes]
            if (slots >= 0).all():
                forced = self.rows(self.forced, slots)
                choice = jnp.where(forced == FREE, choice, forced)
        # Without the barrier, XLA works each choice out again in every fusion that needs it.
        self.choices[index] = lax.optimization_barrier(choice)
        return self.choices[index]

    def select(self, index: int, step: Step, args: list[Array]) -> Array:
        natural: Array
        if step.op == "choose":
            natural = self.padded(np.zeros((), np.int32))
        else:
            best, natural = super().select(index, step, args), np.int32(FREE)
            for position in reversed(range(len(args))):
                found, options = (
                    args[position] == best,
                    np.array(step.positions[position], np.int32),
                )
                if self.is_bundle(step, position):
                    first = jnp.asarray(options)[jnp.argmax(found, axis=0)]
                    natural = jnp.where(found.any(axis=0), first, natural)
                else:
                    natural = jnp.where(found, options[0], natural)
        return _picked(self, step, args, self.decide(index, step, natural))

    def branch(
        self, index: int, step: Step, condition: Any, then: Array, otherwise: Array
    ) -> Array:
        holds, fails = condition
        choice = self.decide(index, step, jnp.where(holds, 1, jnp.where(fails, 2, FREE)))
        return _picked(self, step, [None, then, otherwise], choice)


def _takes(evaluation: Evaluation, step: Step, position: int, choice: Array) -> Array:
    """Where a branching takes its operand at `position`: for a bundle, a mask for each entry."""
    options = np.array(step.positions[position], np.int32)
    if len(options) == 1:
        return choice == options[0]
    return choice[None] == evaluation.padded(options, step.nodes.ndim)


def _picked(evaluation: Evaluation, step: Step, args: list[Any], choice: Array) -> Array:
    result: Array = np.nan
    for position in range(step.op == "if", len(args)):
        taken, value = _takes(evaluation, step, position, choice), args[position]
        if evaluation.is_bundle(step, position):
            taken, value = taken.any(axis=0), jnp.where(taken, value, 0.0).sum(axis=0)
        result = jnp.where(taken, value, result)
    return result


# When a step is used: under any of a set of contexts. A context is ALWAYS, or the operand at a
# position of a branching or a bundling step, while that step is itself used.
_Context = tuple[int, int]
_ALWAYS: _Context = (-1, -1)


class _Gated(Evaluation):
    """The second pass."""

    def __init__(self, plan: Plan, x: Any, parameters: Array, choices: dict[int, Array]) -> None:
        super().__init__(plan, x, parameters, EXACT)
        self.choices = choices
        self.uses: list[frozenset[_Context]] = [frozenset()] * len(plan.steps)
        self.masks: dict[frozenset[_Context], Array] = {}
        self.gated: dict[tuple[int, frozenset[_Context]], Array] = {}
        self._find_uses()
        # The derivative of one split is one concatenation; that of each slice is a padded copy.
        singles = sum(step.op == "variable" and step.nodes.ndim == 0 for step in plan.steps)
        self.singles = x
        if 4 * singles > len(x) and hasattr(x, "shape"):
            # XLA does not vectorise what it fuses into a concatenation.
            self.singles = lax.optimization_barrier(jnp.unstack(x))

    def rows(self, source: Sequence[Array] | Array, wanted: np.ndarray) -> Array:
        single = source is self.x and wanted.ndim == 0
        return super().rows(self.singles if single else source, wanted)

    def _find_uses(self) -> None:
        always = frozenset([_ALWAYS])
        pending: list[set[_Context]] = [set() for _ in self.steps]
        for output in self.outputs:
            pending[output].add(_ALWAYS)
        for index in reversed(range(len(self.steps))):
            step, contexts = self.steps[index], pending[index]
            if not contexts or step.op in LOGICAL:
                continue
            # A context inside others of the set adds nothing to it.
            uses = frozenset(c for c in contexts if c == _ALWAYS or not self.uses[c[0]] <= contexts)
            self.uses[index] = uses = always if _ALWAYS in contexts else uses
            if uses != always and uses not in self.masks:
                mask = functools.reduce(operator.or_, map(self._mask, sorted(uses)))
                self.masks[uses] = lax.optimization_barrier(mask)
            for position, arg in enumerate(step.args):
                pending[arg] |= {(index, position)} if self._narrows(index) else uses

    def _mask(self, context: _Context) -> Array:
        index, position = context
        step = self.steps[index]
        outer: Array = self.masks.get(self.uses[index])
        if step.op == "spread":
            per_entry = outer.ndim == step.nodes.ndim + self.batch_axes
            return outer.any(axis=0) if per_entry else outer
        taken = _takes(self, step, position, self.choices[index])
        return taken if outer is None else taken & outer

    def operands(self, index: int, step: Step) -> list[Any]:
        uses = self.uses[index]
        if uses not in self.masks or self._narrows(index):
            return super().operands(index, step)
        return [self._gate(arg, uses) for arg in step.args]

    def apply(self, index: int, step: Step, args: list[Any]) -> Any:
        value, mask = super().apply(index, step, args), self.masks.get(self.uses[index])
        if mask is None or not (self._narrows(index) or step.op in ("variable", "parameter")):
            return value
        return jnp.where(mask, value, lax.stop_gradient(value))

    def _narrows(self, index: int) -> bool:
        """Whether the step's operands are used under other contexts than the step itself."""
        spreads = self.steps[index].op == "spread" and self.uses[index] in self.masks
        return spreads or index in self.choices

    def _gate(self, arg: int, uses: frozenset[_Context]) -> Array:
        value = self.values[arg]
        if self.uses[arg] == uses or self.steps[arg].op == "number" or isinstance(value, tuple):
            return value
        if (arg, uses) not in self.gated:
            self.gated[arg, uses] = jnp.where(self.masks[uses], value, lax.stop_gradient(value))
        return self.gated[arg, uses]

    def select(self, index: int, step: Step, args: list[Array]) -> Array:
        return _picked(self, step, args, self.choices[index])

    def branch(
        self, index: int, step: Step, condition: Any, then: Array, otherwise: Array
    ) -> Array:
        return _picked(self, step, [None, then, otherwise], self.choices[index])

    def function(self, op: str, args: list[Array]) -> Array:
        if op not in _STEEP:
            return super().function(op, args)
        # Zero slope at such a point keeps sqrt(max(x, 0)) flat where max(x, 0) is.
        is_steep, harmless = _STEEP[op]
        steep = is_steep(*args)
        moved = super().function(op, [jnp.where(steep, harmless, args[0]), *args[1:]])
        there = 0.0 if op == "sqrt" else super().function(op, lax.stop_gradient(args))
        return jnp.where(steep, there, moved)


def differentiable(
    plan: Plan,
    x: Sequence[Array] | Array,
    parameters: Array,
    forced: Array | None = None,
    slots: np.ndarray | None = None,
) -> list[Array]:
    """The plan's outputs, safe under `grad` and `hessian`.

    `forced[slots[node]]` names the operand that a branching node must take, or is FREE.
    """
    choices: dict[int, Array] = {}
    branchings = [i for i, step in enumerate(plan.steps) if step.op in (*SELECTIONS, "if")]
    if branchings:
        head = Plan(plan.steps[: branchings[-1] + 1], ())
        deciding = _Deciding(head, x, parameters, forced, slots)
        deciding.run()
        choices = deciding.choices
    return _Gated(plan, x, parameters, choices).run()
