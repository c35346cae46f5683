"""The probability of a system with too many cut sets to list.

Each margin is split into common factors and a part of its own. Given the factors the components
are independent, and the system's probability is exact. The factors are integrated by importance
sampling, from a mixture fitted to failures that subset simulation reaches.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from symrel.errors import AnalysisError
from symrel.methods.systems import gates
from symrel.methods.systems.gates import Event
from symrel.methods.systems.integration import integrate
from symrel.methods.systems.planes import Chance, Planes

_PARTICLES = 2000
_KEPT_FRACTION = 0.2
_MOVES = 8
_RUNS = 12
_FITTING_POINTS = 8192
_FEWEST_EFFECTIVE = 50
# A share of the points comes from wider normals, which bounds the weights where the fit is poor.
_WIDE_SHARE = 0.1


class Factors:
    """The system with a row for each occurrence of a component, so repeats have no own part."""

    def __init__(self, planes: Planes, event: Event) -> None:
        self.rows, position = gates.leaves(event), itertools.count()
        self.event = gates.substituted(event, lambda _: next(position))
        alpha, self.beta = planes.take(self.rows)
        alone = (np.abs(alpha) > 1e-9).sum(axis=0) == 1
        shared = alpha[:, ~alone] @ alpha[:, ~alone].T
        values, vectors = np.linalg.eigh(shared)
        least = values[0] if values[0] > 1e-12 else 0.0
        self.own = np.sqrt((alpha[:, alone] ** 2).sum(axis=1) + least)
        common = (
            np.flatnonzero(values - least > 1e-12)[::-1] if values[-1] > least + 1e-12 else [-1]
        )
        self.loadings = vectors[:, common] * np.sqrt(np.maximum(values[common] - least, 0))
        self.count = self.loadings.shape[1]

    def chances(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """That each row fails, and that it stands, given factors by (factor, point)."""
        from scipy.special import ndtr

        margins = self.beta[:, None] - self.loadings @ factors
        scaled = margins / np.maximum(self.own, 1e-100)[:, None]
        small = ndtr(-np.abs(scaled))
        return np.where(scaled > 0, small, 1 - small), np.where(scaled > 0, 1 - small, small)

    def fails(self, factors: np.ndarray) -> np.ndarray:
        if not self.own.any():
            return gates.margin(self.event, self.beta[:, None] - self.loadings @ factors) <= 0
        return gates.independent(self.event, *self.chances(factors))[0]

    def shares(self, factors: np.ndarray) -> np.ndarray:
        """The chance that each row has failed, given the system has and given each point's factors."""
        fails, stands = self.chances(factors)
        if not self.own.any():
            return fails.mean(axis=1)
        whole, shares = gates.independent(self.event, fails, stands)[0], np.empty(len(fails))
        for row in range(len(fails)):
            was = fails[row].copy(), stands[row].copy()
            fails[row], stands[row] = 1, 0
            shares[row] = (was[0] * gates.independent(self.event, fails, stands)[0] / whole).mean()
            fails[row], stands[row] = was
        return shares


def _failures(system: Factors, rng: np.random.Generator) -> tuple[np.ndarray, float, int]:
    """By subset simulation: the factors at some failures, a rough probability, and the levels."""
    own = np.diag(system.own)[:, system.own > 0]
    planes = Planes(np.hstack([system.loadings, own]), system.beta)
    u = rng.standard_normal((planes.alpha.shape[1], _PARTICLES))
    margins, chance, step = gates.margin(system.event, planes.margins(u)), 1.0, 0.6
    for levels in range(1, 430):
        level = max(float(np.quantile(margins, _KEPT_FRACTION)), 0.0)
        inside = np.flatnonzero(margins <= level)
        chance *= len(inside) / _PARTICLES
        chosen = np.resize(rng.permutation(inside), _PARTICLES)
        u, margins = u[:, chosen], margins[chosen]
        for _ in range(_MOVES):
            trial = math.sqrt(1 - step**2) * u + step * rng.standard_normal(u.shape)
            values = gates.margin(system.event, planes.margins(trial))
            taken = values <= level
            u, margins = np.where(taken, trial, u), np.where(taken, values, margins)
            step = min(step * math.exp(taken.mean() - 0.35), 1.0)
        if level == 0:
            return u[: system.count], chance, levels
        if step < 1e-4:
            break
    raise AnalysisError("the linearised system has too many cut sets, and none was seen to fail")


