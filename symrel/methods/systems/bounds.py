"""Bounds on the probability of a system of half-spaces, from its components and their pairs."""

import itertools

import numpy as np

from symrel.methods.systems import gates
from symrel.methods.systems.bivariate import both_fail
from symrel.methods.systems.gates import Event, Gate
from symrel.methods.systems.multinormal import probability
from symrel.methods.systems.planes import Planes

Bounds = tuple[float, float]
# Each pair of cut sets is an integral of its own.
_MOST_CUT_SETS = 15


def first_order(planes: Planes, event: Event) -> Bounds:
    """From the components' own probabilities, and whether any correlation is negative."""
    from scipy.special import ndtr

    if not isinstance(event, Gate):
        return (float(ndtr(-planes.beta[event])),) * 2
    if not event.inputs:
        return (float(event == gates.ALWAYS),) * 2
    low, high = np.sort([first_order(planes, each) for each in event.inputs], axis=0).T
    needed, spare = event.needed, len(low) - event.needed
    # Markov's inequality on the count of failures among the safest, and of survivals among the rest.
    upper = min(high[: spare + count].sum() / count for count in range(1, needed + 1))
    lower = max((low[spare - j :].sum() - (needed - 1)) / (j + 1) for j in range(spare + 1))
    if (planes.take(sorted(set(gates.leaves(event)))).correlation() > -1e-12).all():
        # Failures then favour each other, and so do survivals.
        lower = max(lower, low[spare:].prod())
        with np.errstate(divide="ignore"):
            upper = min(upper, -np.expm1(np.log1p(-high[: spare + 1]).sum()))
    return float(max(lower, 0)), float(min(upper, 1))


def ditlevsen(planes: Planes, event: Event) -> Bounds | None:
    """From pairs of components or, in a nested system, of cut sets. None if those are too many."""
    from scipy.special import ndtr

    if not isinstance(event, Gate) or not event.inputs:
        return first_order(planes, event)
    if not any(isinstance(each, Gate) for each in event.inputs):
        members = planes.take(gates.leaves(event))
        if event.needed == 1:
            pairs = _pairs(members)
            return _of_union(pairs, pairs)
        if event.needed == len(event.inputs):
            # It stands if any component does, which is a union too.
            survivals, upper = _pairs(members.turned()), float(_pairs(members).min())
            lower = 1 - _of_union(survivals, survivals)[1] - 1e-12
            exact = len(event.inputs) == 2 or ndtr(-members.beta).min() == 0
            return (upper if exact else max(lower, first_order(planes, event)[0])), upper
    cuts, complete = gates.minimal_cut_sets(event, _MOST_CUT_SETS)
    if not complete:
        return None
    low, high = np.zeros((2, len(cuts), len(cuts)))
    known = {}
    for i, j in itertools.combinations_with_replacement(range(len(cuts)), 2):
        if (both := cuts[i] | cuts[j]) not in known:
            known[both] = probability(planes, gates.all_of(sorted(both)), 1e-3 if i == j else 1e-2)
        low[i, j] = low[j, i] = max(known[both].fails - known[both].error, 0)
        high[i, j] = high[j, i] = known[both].fails + known[both].error
    return _of_union(low, high)


def _pairs(planes: Planes) -> np.ndarray:
    """That two components both fail, with each one's own probability on the diagonal."""
    from scipy.special import ndtr

    pairs = np.diag(ndtr(-planes.beta))
    i, j = np.triu_indices(len(pairs), 1)
    pairs[i, j] = pairs[j, i] = both_fail(
        planes.beta[i], planes.beta[j], planes.correlation()[i, j]
    )
    return pairs


def _of_union(low: np.ndarray, high: np.ndarray) -> Bounds:
    """Ditlevsen's bounds, likeliest event first, from limits on the probabilities of pairs."""
    order = np.argsort(-np.diag(high), kind="stable")
    low, high = low[np.ix_(order, order)], high[np.ix_(order, order)]
    lower = np.maximum(np.diag(low) - np.tril(high, -1).sum(axis=1), 0).sum()
    upper = min((np.diag(high) - np.tril(low, -1).max(axis=1)).sum(), 1.0)
    return float(min(lower, upper)), float(upper)
