"""Preset statistics, each with its source."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from types import MappingProxyType
from typing import Any, TypeVar

import symrel as sr

Model = TypeVar("Model", bound=Callable[..., Any])


@dataclass(frozen=True)
class Statistic:
    """How a quantity scatters about its nominal value: a family, a bias, and `cov` or `std`."""

    family: "type[sr.Distribution]"
    _: KW_ONLY
    bias: float
    cov: float | None = None
    std: float | None = None
    source: str

    def about(self, nominal: Any) -> "sr.Distribution":
        """The distribution for a nominal value, which may be a formula of the parameters."""
        return self.family(nominal=nominal, bias=self.bias, cov=self.cov, std=self.std)


def with_statistics(statistics: Mapping[str, Statistic]) -> Callable[[Model], Model]:
    """Attach a model's presets, by variable, as `model.statistics`, which `symrel models` shows."""

    def attach(model: Model) -> Model:
        vars(model)["statistics"] = MappingProxyType(dict(statistics))
        return model

    return attach