class _Mixture(NamedTuple):
    """Unit normals about `centres`, by (part, factor)."""

    centres: np.ndarray
    shares: np.ndarray

    def log_parts(self, points: np.ndarray) -> np.ndarray:
        """Each part's density over the standard normal one."""
        offsets = np.log(self.shares) - (self.centres**2).sum(axis=1) / 2
        return self.centres @ points + offsets[:, None]

    def refitted(self, points: np.ndarray, weights: np.ndarray) -> "_Mixture":
        from scipy.special import softmax

        mixture = self
        for _ in range(6):
            belongs = softmax(mixture.log_parts(points), axis=0) * (weights / weights.sum())
            mass = belongs.sum(axis=1) + 1e-12
            shares = 0.9 * mass / mass.sum() + 0.1 / len(mass)
            mixture = _Mixture(belongs @ points.T / mass[:, None], shares)
        return mixture

    def sample(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points and their weights. The first row of `uniform` picks the part."""
        from scipy.special import logsumexp, ndtri

        count = len(uniform) - 1
        width = 1 + 2 / math.sqrt(count)
        shares = np.concatenate([self.shares * (1 - _WIDE_SHARE), self.shares * _WIDE_SHARE])
        wide, part = np.divmod(np.searchsorted(shares.cumsum()[:-1], uniform[0]), len(self.shares))
        points = self.centres[part].T + ndtri(uniform[1:]) * np.where(wide, width, 1)
        narrow, log_shares = self.log_parts(points), np.log(self.shares)[:, None]
        broad = (narrow - log_shares) / width**2 + log_shares - count * math.log(width)
        broad += (points**2).sum(axis=0) * (1 - width**-2) / 2
        parts = np.vstack([narrow + math.log(1 - _WIDE_SHARE), broad + math.log(_WIDE_SHARE)])
        return points, np.exp(-logsumexp(parts, axis=0))


def _fitted(
    system: Factors, failures: np.ndarray, parts: int, rng: np.random.Generator
) -> tuple[float, _Mixture, np.ndarray]:
    """The effective size of a sample from the mixture, the mixture, and failures from the sample."""
    mixture = _Mixture(failures[:, :parts].T, np.full(parts, 1 / parts))
    points, weights = failures, np.ones(failures.shape[1])
    for _ in range(3):
        mixture = mixture.refitted(points, weights)
        points, weights = mixture.sample(rng.random((system.count + 1, _FITTING_POINTS)))
        weights *= system.fails(points)
        if not weights.any():
            return 0.0, mixture, failures[:, :256]
        weights /= weights.sum()
    evenly = np.searchsorted(weights.cumsum(), (np.arange(512) + 0.5) / 512)
    return float(1 / (weights @ weights)), mixture, points[:, evenly]


def of_factors(system: Factors, components: int, tolerance: float) -> Chance:
    rng = np.random.default_rng(0)
    failures, rough, levels = _failures(system, rng)
    fits = [_fitted(system, failures, parts, rng) for parts in (1, 8, 64)]
    effective, mixture, typical = max(fits, key=lambda fit: fit[0])

    def integrand(uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, weights = mixture.sample(uniform)
        return weights * system.fails(points), np.zeros(())

    cost = system.count + len(system.rows) / 2 + len(mixture.shares) / 2
    value, error, _ = integrate([integrand], system.count + 1, cost, tolerance)
    # A mixture that misses much of the failure domain understates its error too.
    if effective < _FEWEST_EFFECTIVE or rough > value * math.exp(0.3 * math.sqrt(levels)):
        runs = np.array([rough, *(_failures(system, rng)[1] for _ in range(_RUNS - 1))])
        mean, spread = runs.mean(), 4 * (runs / runs.mean()).std(ddof=1) / math.sqrt(_RUNS)
        if effective < _FEWEST_EFFECTIVE or mean * (1 - spread) > value + error:
            value, error = float(mean), float(mean * spread)
    together = np.zeros(components)
    together[system.rows] = value * system.shares(typical)
    return Chance(min(value, 1.0), max(1 - value, 0.0), error, together)
