"""The probability of a union of intersections of half-spaces."""

import functools
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from symrel.methods.systems.integration import integrate
from symrel.methods.systems.orthant import Orthant
from symrel.methods.systems.planes import Chance, Planes
from symrel.probability.normal import pf_from_beta

_NEGLIGIBLE = 1e-9


def of_exclusive(planes: Planes, cases: Sequence[Mapping[int, bool]], tolerance: float) -> Chance:
    """For cases that exclude each other, each saying which components fail and which stand."""
    regions = [
        planes.take(list(case)).turned(np.where(list(case.values()), 1.0, -1.0)) for case in cases
    ]
    return _summed(planes, regions, tolerance)


def of_cut_sets(
    planes: Planes,
    cuts: Sequence[Collection[int]],
    tolerance: float,
    owners: np.ndarray | None = None,
) -> Chance:
    """For overlapping cut sets: a point in several gives each an equal part of its weight.

    `owners`, by (component, plane), marks the planes of components that have several.
    """
    members = np.zeros((len(cuts), len(planes.beta)), np.float32)
    for row, cut in zip(members, cuts, strict=True):
        row[list(cut)] = 1
    return _summed(planes, [planes.take(sorted(cut)) for cut in cuts], tolerance, members, owners)


def _summed(
    planes: Planes,
    regions: list[Planes],
    tolerance: float,
    members: np.ndarray | None = None,
    owners: np.ndarray | None = None,
) -> Chance:
    def integrand(orthant: Orthant, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, weights = orthant.sample(uniform)
        failed = (planes.margins(u) <= 0).astype(np.float32)
        if members is not None:
            weights /= np.maximum((members @ (1 - failed) == 0).sum(axis=0), 1)
        return weights, (failed if owners is None else owners @ failed > 0) @ weights

    count, dimension = planes.alpha.shape
    reached = [(region, point) for region in regions if (point := region.nearest()) is not None]
    if not reached:
        return Chance(0.0, 1.0, 0.0, np.zeros(count if owners is None else len(owners)))
    # A convex region lies within the half-space through its nearest point.
    ceilings = np.array([2 * pf_from_beta(float(np.linalg.norm(point))) for _, point in reached])
    likeliest = Orthant(*reached[np.argmax(ceilings)])
    rough = integrate([functools.partial(integrand, likeliest)], dimension, 1e4, 1.0).value
    kept = ceilings >= _NEGLIGIBLE * rough
    terms = [functools.partial(integrand, Orthant(*reached[i])) for i in np.flatnonzero(kept)]
    cost = dimension + count / 10 + (0 if members is None else len(members) * (count + 30) / 1000)
    value, error, together = integrate(terms, dimension, cost, tolerance)
    return Chance(min(value, 1.0), max(1 - value, 0.0), error + ceilings[~kept].sum(), together)
