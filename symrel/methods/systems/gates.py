"""The logic of a system: gates that fail once enough of their inputs have."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np


class Gate(NamedTuple):
    needed: int
    inputs: tuple["Event", ...]


# A gate, or the failure of the component with this index.
Event: TypeAlias = Gate | int
ALWAYS, NEVER = Gate(0, ()), Gate(1, ())


def gate(needed: int, inputs: Iterable[Event]) -> Event:
    """A gate without constant inputs, merged with those of its inputs that are of its own kind."""
    given = list(inputs)
    needed -= given.count(ALWAYS)
    given = [each for each in given if each not in (ALWAYS, NEVER)]
    if not 0 < needed <= len(given):
        return ALWAYS if needed <= 0 else NEVER
    if 1 < needed < len(given):
        return Gate(needed, tuple(given))
    merged: dict[Event, None] = {}
    for each in given:
        if isinstance(each, Gate) and each.needed == (1 if needed == 1 else len(each.inputs)):
            merged |= dict.fromkeys(each.inputs)
        else:
            merged[each] = None
    if len(merged) == 1:
        return next(iter(merged))
    return Gate(1 if needed == 1 else len(merged), tuple(merged))


def any_of(inputs: Iterable[Event]) -> Event:
    return gate(1, inputs)


def all_of(inputs: Iterable[Event]) -> Event:
    given = list(inputs)
    return gate(len(given), given)


def leaves(event: Event) -> list[int]:
    """The components, each as often as it occurs."""
    if not isinstance(event, Gate):
        return [event]
    return [leaf for each in event.inputs for leaf in leaves(each)]


def substituted(event: Event, replacement: Callable[[int], Event]) -> Event:
    if not isinstance(event, Gate):
        return replacement(event)
    return gate(event.needed, (substituted(each, replacement) for each in event.inputs))


def dual(event: Event) -> Event:
    """The system's survival, in terms of the survival of its components."""
    if not isinstance(event, Gate):
        return event
    return Gate(len(event.inputs) + 1 - event.needed, tuple(map(dual, event.inputs)))


def margin(event: Event, margins: np.ndarray) -> np.ndarray:
    """The system's margin, from those of the components along the first axis."""
    if not isinstance(event, Gate):
        return margins[event]
    if not event.inputs:
        return np.full(margins.shape[1:], math.inf if event.needed else -math.inf)
    values = np.array([margin(each, margins) for each in event.inputs])
    return np.partition(values, event.needed - 1, axis=0)[event.needed - 1]


def likeliest_first(event: Event, beta: np.ndarray) -> Event:
    if not isinstance(event, Gate):
        return event
    inputs = (likeliest_first(each, beta) for each in event.inputs)
    return Gate(event.needed, tuple(sorted(inputs, key=lambda each: float(margin(each, beta)))))


def independent(event: Event, fails: np.ndarray, stands: np.ndarray) -> tuple[np.ndarray, ...]:
    """The chances that the system fails and stands, if no two inputs depend on each other.

    Nothing is subtracted, so that both stay accurate however small they are.
    """
    if not isinstance(event, Gate):
        return fails[event], stands[event]
    parts = [independent(each, fails, stands) for each in event.inputs]
    spare = len(parts) + 1 - event.needed
    if spare < event.needed:
        return _at_least(spare, [part[::-1] for part in parts])[::-1]
    return _at_least(event.needed, parts)


def _at_least(needed: int, chances: Sequence[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
    counts = np.zeros((needed + 1, *np.shape(chances[0][0])))
    counts[0] = 1
    for yes, no in chances:
        moved = counts[:-1] * yes
        counts[:-1] *= no
        counts[1:] += moved
    return counts[-1], counts[:-1].sum(axis=0)


def minimal_cut_sets(event: Event, most: int) -> tuple[list[frozenset[int]], bool]:
    """The first `most` least sets of components whose failure fails the system, and if that is all."""
    if not isinstance(event, Gate):
        return [frozenset([event])], True
    parts = [minimal_cut_sets(each, most) for each in event.inputs]
    unions = (
        frozenset().union(*choice)
        for chosen in itertools.combinations([sets for sets, _ in parts], event.needed)
        for choice in itertools.product(*chosen)
    )
    # Where inputs share components, many of the unions are repeats or not minimal.
    listed = list(itertools.islice(unions, 4 * most + 1))
    distinct = list(dict.fromkeys(listed))
    minimal: list[frozenset[int]] = []
    for _, alike in itertools.groupby(sorted(distinct, key=len), key=len):
        minimal += [cut for cut in alike if not any(smaller < cut for smaller in minimal)]
    kept = set(minimal)
    complete = len(listed) <= 4 * most and len(kept) <= most and all(whole for _, whole in parts)
    return [cut for cut in distinct if cut in kept][:most], complete


def disjoint_states(event: Event, most: int) -> list[dict[int, bool]] | None:
    """Failure as exclusive cases, each saying which components fail or stand; None if too many."""
    cases: list[dict[int, bool]] = []
    open_cases: list[tuple[Event, dict[int, bool]]] = [(event, {})]
    while open_cases:
        rest, known = open_cases.pop()
        if rest == ALWAYS:
            cases.append(known)
        elif rest != NEVER:
            first = leaves(rest)[0]
            for fails in (False, True):
                open_cases.append((_given(rest, first, fails), known | {first: fails}))
        if len(cases) > most:
            return None
    return cases


def _given(event: Event, component: int, fails: bool) -> Event:
    state = ALWAYS if fails else NEVER
    return substituted(event, lambda leaf: state if leaf == component else leaf)
