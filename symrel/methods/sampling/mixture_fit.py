"""Fitting a mixture to weighted samples of a failure region: the cross-entropy step."""

import numpy as np

from symrel.methods.sampling.mixture import Mixture

_MOST_SAMPLES = 8000
_CLUSTERS = (1, 2, 6, 16, 48)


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


def _fitted(u: np.ndarray, weights: np.ndarray, count: int, random: np.random.Generator) -> Mixture:
    """Clusters that share one covariance."""
    weights = weights / weights.sum()
    centres, shares, owner = _clusters(u, weights, count, random)
    offsets = (u - centres[owner]) * np.sqrt(weights)[:, None]
    variances, axes = np.linalg.eigh(offsets.T @ offsets)
    # In many dimensions most of the spread among the variances is noise (the Marchenko-Pastur law),
    # and following it would ruin the weights.
    noise, typical = (
        min(1.2 * np.sqrt(u.shape[1] / effective_count(weights)), 0.9),
        np.median(variances),
    )
    alike = (variances >= typical * (1 - noise) ** 2) & (variances <= typical * (1 + noise) ** 2)
    if alike.any():
        variances[alike] = variances[alike].mean()
    scales = np.sqrt(np.maximum(variances, 1e-10)) * np.where(alike & (alike.sum() > 4), 1.0, 1.15)
    return Mixture(shares, centres @ axes, np.tile(scales, (len(shares), 1)), axes)


def fit_mixture(u: np.ndarray, log_weights: np.ndarray, random: np.random.Generator) -> Mixture:
    """A density near that of the samples, with wider copies of each component to bound the weights.

    The number of clusters is the one that best explains samples held out from the fit.
    """
    if len(u) > _MOST_SAMPLES:  # thinning that keeps every heavy sample
        weights = np.exp(log_weights - log_weights.max())
        chance = np.minimum(_MOST_SAMPLES / 2 * (weights / weights.sum() + 1 / len(u)), 1)
        kept = random.random(len(u)) < chance
        u, log_weights = u[kept], log_weights[kept] - np.log(chance[kept])
    dimension = u.shape[1]
    weights = _tempered(log_weights, min(len(u) / 4, 100 + 5 * dimension))
    held = random.random(len(u)) < 0.3

    def misfit(count: int) -> float:
        trial = _fitted(u[~held], weights[~held], count, random)
        return float(
            np.average(trial.log_weights(u[held]), weights=weights[held]) + 0.03 * np.log(count)
        )

    counts = [count for count in _CLUSTERS if count * (20 + dimension) <= effective_count(weights)]
    tight = _fitted(u, weights, min(counts, key=misfit) if len(counts) > 1 else 1, random)
    floor = 1.0 if dimension <= 8 else min(1.0, float(np.median(tight.scales)))
    copies = (tight.scales, np.maximum(tight.scales, floor), np.maximum(tight.scales, 1.0))
    shares = np.concatenate([share * tight.shares for share in (0.4, 0.35, 0.25)])
    return Mixture(shares, np.tile(tight.centres, (3, 1)), np.concatenate(copies), tight.axes)
