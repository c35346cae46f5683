"""Gradients by finite differences, with their errors, and with kinks told from rounding."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# In units of each variable's scale. Large steps suffer from curvature, and small ones from rounding.
_STEPS = 10.0 ** -np.arange(2, 9)
_OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])
_NUMBERS_AT_A_TIME = 2**21


class Differences(NamedTuple):
    slope: np.ndarray
    error: np.ndarray
    # Where no step gives the same slope on both sides.
    kink: np.ndarray


def differences(
    g: Callable[[np.ndarray], np.ndarray], point: np.ndarray, scales: np.ndarray, noise: float
) -> Differences:
    """The gradient of g, which takes points by (..., variable) and rounds its value by `noise`."""
    size, shifts = len(point), _OFFSETS[:, None] * _STEPS
    parts = []
    for rows in np.array_split(np.arange(size), 1 + shifts.size * size**2 // _NUMBERS_AT_A_TIME):
        directions = (np.arange(size) == rows[:, None]) * scales
        parts.append(g(point + shifts[..., None, None] * directions))
    with np.errstate(all="ignore"):
        far_left, left, right, far_right = (np.concatenate(parts, -1) - g(point)) / _STEPS[:, None]
        central = (8 * (right - left) - (far_right - far_left)) / 12
        gap = np.abs((4 * right - far_right) + (4 * left - far_left)) / 2
        change = np.abs(np.diff(central, axis=0))
        # A step is judged against the next smaller one, whose rounding is ten times its own.
        roughness, rounding = gap[:-1] + change, 10 * noise / _STEPS[:-1, None]
        best = np.argmin(np.where(np.isnan(roughness), np.inf, roughness + rounding), axis=0)
        slope, roughness, rounding = (
            central[best, range(size)],
            roughness[best, range(size)],
            rounding[best, 0],
        )
        steepest = np.nan_to_num(np.abs([left[0], right[0]]), posinf=0.0).max()
        smooth = roughness <= 1e-4 * np.abs(slope) + 1e-8 * steepest + 10 * rounding
    return Differences(slope / scales, (roughness + rounding + 1e-10 * steepest) / scales, ~smooth)
