"""Fitting a mixture to weighted samples of a failure region: the cross-entropy step."""

from typing import NamedTuple

import numpy as np

from symrel.methods.sampling.mixture import Mixture

_MOST_SAMPLES = 8000
_CLUSTERS = (1, 2, 6, 16, 48)
_FEW_DIMENSIONS = 8
# Pairs of (caution, pull): see `_Fit.mixture`.
_CHOICES = (
    (1.2, 1.0),
    (3.0, 1.0),
    (np.inf, 1.0),
    (np.inf, 0.6),
    (1.2, 0.0),
    (3.0, 0.0),
    (np.inf, 0.0),
)


def effective_count(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def _tempered(log_weights: np.ndarray, least: float) -> np.ndarray:
    """Weights flattened just enough to leave `least` effective samples."""
    for power in np.linspace(1, 0, 11):
        weights = np.exp(power * (log_weights - log_weights.max()))
        if effective_count(weights) >= least:
            break
    return weights / weights.sum()


def _clusters(
    u: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weighted k-means from k-means++ seeds: the centres, their shares and each sample's centre."""
    squares, nearest = (u * u).sum(axis=1), np.ones(len(u))
    centres = np.empty((count, u.shape[1]))
    for index in range(count):
        odds = weights * nearest + 1e-300
        centres[index] = centre = u[random.choice(len(u), p=odds / odds.sum())]
        distances = np.maximum(squares - 2 * u @ centre + centre @ centre, 0)
        nearest = np.minimum(nearest, distances) if index else distances
    for _ in range(8 if count > 1 else 1):
        owner = np.argmin((centres * centres).sum(axis=1) - 2 * u @ centres.T, axis=1)
        owner = np.unique(owner, return_inverse=True)[1]
        membership = (owner == np.arange(owner.max() + 1)[:, None]) * (weights + 1e-300)
        shares = membership.sum(axis=1)
        centres = membership @ u / shares[:, None]
    return centres, shares / shares.sum(), owner


class _Fit(NamedTuple):
    """Clusters that share one covariance, in the coordinates of its axes."""

    shares: np.ndarray
    centres: np.ndarray
    variances: np.ndarray
    axes: np.ndarray
    # How far chance alone would spread the deviations along the axes (the Marchenko-Pastur law).
    noise: float

    def mixture(self, caution: float, pull: float) -> Mixture:
        """With the variances that differ by less than `caution` times the noise made equal.

        In many dimensions most of their spread is noise, and following it would ruin the weights.
        So is part of each centre, of which only the share `pull` is kept.
        """
        variances, typical, noise = (
            self.variances.copy(),
            np.median(self.variances),
            caution * self.noise,
        )
        alike = (variances >= typical * max(1 - noise, 0) ** 2) & (
            variances <= typical * (1 + noise) ** 2
        )
        alike |= caution == np.inf
        if alike.any():
            variances[alike] = variances[alike].mean() + self._lost(pull)
        scales = np.sqrt(np.maximum(variances, 1e-10)) * np.where(
            alike & (alike.sum() > 4), 1.0, 1.15
        )
        scales, centres = np.tile(scales, (len(self.shares), 1)), pull * self.centres
        if alike.all():
            return Mixture(self.shares, centres @ self.axes.T, scales)
        return Mixture(self.shares, centres, scales, self.axes)

    def _lost(self, pull: float) -> float:
        """The variance that the centres no longer explain once they are pulled in."""
        return (1 - pull) * float(self.shares @ (self.centres**2).mean(axis=1))


def _fitted(u: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator) -> _Fit:
    weights = weights / weights.sum()
    centres, shares, owner = _clusters(u, weights, count, random)
    offsets = (u - centres[owner]) * np.sqrt(weights)[:, None]
    variances, axes = np.linalg.eigh(offsets.T @ offsets)
    noise = np.sqrt(u.shape[1] / effective_count(weights))
    return _Fit(shares, centres @ axes, np.maximum(variances, 1e-10), axes, noise)


def thinned(
    log_weights: np.ndarray, most: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """About `most` of the samples, every heavy one among them, and the chance that each one had."""
    weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
    chance = np.minimum(most / 2 * (weights / weights.sum() + 1 / max(len(weights), 1)), 1)
    chance = chance if len(weights) > most else np.ones_like(chance)
    kept = np.flatnonzero(random.random(len(weights)) < chance)
    return kept, chance[kept]


def fit_mixture(
    u: np.ndarray,
    log_weights: np.ndarray,
    random: np.random.Generator,
    family: np.ndarray | None = None,
) -> Mixture:
    """A density near that of the samples, with wider copies of each component to bound the weights.

    Its complexity is that which best explains samples held out from the fit. Samples with the same
    `family` number depend on each other, and are held out together.
    """
    kept, chance = thinned(log_weights, _MOST_SAMPLES, random)
    u, dimension = u[kept], u.shape[1]
    weights = (
        _tempered(log_weights[kept] - np.log(chance), min(len(u) / 4, 100 + 5 * dimension)) + 1e-300
    )
    families, member = np.unique(kept if family is None else family[kept], return_inverse=True)
    held = (random.permutation(len(families)) % 3 == 1)[member]

    best = (np.inf, 1, np.inf, 1.0)
    for count in _CLUSTERS if held.any() else ():
        if count > 1 and count * (20 + 2 * dimension) > effective_count(weights):
            break
        fit = _fitted(u[~held], weights[~held], count, random)
        for caution, pull in _CHOICES if dimension > _FEW_DIMENSIONS else _CHOICES[:1]:
            mixture = fit.mixture(caution, pull)
            misfit = np.average(mixture.log_weights(u[held]), weights=weights[held])
            # A simpler mixture is cheaper to sample, so it wins a close call.
            best = min(
                best,
                (
                    misfit + 0.03 * np.log(count) + 0.1 * bool(len(mixture.axes)),
                    count,
                    caution,
                    pull,
                ),
            )
    tight = _fitted(u, weights, best[1], random).mixture(*best[2:])
    floor = 1.0 if dimension <= _FEW_DIMENSIONS else min(1.0, float(np.median(tight.scales)))
    loose = np.clip(tight.scales * (1 + 1 / np.sqrt(dimension)), floor, 1.0)
    copies = (tight.scales, np.maximum(tight.scales, loose), np.maximum(tight.scales, 1.0))
    shares = np.concatenate([share * tight.shares for share in (0.4, 0.35, 0.25)])
    return Mixture(shares, np.tile(tight.centres, (3, 1)), np.concatenate(copies), tight.axes)
