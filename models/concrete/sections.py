"""Design of a rectangular section to NBR 6118: the steel for a moment, and the reverse."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import symrel as sr

from .._moments import MOMENT
from .._sheet import Calculator, Sheet
from .._units import STEEL_STRENGTH, Measure
from . import nbr6118

# So that a value computed to be at a limit is not refused for its last digits.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class Design:
    """A section that meets NBR 6118. Areas are in cm², and moments in kN·cm."""

    As: float
    # The design resistance. It exceeds the moment asked for where As is As_min.
    MRd: float
    x_over_d: float
    x_over_d_max: float
    As_min: float
    As_max: float

    def to_dict(self) -> dict[str, float]:
        return dataclasses.asdict(self)


@functools.cache
def design_formulas(steel_is_given: bool) -> dict[str, Any]:
    """The code's definitions, from As if that is given, or else from Md."""
    definitions: dict[str, Any] = {}
    sheet = Sheet(definitions)
    nbr6118.define_limits(sheet)
    if not steel_is_given:
        nbr6118.define_steel(sheet)
    nbr6118.define_resistance(sheet)
    return definitions


@functools.cache
def _calculator(steel_is_given: bool) -> Calculator:
    return Calculator(design_formulas(steel_is_given))


class Section:
    """The checked nominal values of a section, without its steel."""

    def __init__(self, b: Any, h: Any, dp: Any, fck: Any, fyk: Any) -> None:
        self.parameters = values = {
            "b_n": Measure("cm", 5, 140).read(b, "b"),
            "h_n": Measure("cm", 4, 240).read(h, "h"),
            "dp_n": Measure("cm", 1, 19).read(dp, "dp"),
            "fck": Measure("kN/cm^2", 1, 12).read(fck, "fck"),
            "fyk": STEEL_STRENGTH.read(fyk, "fyk"),
        }
        if not nbr6118.WEAKEST <= values["fck"] <= nbr6118.STRONGEST:
            raise sr.InputError(
                f"fck = {10 * values['fck']:g} MPa is outside NBR 6118, which covers C20 to C90"
            )
        if values["fyk"] > 60:
            raise sr.InputError(
                f"fyk = {10 * values['fyk']:g} MPa is outside NBR 6118, whose steels end at CA-60"
            )
        if 2 * values["dp_n"] > values["h_n"]:
            raise sr.InputError(
                "dp, from the tension face to the centre of the steel, cannot exceed half of h"
            )

    @property
    def greatest_moment(self) -> float:
        """The design moment at the ductility limit."""
        return float(_calculator(True)("Md_max", self.parameters | {"As": 0}))

    def with_steel(self, As: Any) -> Design:
        area = Measure("cm^2", 0.05, max(100, self.parameters["b_n"] * self.parameters["h_n"] / 10))
        return self._checked(area.read(As, "As"))

    def for_moment(self, Md: float) -> Design:
        if Md > self.greatest_moment * (1 + _ROUNDING):
            raise sr.InputError(
                f"Md = {Md:g} kN*cm exceeds the {self.greatest_moment:.6g} that the section takes at "
                "the ductility limit of NBR 6118; it needs more depth, or compression steel"
            )
        return self._checked(float(_calculator(False)("As", self.parameters | {"Md": Md})))

    def _checked(self, As: float) -> Design:
        names = [each.name for each in dataclasses.fields(Design) if each.name != "As"]
        values = self.parameters | {"As": As}
        found = Design(As=As, **{name: float(_calculator(True)(name, values)) for name in names})
        if As > found.As_max * (1 + _ROUNDING):
            raise sr.InputError(
                f"As = {As:.4g} cm^2 exceeds the {found.As_max:.4g} (4% of b h) that NBR 6118 allows"
            )
        if found.x_over_d > found.x_over_d_max + _ROUNDING:
            raise sr.InputError(
                f"As = {As:.4g} cm^2 puts the neutral axis at x/d = {found.x_over_d:.3f}, beyond the "
                f"ductility limit of {found.x_over_d_max:g} in NBR 6118"
            )
        if As < found.As_min * (1 - _ROUNDING):
            raise sr.InputError(
                f"As = {As:.4g} cm^2 is below the least steel of NBR 6118, {found.As_min:.4g}: "
                "the section could break as it cracks"
            )
        return found


def design(
    b: Any, h: Any, dp: Any, *, fck: Any, fyk: Any = 50, Md: Any = None, As: Any = None
) -> Design:
    """The steel for a design moment `Md`, or the design resistance of the steel `As`.

    The other arguments are as for `beam`. A slab is a section with b = 100.
    """
    section = Section(b, h, dp, fck, fyk)
    if (Md is None) == (As is None):
        raise sr.InputError("give either Md, to find As, or As, to find the design resistance")
    if As is not None:
        return section.with_steel(As)
    return section.for_moment(MOMENT.around(section.greatest_moment).read(Md, "Md"))
