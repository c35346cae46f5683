"""A beam's checked arguments, and the formulas of its random and nominal resistance."""

import functools
import re
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

import symrel as sr

from .._sheet import Calculator, Sheet
from .._units import STEEL_MODULUS, STEEL_STRENGTH, Measure
from . import aisc360, bending, nbr8800_1986, nbr8800_2003, nbr8800_2008, section
from .bending import CHECKS, Code
from .catalogues import UNBRACED_LENGTH
from .profiles import Profile

CODES = {each.CODE.name: each.CODE for each in (nbr8800_1986, nbr8800_2003, nbr8800_2008, aisc360)}
DEFAULT_CODE = nbr8800_1986.CODE.name
RESISTANCE_FACTOR = Measure("", 0.05, 2)


class OutOfScope(sr.InputError):
    """The profile is sound, but the code's rules do not cover it."""


def code_named(name: Any) -> Code:
    def plain(text: Any) -> str:
        return re.sub(r"[\W_]", "", str(text)).lower()

    for code in CODES.values():
        if plain(code.name) == plain(name):
            return code
    raise sr.InputError(f"unknown code {reprlib.repr(name)}; choose from {', '.join(CODES)}")


@functools.cache
def resistance_formulas(code: Code, suffix: str, fr_is_given: bool) -> dict[str, Any]:
    """The definitions of `Mn`, the random resistance, or with the suffix "_n" the nominal one."""
    definitions: dict[str, Any] = {}
    sheet, nominal = Sheet(definitions, suffix), Sheet(definitions, "_n")
    if suffix:
        section.define_nominal(definitions)
        if callable(code.residual_stress) and not fr_is_given:
            nominal.fr = code.residual_stress(nominal.fy)
    else:
        section.define(sheet)
    # The scope is part of the formula, so that a sweep cannot leave it unnoticed.
    web_fits = nominal.lambda_FLA <= nominal[code.web_limit]
    steel_fits = (nominal.fr < nominal.fy) & (bending.Lb >= 0) & (bending.Cb > 0)
    bending.define(sheet, code, web_fits & steel_fits)
    return definitions


@functools.cache
def _calculator(code: Code, fr_is_given: bool) -> Calculator:
    return Calculator(resistance_formulas(code, "_n", fr_is_given))


@dataclass(frozen=True)
class Member:
    """A profile under a code. Its parameters may be arrays of cases."""

    code: Code
    parameters: dict[str, Any]

    @classmethod
    def of(
        cls, profile: Profile, Lb: Any, code: Any, fy: Any, Cb: Any, E: Any, fr: Any
    ) -> "Member":
        rules = code_named(code)
        parameters = {
            "Lb": UNBRACED_LENGTH.read(Lb, "Lb"),
            "Cb": Measure("", 0.1, 10).read(Cb, "Cb"),
            "fy_n": STEEL_STRENGTH.read(fy, "fy"),
            "E_n": STEEL_MODULUS.read(rules.E if E is None else E, "E"),
        }
        if fr is not None or not callable(rules.residual_stress):
            given = rules.residual_stress if fr is None else fr
            parameters["fr_n"] = Measure("kN/cm^2", high=30, zero=True).read(given, "fr")
        member = cls(rules, parameters | profile.parameters)
        member._check_scope(profile.name)
        return member

    def _check_scope(self, name: str) -> None:
        if (fr := self.parameters.get("fr_n", 0)) >= (fy := self.parameters["fy_n"]):
            raise sr.InputError(
                f"the residual stress fr = {fr:g} must be below fy = {fy:g} kN/cm^2"
            )
        slenderness, limit = self.nominal("lambda_FLA"), self.nominal(self.code.web_limit)
        if slenderness > limit:
            raise OutOfScope(
                f"the web of {name} is {self.code.web_beyond}, which is outside these rules of "
                f"{self.code.name}: h/tw = {slenderness:.1f} exceeds {limit:.1f}"
            )

    def with_values(self, values: Any) -> "Member":
        """With other parameters, from a mapping or from the columns of a table of cases."""
        changes = {name: values[name] for name in self.parameters if name in values}
        return Member(self.code, self.parameters | changes)

    def formulas(self, suffix: str) -> dict[str, Any]:
        return resistance_formulas(self.code, suffix, "fr_n" in self.parameters)

    def nominal(self, name: str) -> Any:
        """The nominal value of a definition, such as "Mn"."""
        return _calculator(self.code, "fr_n" in self.parameters)(f"{name}_n", self.parameters)

    def zone(self, check: str) -> Any:
        """0 where a check is plastic, 1 where inelastic and 2 where elastic."""
        slenderness, plastic, elastic = (
            self.nominal(f"lambda{kind}_{check}") for kind in ("", "_p", "_r")
        )
        return np.where(slenderness <= plastic, 0, np.where(slenderness <= elastic, 1, 2))

    def region(self) -> Any:
        """Which of the nine regions governs. It is 1 wherever no check falls below Mpl."""
        moments = np.array([self.nominal(f"Mn_{check}") for check in CHECKS])
        regions = [3 * place + 1 + self.zone(check) for place, check in enumerate(CHECKS)]
        buckles = moments.min(axis=0) < self.nominal("Mpl")
        return np.where(buckles, np.choose(moments.argmin(axis=0), regions), 1)
