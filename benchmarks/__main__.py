"""Run the benchmarks and print their tables as Markdown. Nothing else should run meanwhile."""

import argparse
import contextlib
import platform
from importlib import metadata
from pathlib import Path

from benchmarks import accuracy, coverage, first_order, sampling, scale
from symrel.runtime.devices import cores, local_devices

SPEED = {
    "beams": sampling.beams,
    "paths": sampling.paths,
    "form": first_order.single,
    "sweep": first_order.sweep,
    "study": first_order.study,
    "start-up": scale.start_up,
    "growth": scale.growth,
}
TRUST = {
    "public": accuracy.public,
    "generated": accuracy.generated,
    "coverage": coverage.automatic,
    "sampler-coverage": coverage.samplers,
}


def _setting() -> str:
    processor, versions = platform.processor(), []
    with contextlib.suppress(OSError, IndexError):
        processor = (
            Path("/proc/cpuinfo").read_text().split("model name")[1].splitlines()[0].strip("\t :")
        )
    for package in ("jax", "numpy", "scipy", "openturns", "pystra"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    device = local_devices()[0].device_kind
    software = ", ".join([f"Python {platform.python_version()}", *versions])
    return f"{processor}, {cores()} cores; symrel on {device}; {software}"


if __name__ == "__main__":
    parts = SPEED | TRUST
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default up to growth")
    chosen = parser.parse_args().parts or list(SPEED)
    if unknown := [name for name in chosen if name not in parts]:
        parser.error(f"unknown part {unknown[0]}")
    print(_setting())
    for name in chosen:
        parts[name]()
