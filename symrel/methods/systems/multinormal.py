"""The probability that a system of half-spaces fails, by the best route that its structure allows."""

import numpy as np

from symrel.methods.systems import gates, unions
from symrel.methods.systems.bivariate import both_fail
from symrel.methods.systems.factors import Factors, of_factors
from symrel.methods.systems.gates import Event, Gate
from symrel.methods.systems.planes import Chance, Planes

_UNCORRELATED = 1e-12
_MOST_CASES = 128
# Common factors take over from cut sets sooner if there are few of them.
_FEW_FACTORS = 4
_MOST_CUT_SETS = {True: 200, False: 1300}
_ROUNDING = 1e-11


def probability(planes: Planes, event: Event, tolerance: float = 0.0) -> Chance:
    """`tolerance` is a relative error at which to stop early."""
    from scipy.special import ndtr

    each = ndtr(-planes.beta)
    if event in (gates.ALWAYS, gates.NEVER):
        fails = float(event == gates.ALWAYS)
        return Chance(fails, 1 - fails, 0.0, fails * each)
    used = sorted(set(gates.leaves(event)))
    position = {leaf: index for index, leaf in enumerate(used)}
    event = gates.substituted(event, position.__getitem__)
    if isinstance(event, Gate):
        inner = _of_gate(planes.take(used), event, tolerance)
    else:
        inner = Chance(float(each[used[0]]), float(ndtr(planes.beta[used[0]])), 0.0, each[used])
    together = np.zeros(len(each))
    together[used] = np.minimum(inner.together, np.minimum(each[used], inner.fails))
    error = max(inner.error, _ROUNDING * min(inner.fails, inner.stands))
    return inner._replace(error=float(error), together=together)


def _of_gate(planes: Planes, event: Gate, tolerance: float) -> Chance:
    from scipy.special import ndtr

    groups = _independent_groups(planes, event)
    if event.needed == 1 and len(groups) > 1:
        return _of_modules(planes, 1, [gates.any_of(group) for group in groups], tolerance)
    if event.needed == len(event.inputs) and len(groups) > 1:
        return _of_modules(
            planes, len(groups), [gates.all_of(group) for group in groups], tolerance
        )
    if len(groups) == len(event.inputs):
        return _of_modules(planes, event.needed, list(event.inputs), tolerance)

    # The side away from the origin is nearly always the smaller one, which is the one to integrate.
    of_survival = bool(gates.margin(event, planes.beta) < 0)
    chance = _of_side(planes, event, of_survival, tolerance)
    if (chance.stands if of_survival else chance.fails) > 0.6:
        chance = _of_side(planes, event, not of_survival, tolerance)
    if event.needed == 1:
        direct = [each for each in event.inputs if not isinstance(each, Gate)]
        chance.together[direct] = ndtr(-planes.beta[direct])
    elif event.needed == len(event.inputs):
        chance.together[[each for each in event.inputs if not isinstance(each, Gate)]] = (
            chance.fails
        )
    return chance


def _independent_groups(planes: Planes, event: Gate) -> list[list[Event]]:
    from scipy.sparse.csgraph import connected_components

    holds = np.zeros((len(event.inputs), len(planes.beta)))
    for row, each in zip(holds, event.inputs, strict=True):
        row[gates.leaves(each)] = 1
    linked = holds @ (np.abs(planes.correlation()) > _UNCORRELATED) @ holds.T > 0
    count, labels = connected_components(linked, directed=False)
    return [[event.inputs[i] for i in np.flatnonzero(labels == label)] for label in range(count)]


def _of_modules(planes: Planes, needed: int, modules: list[Event], tolerance: float) -> Chance:
    """For a gate whose inputs are independent."""
    from scipy.special import ndtr

    parts = [probability(planes, module, tolerance) for module in modules]
    top, count = Gate(needed, tuple(range(len(parts)))), len(parts)
    # Column 0 is the system itself. Then each module in turn has failed, and then each stands.
    fails = np.tile([[part.fails] for part in parts], 1 + 2 * count)
    stands = np.tile([[part.stands] for part in parts], 1 + 2 * count)
    index = np.arange(count)
    fails[index, 1 + index] = stands[index, 1 + count + index] = 1
    stands[index, 1 + index] = fails[index, 1 + count + index] = 0
    fails, stands = gates.independent(top, fails, stands)
    smaller = fails if fails[0] < stands[0] else stands
    error = np.abs(smaller[1 : 1 + count] - smaller[1 + count :]) @ [part.error for part in parts]
    together = np.zeros(len(planes.beta))
    for number, (module, part) in enumerate(zip(modules, parts, strict=True), start=1):
        rows = gates.leaves(module)
        apart = np.maximum(ndtr(-planes.beta[rows]) - part.together[rows], 0)
        together[rows] = part.together[rows] * fails[number] + apart * fails[count + number]
    return Chance(min(float(fails[0]), 1.0), min(float(stands[0]), 1.0), float(error), together)


def _of_side(planes: Planes, event: Gate, of_survival: bool, tolerance: float) -> Chance:
    from scipy.special import ndtr

    if not of_survival:
        return _integrated(planes, event, tolerance)
    stands, fails, error, both_stand = _integrated(planes.turned(), gates.dual(event), tolerance)
    return Chance(fails, stands, error, np.maximum(ndtr(-planes.beta) - (stands - both_stand), 0))


def _integrated(planes: Planes, event: Event, tolerance: float) -> Chance:
    event = gates.likeliest_first(event, planes.beta)
    if isinstance(event, Gate) and event.inputs in ((0, 1), (1, 0)):
        return _of_pair(planes, in_series=event.needed == 1)
    if (cases := gates.disjoint_states(event, _MOST_CASES)) is not None:
        return unions.of_exclusive(planes.compact(), cases, tolerance)
    factors = Factors(planes, event)
    cuts, complete = gates.minimal_cut_sets(event, _MOST_CUT_SETS[factors.count <= _FEW_FACTORS])
    if complete:
        return unions.of_cut_sets(planes.compact(), cuts, tolerance)
    return of_factors(factors, len(planes.beta), tolerance)


def _of_pair(planes: Planes, in_series: bool) -> Chance:
    from scipy.special import ndtr

    both = float(both_fail(planes.beta[0], planes.beta[1], planes.correlation()[0, 1]))
    together = ndtr(-planes.beta) if in_series else np.full(2, both)
    fails = float(together.sum() - both)
    return Chance(fails, 1 - fails, 0.0, together)
