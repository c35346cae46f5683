"""How often the 95% intervals hold the true probability, over many seeds."""

from collections.abc import Callable, Iterator

import numpy as np

import symrel as sr
from benchmarks import harness, known
from benchmarks.harness import table

SEEDS = 200


def _public(name: str, pf: float) -> Callable[[], known.Known]:
    return lambda: known.Known(harness.problem(name), pf)


_PROBLEMS = {
    "four_branch": _public("four_branch", 2.22280e-03),
    "rp25": _public("rp25", 4.14857e-05),
    "rp28": _public("rp28", 1.45329e-07),
    "rp54": _public("rp54", 9.90603e-04),
    "rp63": _public("rp63", 3.76944e-04),
    "rp110": _public("rp110", 3.19579e-05),
    "small far ball": known.far_ball,
    "weakest link": known.weakest_link,
}
_SAMPLERS = {
    "mc": (sr.monte_carlo, 200_000),
    "sobol": (sr.sobol, 2**16),
    "lhs": (sr.latin_hypercube, 2**16),
    "is": (sr.importance_sampling, 100_000),
    "ce": (sr.cross_entropy, 100_000),
    "line": (sr.line_sampling, 500_000),
    "directional": (sr.directional_sampling, 500_000),
    "subset": (sr.subset_simulation, 100_000),
}


def _cell(run: Callable[[int], sr.SamplingResult], truth: float) -> str:
    results = []
    for seed in range(SEEDS):
        try:
            results.append(run(seed))
        except sr.AnalysisError:
            continue
    if not results:
        return "no answer"
    covered = np.mean([result.ci[0] <= truth <= result.ci[1] for result in results])
    warned = np.mean([bool(result.warnings) for result in results])
    return (
        f"{covered:.1%}"
        + "\\*" * bool(warned > 0.5)
        + f" of {len(results)}" * (len(results) < SEEDS)
    )


def automatic() -> None:
    def rows() -> Iterator[list[str]]:
        for name, make in _PROBLEMS.items():
            problem, truth = make()
            yield [
                name,
                f"{truth:.2e}",
                _cell(lambda seed, p=problem: sr.analyze(p, seed=seed), truth),
            ]

    table(
        f"Coverage of `analyze` with its defaults, {SEEDS} seeds",
        ["Problem", "pf", "Covered"],
        rows(),
    )


def samplers() -> None:
    def rows() -> Iterator[list[str]]:
        for name, make in _PROBLEMS.items():
            problem, truth = make()
            runs = (
                lambda seed, p=problem, m=method, n=n: m(p, n, seed=seed)
                for method, n in _SAMPLERS.values()
            )
            yield [name, *(_cell(run, truth) for run in runs)]

    header = ["Problem", *(f"`{name}`, {n:,}" for name, (_, n) in _SAMPLERS.items())]
    table(f"Coverage of each sampler at its n, {SEEDS} seeds (\\* most runs warn)", header, rows())
