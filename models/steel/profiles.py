"""One I section: its dimensions, and any properties that a catalogue tabulates."""

import functools
import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import symrel as sr

from .._sheet import Calculator, Sheet
from .._units import Measure
from . import section

_DENSITY = 0.785  # kg/m for each cm² of steel
MEASURES = {
    "d": Measure("cm", 5, 250),
    "bf": Measure("cm", 3, 80),
    "tf": Measure("cm", 0.2, 8),
    "tw": Measure("cm", 0.2, 4),
    "R": Measure("cm", 0.1, 4, zero=True),
    "mass": Measure("kg/m"),
    "h": Measure("cm"),
    "Ag": Measure("cm^2"),
    "Ix": Measure("cm^4"),
    "Iy": Measure("cm^4"),
    "Wx": Measure("cm^3"),
    "Zx": Measure("cm^3"),
    "ry": Measure("cm"),
    "It": Measure("cm^4"),
    "Cw": Measure("cm^6"),
}


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A rolled, doubly symmetric I section, in cm. Values may be given with units.

    d is the depth, bf and tf the flange's width and thickness, tw the web's thickness and R the
    fillet radius. The mass (kg/m) and the properties are optional: those given are used for the
    nominal resistance, and the others are computed.
    """

    name: str = ""
    d: Any
    bf: Any
    tf: Any
    tw: Any
    R: Any = 0.0
    mass: Any = None
    h: Any = None
    Ag: Any = None
    Ix: Any = None
    Iy: Any = None
    Wx: Any = None
    Zx: Any = None
    ry: Any = None
    It: Any = None
    Cw: Any = None

    def __post_init__(self) -> None:
        values = vars(self)
        for name, measure in MEASURES.items():
            if values[name] is not None or name in (*section.DIMENSIONS, "R"):
                values[name] = measure.read(values[name], name)
        self._check_shape()
        values["name"] = str(self.name) or "I " + " x ".join(
            f"{10 * values[name]:.4g}" for name in section.DIMENSIONS
        )
        values["mass"] = self.mass or _DENSITY * self.computed["Ag"]
        self._check_properties()

    def _check_shape(self) -> None:
        if 2 * (self.tf + self.R) >= self.d:
            raise sr.InputError("the flanges and fillets leave no web: d must exceed 2 (tf + R)")
        if self.tw + 2 * self.R >= self.bf:
            raise sr.InputError("the web and fillets leave no flange: bf must exceed tw + 2 R")
        if self.tw > 1.5 * self.tf or 3 * self.tf < self.R:
            raise sr.InputError(
                "the torsion constant holds only for rolled proportions, with tw up to 1.5 tf and "
                f"R up to 3 tf; got tf = {self.tf:g}, tw = {self.tw:g} and R = {self.R:g} cm"
            )
        if self.computed["Iy"] >= self.computed["Ix"]:
            raise sr.InputError("Iy is not below Ix, and the rules are for the major axis only")

    def _check_properties(self) -> None:
        for name, computed in self.computed.items():
            given = getattr(self, name)
            # Fillets that were left out make up to a quarter of It.
            if given and abs(math.log(given / computed)) > math.log(1.5 if name == "It" else 1.1):
                raise sr.InputError(
                    f"{name} = {given:g} {MEASURES[name].unit} does not fit the dimensions, "
                    f"which give {computed:.4g}; check its unit, and the fillet radius R"
                )

    @property
    def _dimensions(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in (*section.DIMENSIONS, "R")}

    @functools.cached_property
    def computed(self) -> Mapping[str, float]:
        """The properties that follow from the dimensions."""
        calculate = _calculator()
        return {name: float(calculate(name, self._dimensions)) for name in section.PROPERTIES}

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of `steel.beam` that are this profile, for `with_values` or `sweep`."""
        ratios = {
            f"{name}_ratio": (getattr(self, name) or computed) / computed
            for name, computed in self.computed.items()
        }
        nominal = {f"{name}_n": getattr(self, name) for name in section.DIMENSIONS}
        return nominal | {"R": self.R} | ratios


@functools.cache
def _calculator() -> Calculator:
    definitions: dict[str, Any] = {}
    section.define(Sheet(definitions))
    return Calculator(definitions)


def profile_from(values: Mapping[str, Any]) -> Profile:
    """A profile from a mapping, such as a table of a problem file."""
    known = [each.name for each in fields(Profile)]
    for key in values:
        if key not in known:
            raise sr.InputError(f"a profile has no {reprlib.repr(key)}; it has {', '.join(known)}")
    if missing := [name for name in section.DIMENSIONS if name not in values]:
        raise sr.InputError(f"the profile lacks {', '.join(missing)}")
    return Profile(**values)
