"""A symrel problem in Pystra 2, which needs Python 3.12."""

import importlib.util
from collections.abc import Callable

import symrel as sr

AVAILABLE = importlib.util.find_spec("pystra") is not None


def _model(problem: sr.Problem, g: Callable[..., object]) -> tuple[object, object]:
    import pystra

    model = pystra.StochasticModel()
    families = {"normal": pystra.Normal, "lognormal": pystra.Lognormal, "gumbel": pystra.Gumbel}
    for name, each in problem.marginals.items():
        model.add_variable(families[each.family](name, each.mean, each.std))
    return model, pystra.LimitState(lambda **values: g(**values))


def monte_carlo(problem: sr.Problem, g: Callable[..., object], n: int) -> float:
    import pystra

    options = pystra.SimulationOptions(n_samples=n, block_size=min(n, 10_000), target_cov=1e-9)
    return (
        pystra.CrudeMonteCarlo(*_model(problem, g), options=options, rng=1)
        .run()
        .failure_probability
    )


def form(problem: sr.Problem, g: Callable[..., object]) -> float:
    import pystra

    return pystra.FORM(*_model(problem, g)).run().beta
