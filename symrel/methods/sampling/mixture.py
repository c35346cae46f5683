"""Mixtures of normal densities in standard space, from which importance sampling draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symrel.values import Array

MOST_CENTRES = 256


class Mixture(NamedTuple):
    """Each component has independent coordinates along the axes that all of them share."""

    shares: Array  # (component,)
    centres: Array  # (component, axis)
    scales: Array  # (component, axis)
    # The axes as columns, or an empty matrix for those of standard space.
    axes: Array = np.empty((0, 0))

    def draw(self, random: np.random.Generator, count: int) -> np.ndarray:
        """Points of standard space, by (point, variable)."""
        chosen = random.choice(len(self.shares), count, p=self.shares)
        v = self.centres[chosen] + self.scales[chosen] * random.standard_normal(
            (count, self.centres.shape[1])
        )
        return v @ self.axes.T if len(self.axes) else v

    def exponent(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """a, b and c such that a component's density over φ is exp(a + b·v + c·v²)."""
        precisions = self.scales**-2.0
        with np.errstate(divide="ignore"):
            constant = np.log(self.shares) - np.log(self.scales).sum(axis=1)
        return (
            constant - (self.centres**2 * precisions).sum(axis=1) / 2,
            self.centres * precisions,
            (1 - precisions) / 2,
        )

    def log_weights(self, u: np.ndarray) -> np.ndarray:
        """log(φ/density) at points of standard space."""
        (a, b, c), logs = self.exponent(), [np.empty(0)]
        for first in range(0, len(u), 4096):
            v = u[first : first + 4096] @ self.axes if len(self.axes) else u[first : first + 4096]
            terms = a + v @ b.T + (v * v) @ c.T
            largest = terms.max(axis=1)
            logs.append(-largest - np.log(np.exp(terms - largest[:, None]).sum(axis=1)))
        return np.concatenate(logs)


def round_components(centres: np.ndarray, shares: Array = 1.0, scales: Array = 1.0) -> Mixture:
    """Components with the same deviation in every direction."""
    shares = np.broadcast_to(shares, len(centres))
    return Mixture(
        shares / shares.sum(), centres, np.reshape(scales, (-1, 1)) * np.ones_like(centres)
    )


def blend(parts: Sequence[tuple[float, Mixture]]) -> Mixture:
    """One mixture from several with their shares. All but one must have round components."""
    axes = max((part.axes for _, part in parts), key=len)
    turned = [
        part.centres @ axes if len(axes) > len(part.axes) else part.centres for _, part in parts
    ]
    shares = np.concatenate([share * part.shares for share, part in parts])
    return Mixture(
        shares / shares.sum(),
        np.concatenate(turned),
        np.concatenate([part.scales for _, part in parts]),
        axes,
    )


def at_design_points(u: np.ndarray) -> Mixture:
    """Shares follow FORM's probabilities, but in part are equal, since those can be far off."""
    u = u[:MOST_CENTRES]
    squares = (u * u).sum(axis=1)
    likelihood = np.exp((squares.min() - squares) / 2)
    return round_components(u, 0.75 * likelihood / likelihood.sum() + 0.25 / len(u))


def defensive(dimension: int, distance: float) -> Mixture:
    """φ itself, which bounds the weights, and a wider normal that reaches out to `distance`."""
    widened = np.sqrt(1 + distance**2 / dimension)
    return round_components(np.zeros((2, dimension)), [0.5, 0.5], [1.0, widened])
