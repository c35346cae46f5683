"""A rough limit on sampling speed, from a kernel's operations and the processor's peak rate."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np

import symrel as sr
from benchmarks.harness import seconds
from symrel.methods.sampling import crude, draws
from symrel.runtime.devices import cores
from symrel.runtime.kernel import Kernel
from symrel.runtime.precision import float64

# In units of one addition or multiplication, of which a fused multiply-add is two. The integer and
# logical operations have no fused form; the rest are typical throughputs of AVX-512 processors.
_COST = {"add": 1, "sub": 1, "mul": 1, "div": 30, "sqrt": 54, "exp": 40, "erfc": 200, "gather": 60}
_FREE = {
    "broadcast_in_dim",
    "reshape",
    "squeeze",
    "slice",
    "bitcast_convert_type",
    "concatenate",
    "optimization_barrier",
}
_BLOCK, _CHAINS, _LINKS = 1009, 12, 32


def _operations(jaxpr: object) -> float:
    total = 0.0
    for equation in jaxpr.eqns:
        name, shape = equation.primitive.name, equation.outvars[0].aval.shape
        if inner := equation.params.get("jaxpr") or equation.params.get("call_jaxpr"):
            total += _operations(getattr(inner, "jaxpr", inner))
        elif name.startswith("reduce"):
            total += math.prod(equation.invars[0].aval.shape) / _BLOCK
        elif _BLOCK in shape and name not in _FREE:
            each = (
                2 * equation.invars[0].aval.shape[-1]
                if name == "dot_general"
                else _COST.get(name, 1.5)
            )
            total += each * math.prod(shape) / _BLOCK
    return total


def operations(problem: sr.Problem) -> float:
    """The weighted vector operations in one sample of the crude kernel."""
    keys = np.zeros(draws.stream_count(len(problem.names)), np.uint64)
    with float64():
        kernel = functools.partial(crude._count, problem._program)
        return _operations(
            jax.make_jaxpr(kernel)(
                problem._state.expanded(), keys, np.zeros(_BLOCK, np.uint64)
            ).jaxpr
        )


def _multiply_adds(x: jax.Array, factors: jax.Array, repeats: jax.Array) -> jax.Array:
    def again(_: object, x: jax.Array) -> jax.Array:
        chains = [x * factors[i] for i in range(_CHAINS)]
        for _ in range(_LINKS):
            chains = [chain * x + 0.01 for chain in chains]
        return sum(chains) * 1e-3

    return jnp.sum(jax.lax.fori_loop(0, repeats, again, x))


@functools.cache
def peak() -> float:
    """Operations a second on all cores, in independent chains of multiply-adds."""
    kernel, size, repeats = Kernel(_multiply_adds, ()), 2048, 20_000

    def run(_: object = None) -> None:
        kernel(np.full(size, 0.5), np.linspace(0.5, 1, _CHAINS), np.int64(repeats))

    run()
    with ThreadPoolExecutor(cores()) as pool:
        taken = seconds(lambda: list(pool.map(run, range(cores()))), 3)
    return cores() * size * repeats * 2 * _CHAINS * (_LINKS + 1) / taken
