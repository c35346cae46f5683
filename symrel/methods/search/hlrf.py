"""The improved HL-RF iteration, for many starts at once.

Every test is a distance in standard space or a ratio of values of g, so units do not matter. Each
pass of the loop evaluates g once, at a full or a shortened step, which keeps the compiled code
small and lets no start wait on another's line search.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from symrel.values import Array

RUNNING, CONVERGED, STALLED, UNUSABLE = range(4)
FARTHEST = 38.0
_LONGEST_STEP = 10.0
_SHORTEST_FRACTION = 1e-4
# A search that rounding in g stops this near the answer has found it.
_NOISE = 1e-5


class Outcome(NamedTuple):
    """By (variable, *starts) for vectors, and by (*starts) for the rest."""

    u: Array
    g: Array
    gradient: Array
    status: Array
    iterations: Array
    # The nearest point seen on the other side of the limit state from the origin, or infinity.
    witness: Array
    # By (evaluation, quantity, *starts): |u|, g, the distance left and the fraction of the step.
    history: Array


class _Search(NamedTuple):
    outcome: Outcome
    step: Array
    fraction: Array
    tangential: Array
    stretch: Array
    penalty: Array
    least_residual: Array
    evaluations: Array


def _dot(a: Array, b: Array) -> Array:
    return (a * b).sum(axis=0)


def improved_hlrf(
    g: Callable[[Array], Array],
    start: Array,
    side: Array,
    most: Array,
    tolerance: Array,
    kept: int = 0,
) -> Outcome:
    """Seek the point of g = 0 nearest the origin, in at most `most` evaluations from each start.

    `g` maps (variable, *starts) to (*starts), and `side` is its sign at the origin. The first `kept`
    evaluations go into the history. Pure JAX: it works under `jit` and `vmap`.
    """
    zeros, integers = jnp.zeros(start.shape[1:]), jnp.zeros(start.shape[1:], jnp.int32)
    history = jnp.full((kept, 4, *zeros.shape), jnp.nan)
    first = Outcome(
        start, zeros, 0 * start, integers, integers, jnp.full_like(start, jnp.inf), history
    )
    search = _Search(
        first, 0 * start, zeros, 0 * start, zeros + 1, zeros, zeros + jnp.inf, jnp.int32(0)
    )

    def unfinished(search: _Search) -> Array:
        return (search.evaluations < most) & (search.outcome.status == RUNNING).any()

    return lax.while_loop(unfinished, lambda s: _advance(g, s, side, tolerance), search).outcome


def _advance(
    g: Callable[[Array], Array], search: _Search, side: Array, tolerance: Array
) -> _Search:
    old, is_first = search.outcome, search.evaluations == 0
    running = old.status == RUNNING
    move = search.fraction * search.step
    u = old.u + move
    value, pull_back = jax.vjp(g, u)
    (gradient,) = pull_back(jnp.ones_like(value))

    slope, radius_squared = jnp.sqrt(_dot(gradient, gradient)), _dot(u, u)
    normal, distance = gradient / slope, value / slope
    tangential = u - normal * _dot(normal, u)
    residual = jnp.sqrt(distance**2 + _dot(tangential, tangential))
    usable = jnp.isfinite(residual) & jnp.isfinite(slope)

    # Armijo's rule on the merit |u|²/2 + penalty·|g|. Near the answer the merit is lost in rounding
    # or rises along a curved surface, so a step that halves the distance left is taken too.
    change = _dot(old.u + move / 2, move) + search.penalty * (jnp.abs(value) - jnp.abs(old.g))
    expected = _dot(old.u, move) - search.fraction * search.penalty * jnp.abs(old.g)
    improves = (change <= 0.05 * expected) | (residual < search.least_residual / 2)
    accepted = running & usable & improves

    stretch = _stretch(search, move - normal * _dot(normal, move), move, tangential)
    step = -distance * normal - stretch * tangential
    length = jnp.sqrt(_dot(step, step))
    reach = jnp.sqrt(radius_squared) + jnp.minimum(jnp.abs(distance), _LONGEST_STEP)

    spent = search.fraction**2 * _dot(search.step, search.step) < 1e-20
    spent |= search.fraction < _SHORTEST_FRACTION * jnp.minimum(
        1, 1 / jnp.sqrt(_dot(search.step, search.step))
    )
    stopped = jnp.where(search.least_residual < _NOISE, CONVERGED, STALLED)
    status = jnp.where(
        accepted,
        jnp.where(
            residual < tolerance,
            CONVERGED,
            jnp.where(radius_squared > FARTHEST**2, STALLED, RUNNING),
        ),
        jnp.where(is_first, UNUSABLE, jnp.where(spent, stopped, RUNNING)),
    )
    crossed = (
        running & ((value > 0) != (side > 0)) & (radius_squared < _dot(old.witness, old.witness))
    )
    history = old.history
    if len(history):
        row = jnp.stack([jnp.sqrt(radius_squared), value, residual, search.fraction])
        history = history.at[search.evaluations].set(jnp.where(accepted, row, jnp.nan), mode="drop")

    def taken(new: Array, kept: Array) -> Array:
        return jnp.where(accepted, new, kept)

    outcome = Outcome(
        taken(u, old.u),
        jnp.where(accepted | is_first, value, old.g),
        jnp.where(accepted | is_first, gradient, old.gradient),
        jnp.where(running, status, old.status).astype(jnp.int32),
        old.iterations + (accepted & ~is_first),
        jnp.where(crossed, u, old.witness),
        history,
    )
    return _Search(
        outcome,
        taken(step, search.step),
        taken(jnp.minimum(1, _LONGEST_STEP / length), search.fraction * 0.4),
        taken(tangential, search.tangential),
        taken(stretch, search.stretch),
        taken(2 * reach / slope, search.penalty),
        taken(jnp.minimum(residual, search.least_residual), search.least_residual),
        search.evaluations + 1,
    )


def _stretch(search: _Search, along: Array, move: Array, tangential: Array) -> Array:
    """How much of the tangential step to take: 1/(1 + βκ), by a secant along the last move.

    Plain HL-RF takes all of it, and so oscillates on a convex surface and crawls on a concave one.
    """
    change = tangential - search.tangential
    curving = _dot(along, change)
    secant = jnp.where(curving > 0, _dot(along, along) / curving, 2 * search.stretch)
    informative = _dot(along, along) > 0.5 * _dot(move, move)
    return jnp.where(informative, jnp.clip(secant, 0.01, 30.0), jnp.minimum(search.stretch, 1.0))
