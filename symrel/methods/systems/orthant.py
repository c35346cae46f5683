"""Weighted points in an intersection of half-spaces, however remote it is.

Genz's separation of variables draws one coordinate at a time, within the limits that the earlier
ones leave. Botev's tilting shifts each draw towards the constraints still to come, which keeps the
weights nearly equal in the far tail. Any shift is unbiased: a poor one only shows as a larger error.
"""

import numpy as np

from symrel.methods.systems.planes import DEPENDENT, Planes

# The least spread that the tilting assumes of a constraint, given those before it.
_SOFTEST = 0.03


def _hazard(t: np.ndarray) -> np.ndarray:
    """The mean of a standard normal variable beyond t."""
    from scipy.special import erfcx

    return np.sqrt(2 / np.pi) / erfcx(np.maximum(t, -30) / np.sqrt(2))


def _triangular(planes: Planes, nearest: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Orthonormal axes, the tightest constraint first; each one's last axis; its spread along it."""
    rest, slack = planes.alpha.copy(), planes.beta.copy()
    count = len(slack)
    binding = planes.alpha @ nearest < planes.beta + 1e-6
    axes: list[np.ndarray] = []
    last, spread, left = np.full(count, -1), np.zeros(count), np.linalg.norm(rest, axis=1)
    while (waiting := last < 0).any():
        # Those that hold the nearest point go first: as mere limits on others they would reject most draws.
        first = waiting & binding & (left > _SOFTEST)
        tightness = np.where(first if first.any() else waiting, slack / left, -np.inf)
        pivot = np.argmax(tightness)
        axis = rest[pivot] / left[pivot]
        along = rest @ axis
        spread[pivot] = left[pivot]
        rest -= np.outer(along, axis)
        slack -= along * _hazard(np.minimum(tightness[pivot], 40))
        left = np.maximum(np.linalg.norm(rest, axis=1), 1e-300)
        last[waiting & (left < DEPENDENT)] = len(axes)
        left[last >= 0] = 1
        axes.append(axis)
    return np.array(axes), last, spread


def _pulls(planes: Planes, spread: np.ndarray) -> np.ndarray:
    """How far each constraint draws the mean along its normal: Botev's saddle point, by Newton."""
    correlation, spread = planes.correlation(), np.maximum(spread, _SOFTEST)

    def residual(t: np.ndarray) -> np.ndarray:
        mean = _hazard(t)
        return correlation @ (mean / spread) - planes.beta - spread * (mean - t)

    t = np.minimum(planes.beta, 0)
    off = residual(t)
    for _ in range(100):
        if off @ off < 1e-8:
            break
        slope = np.clip(_hazard(t) * (_hazard(t) - t), 0, 1 - 1e-9)
        step = np.linalg.solve(correlation * (slope / spread) + np.diag(spread * (1 - slope)), -off)
        for fraction in 0.5 ** np.arange(25):
            trial = residual(t + fraction * step)
            if trial @ trial < off @ off:
                t, off = t + fraction * step, trial
                break
        else:
            break
    return _hazard(t) / spread


def _within(
    low: np.ndarray, high: np.ndarray | None, uniform: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Standard normal draws between limits, and the logarithm of the probability between them."""
    from scipy.special import log_ndtr, ndtri_exp

    if high is None:
        mass = log_ndtr(-low)
        return -ndtri_exp(mass + np.log(uniform)), mass
    high = np.maximum(high, low)
    upper = low > -high
    near, far = log_ndtr(np.where(upper, -low, high)), log_ndtr(np.where(upper, -high, low))
    part = -np.expm1(far - near)
    draw = ndtri_exp(near + np.log1p(-part * np.where(upper, 1 - uniform, uniform)))
    with np.errstate(divide="ignore"):
        return np.where(upper, -draw, draw), near + np.log(part)


class Orthant:
    """Where all of `planes` fail. `nearest` is its point nearest the origin."""

    def __init__(self, planes: Planes, nearest: np.ndarray) -> None:
        self.beta = planes.beta
        axes, last, spread = _triangular(planes, nearest)
        self.factor = planes.alpha @ axes.T
        self.rows = [np.flatnonzero(last == axis) for axis in range(len(axes))]
        # Nearly the derivatives of the probability's logarithm by each -beta.
        self.pulls = _pulls(planes, spread)
        self.shift = self.pulls @ (self.factor * (last[:, None] > np.arange(len(axes))))
        others = np.linalg.qr(axes.T, mode="complete").Q[:, len(axes) :]
        self.axes = np.hstack([axes.T, others])

    def sample(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points by (dimension, point) from uniform ones, and weights whose mean is the probability."""
        from scipy.special import ndtri

        z, log_weight = np.empty_like(uniform), np.zeros(uniform.shape[1])
        for axis, (rows, shift) in enumerate(zip(self.rows, self.shift, strict=True)):
            along = self.factor[rows, axis]
            limits = (self.beta[rows, None] - self.factor[rows, :axis] @ z[:axis]) / along[:, None]
            high = limits[along < 0].min(axis=0) - shift if (along < 0).any() else None
            draw, mass = _within(limits[along > 0].max(axis=0) - shift, high, uniform[axis])
            z[axis] = draw + shift
            log_weight += mass - shift * (draw + shift / 2)
        z[len(self.rows) :] = ndtri(uniform[len(self.rows) :])
        return self.axes @ z, np.exp(log_weight)
