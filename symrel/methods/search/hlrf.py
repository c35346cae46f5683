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
# Beyond this the probability underflows, and beyond the next a search has lost its way.
FARTHEST = 38.0
_ESCAPED = 1e4
_LONGEST_STEP = 10.0
_SHORTEST_FRACTION = 1e-4
# A search that rounding in g stops this near the answer has found it.
_NOISE = 1e-5
_SECANTS = 3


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


class _Secant(NamedTuple):
    """A move along the limit state, the change that it made in the tangential part of u, and the
    reciprocal of their product (zero while the place is empty)."""

    move: Array
    change: Array
    weight: Array


class _Search(NamedTuple):
    outcome: Outcome
    step: Array
    fraction: Array
    tangential: Array
    memory: tuple["_Secant", ...]
    penalty: Array
    least_residual: Array
    nearest_landing: Array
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
    memory = (_Secant(0 * start, 0 * start, zeros),) * _SECANTS
    search = _Search(
        first,
        0 * start,
        zeros,
        0 * start,
        memory,
        zeros,
        zeros + jnp.inf,
        zeros + jnp.inf,
        jnp.int32(0),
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
    value, gradient = lax.optimization_barrier((value, *pull_back(jnp.ones_like(value))))

    slope, radius_squared = jnp.sqrt(_dot(gradient, gradient)), _dot(u, u)
    normal, distance = gradient / slope, value / slope
    tangential = u - normal * _dot(normal, u)
    residual = jnp.sqrt(distance**2 + _dot(tangential, tangential))
    usable = jnp.isfinite(residual) & jnp.isfinite(slope)

    # Armijo's rule on the merit |u|²/2 + penalty·|g|. That merit is lost in rounding near the
    # answer, and rises on a good step along a curved surface. So a step is also taken if it halves
    # the distance left, or lands close to the nearest point of the surface yet seen.
    change = _dot(old.u + move / 2, move) + search.penalty * (jnp.abs(value) - jnp.abs(old.g))
    expected = _dot(old.u, move) - search.fraction * search.penalty * jnp.abs(old.g)
    improves = (change <= 0.05 * expected) | (residual < search.least_residual / 2)
    restored = u - distance * normal
    landing = jnp.where(jnp.abs(distance) < 0.2, _dot(restored, restored) + distance**2, jnp.inf)
    improves |= landing < search.nearest_landing - 1e-9
    accepted = running & usable & improves

    memory = _remembered(search.memory, accepted, normal, move, tangential - search.tangential)
    sideways = _quasi_newton(memory, tangential)
    step = -distance * normal - (sideways - normal * _dot(normal, sideways))
    length = jnp.sqrt(_dot(step, step))
    longest = jnp.maximum(_LONGEST_STEP, jnp.sqrt(radius_squared))
    reach = jnp.sqrt(radius_squared) + jnp.minimum(jnp.abs(distance), longest)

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
            jnp.where(radius_squared > _ESCAPED**2, STALLED, RUNNING),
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
        taken(jnp.minimum(1, longest / length), search.fraction * 0.4),
        taken(tangential, search.tangential),
        memory,
        taken(2 * reach / slope, search.penalty),
        taken(jnp.minimum(residual, search.least_residual), search.least_residual),
        taken(jnp.minimum(landing, search.nearest_landing), search.nearest_landing),
        search.evaluations + 1,
    )


def _remembered(
    memory: tuple[_Secant, ...], accepted: Array, normal: Array, move: Array, change: Array
) -> tuple[_Secant, ...]:
    """The secants with the last move in front, where it ran mostly along the limit state."""
    along = move - normal * _dot(normal, move)
    change = change - normal * _dot(normal, change)
    squared = _dot(along, along)
    # Where the distance has no minimum ahead, pretend to one a few steps on.
    change = jnp.where(_dot(along, change) > 0.01 * squared, change, along / 4)
    informative = accepted & (squared > 0.5 * _dot(move, move))
    shifted = (_Secant(along, change, 1 / _dot(along, change)), *memory[:-1])
    return jax.tree.map(lambda new, old: jnp.where(informative, new, old), shifted, memory)


def _quasi_newton(memory: tuple[_Secant, ...], tangential: Array) -> Array:
    """The tangential step, corrected for curvature by limited-memory BFGS.

    Plain HL-RF takes `tangential` itself, and so oscillates on a convex surface and crawls on a
    concave one.
    """
    shares = []
    for secant in memory:
        shares.append(secant.weight * _dot(secant.move, tangential))
        tangential = tangential - shares[-1] * secant.change
    for secant, share in zip(memory[::-1], shares[::-1], strict=True):
        tangential = (
            tangential + (share - secant.weight * _dot(secant.change, tangential)) * secant.move
        )
    return tangential
