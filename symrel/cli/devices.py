"""`symrel devices`."""

from symrel.cli import options, output
from symrel.errors import InputError


def devices(as_json: options.Json = False) -> None:
    """Show the processors that JAX can use."""
    import jax

    from symrel.runtime.devices import cores, local_devices

    found = []
    for kind in ("cpu", "gpu"):
        try:
            found += [
                {"kind": kind, "id": each.id, "name": each.device_kind}
                for each in local_devices(kind)
            ]
        except InputError:
            continue
    default = local_devices()[0].platform
    if as_json:
        output.print_json(
            {"jax": jax.__version__, "cores": cores(), "default": default, "devices": found}
        )
        return
    print(
        f"JAX {jax.__version__}, {cores()} CPU cores; sampling and sweeps run on the {default} by default"
    )
    for each in found:
        print(f"  {each['kind']} {each['id']}: {each['name']}")
    if not any(each["kind"] == "gpu" for each in found):
        print("No GPU was found. One needs an NVIDIA driver and symrel's 'cuda' extra.")
