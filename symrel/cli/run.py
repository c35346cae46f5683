"""`symrel run`."""

from typing import Annotated

import typer

from symrel.cli import options, output
from symrel.errors import InputError
from symrel.methods.registry import accepts, method_named


def run(
    file: options.File,
    method: options.Method = "auto",
    samples: options.Samples = None,
    seed: options.Seed = None,
    target_cov: options.TargetCov = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    search: options.Search = True,
    formula: options.Formula = "hohenbichler",
    float32: Annotated[
        bool, typer.Option("--float32", help="mc: sample in single precision.")
    ] = False,
    workers: options.Workers = None,
    device: options.Device = None,
    scheduler: options.Scheduler = None,
    checkpoint: options.Checkpoint = None,
) -> None:
    """Analyse a problem file."""
    function, n = method_named(method), options.sample_count(samples)
    problem = options.load_problem(file, settings)
    offered = options.given(n=n, seed=seed, target_cov=target_cov, search=search, formula=formula)
    arguments = {name: value for name, value in offered.items() if accepts(function, name)}
    if float32:
        if not accepts(function, "dtype"):
            raise InputError("--float32 needs --method mc")
        arguments["dtype"] = "float32"
    with output.progress_bar("sampling") as progress:
        if accepts(function, "options"):
            arguments |= options.given(
                workers=workers,
                device=device,
                client=scheduler,
                checkpoint=checkpoint,
                progress=progress,
            )
        elif device is not None:
            from symrel.runtime.devices import local_devices

            local_devices(device)
        result = function(problem, **arguments)
    if as_json:
        output.print_json(result.to_dict())
    else:
        from symrel.reporting.terminal import summary_text

        print(output.printable(summary_text(result)))
    output.print_warnings(result.warnings)
