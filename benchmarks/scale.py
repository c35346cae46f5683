"""Start-up time, and how time and memory grow with the size of a job. Each run is a fresh process."""

import statistics
import tempfile

from benchmarks.harness import figure, python, seconds, table

_TIMED = """
import time, numpy as np, pandas, scipy.special, symrel as sr
sr.monte_carlo(sr.load("examples/tie.toml"), 1000)
started = time.perf_counter()
{}
taken = time.perf_counter() - started
# Linux only. getrusage would not do: it inherits the peak of the process that started this one.
print(taken, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024)
"""
_SAMPLES = 'sr.monte_carlo(sr.load("examples/rc_beam.toml"), {}, seed=1)'
_CASES = 'sr.sweep(sr.load("examples/rc_beam.toml"), dict(As=np.linspace(3, 9, {})))'
_VARIABLES = """
names = [f"x{{i}}" for i in range({})]
g = f"{{len(names) + 0.6 * len(names)**0.5}} - ({{' + '.join(names)}})"
problem = sr.Problem(g, {{name: sr.LogNormal(mean=1, cov=0.2) for name in names}})
sr.form(problem), sr.monte_carlo(problem, 10**7, seed=1)
"""


def start_up() -> None:
    command = ("-m", "symrel", "run", "examples/steel_beam.toml", "--method", "form")
    timings: dict[str, list[float]] = {
        "import jax, sympy": [],
        "empty cache": [],
        "warm cache": [],
        "--help": [],
    }
    for _ in range(7):
        with tempfile.TemporaryDirectory() as cache:
            runs = (("-c", "import jax, sympy"), command, command, ("-m", "symrel", "--help"))
            for times, words in zip(timings.values(), runs, strict=True):
                times.append(seconds(lambda w=words, c=cache: python(*w, SYMREL_CACHE_DIR=c)))
    medians = {name: statistics.median(times) for name, times in timings.items()}
    rows = (
        [name, f"{taken:.2f}", f"{taken / medians['import jax, sympy']:.2f}"]
        for name, taken in medians.items()
    )
    table(
        "`symrel run steel_beam.toml --method form`, median of 7", ["Run", "Seconds", "Ratio"], rows
    )


def growth() -> None:
    jobs = [
        ("Samples of rc_beam", _SAMPLES, (10**7, 10**8, 10**9, 10**10)),
        ("FORM cases of rc_beam", _CASES, (10**3, 10**4, 10**5)),
        ("Variables, FORM and 1e7 samples", _VARIABLES, (10, 100, 1000)),
    ]

    def rows():
        for name, code, sizes in jobs:
            before = None
            for size in sizes:
                taken, memory = map(float, python("-c", _TIMED.format(code.format(size))).split())
                yield [
                    name,
                    f"{size:,}",
                    figure(taken),
                    f"{taken / before:.1f}" if before else "",
                    figure(memory),
                ]
                before = taken

    table(
        "Growth, compilation included",
        ["Job", "Size", "Seconds", "Over the row above", "Peak MB"],
        rows(),
    )
