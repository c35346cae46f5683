"""Arguments in kN and cm, from plain numbers, text such as "25 MPa", or Pint quantities."""

import functools
import math
import re
import reprlib
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import symrel as sr

_KSI = 0.6894757293168361
# For each base unit, the units that a plain number is most often in by mistake, with their sizes.
_USUAL: Mapping[str, Mapping[str, float]] = {
    "": {"%": 0.01},
    "cm": {"mm": 0.1, "m": 100.0},
    "cm^2": {"mm^2": 0.01, "m^2": 1e4},
    "kN": {"N": 1e-3, "MN": 1e3},
    "kN*cm": {"kN*m": 100.0, "N*mm": 1e-4},
    "kN/cm^2": {"MPa": 0.1, "GPa": 100.0, "ksi": _KSI, "psi": _KSI / 1000, "kPa": 1e-4, "Pa": 1e-7},
}
_TEXT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Pint would work out any arithmetic, such as 9**9**9, so it gets only names with small powers.
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_UNIT = re.compile(rf"{_FACTOR}(?:[*/]{_FACTOR}){{0,5}}")


@dataclass(frozen=True)
class Measure:
    """A kind of argument: its unit, and the range in which a plain number is plausible.

    A value that states its unit is trusted outside that range. It must always be positive, or
    zero if `zero` allows it.
    """

    unit: str
    low: float = 0.0
    high: float = math.inf
    _: KW_ONLY
    zero: bool = False

    def read(self, value: Any, name: str) -> float:
        """`value` in this unit, or an InputError that names the argument."""
        number, unit = _split(value, name)
        # Rounded, so that "30 MPa" is 3 and not a hair above a limit of 3.
        size = float(f"{number * self._size_of(unit, name):.14g}") if unit else number
        if not math.isfinite(size):
            raise sr.InputError(f"{name} must be a finite number, got {size}")
        if size < 0 or (size == 0 and not self.zero):
            least = "zero or more" if self.zero else "positive"
            raise sr.InputError(f"{name} must be {least}, got {number:g}")
        # A ratio has no unit to vouch for it.
        if size and not (unit and self.unit) and not self.low <= size <= self.high:
            raise sr.InputError(self._implausible(size, name))
        return size

    def around(self, resistance: float) -> "Measure":
        """For a load, which as a plain number must be of the order of the member's resistance."""
        # Narrow enough to catch kN·m for kN·cm, a factor of 100, on any member short of failure.
        low, high = (float(f"{resistance * ratio:.2g}") for ratio in (1 / 40, 40))
        return Measure(self.unit, low, high, zero=self.zero)

    def _size_of(self, unit: Any, name: str) -> float:
        if isinstance(unit, str):
            known = {self.unit: 1.0, **_USUAL.get(self.unit, {})}
            if (spelled := _spelled(unit)) in known:
                return known[spelled]
            unit = _parsed(unit, name)
        try:
            return float((1.0 * unit).to(self.unit).magnitude)
        except TypeError:  # Pint's errors of dimension are TypeErrors
            wanted = f"convert to {self.unit}" if self.unit else "be a plain ratio"
            raise sr.InputError(f"{name} must {wanted}, but is in {unit}") from None

    def _implausible(self, number: float, name: str) -> str:
        limit = f"below {self.low:g}" if number < self.low else f"above {self.high:g}"
        likely = [
            unit
            for unit, size in _USUAL.get(self.unit, {}).items()
            if self.low <= number * size <= self.high
        ]
        guess = f'; if it is in {likely[0]}, write "{number:g} {likely[0]}"' if likely else ""
        if not self.unit:
            return f"{name} cannot be {limit}, got {number:g}{guess}"
        return (
            f"{name} = {number:g} is implausible: a plain number is in {self.unit}, and is not "
            f'{limit}{guess}; to insist, write "{number:g} {self.unit}"'
        )


def _split(value: Any, name: str) -> tuple[float, Any]:
    """A value's number, and its unit as text or from Pint: None or "" if it states none."""
    try:
        if isinstance(value, str):
            if re.match(r"\s*[-+]?\d*,\d", value):
                raise sr.InputError(
                    f"{name}: write {reprlib.repr(value)} with a decimal point and no comma"
                )
            if len(value) < 100 and (match := _TEXT.fullmatch(value)):
                return float(match[1]), match[2]
        elif hasattr(value, "units") and hasattr(value, "magnitude"):
            if getattr(value.magnitude, "ndim", 0) == 0:
                return float(value.magnitude), value.units
        elif not isinstance(value, bool | bytes) and getattr(value, "ndim", 0) == 0:
            return float(value), None
    except sr.InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        pass
    if isinstance(value, sr.Distribution):
        raise sr.InputError(
            f"{name} is a nominal value; give a distribution with problem.replace(variables=...)"
        )
    raise sr.InputError(
        f'{name} must be one number, or text such as "25 MPa", got {reprlib.repr(value)}'
    )


def _spelled(unit: str) -> str:
    """A unit as Pint reads it, from the ways that engineers write it: cm2, cm², kNm, kN.m."""
    unit = unit.translate(str.maketrans("²³⁴⁶", "2346")).replace("**", "^")
    unit = re.sub(r"\s*([*/^])\s*", r"\1", unit)
    unit = re.sub(r"(?<=\w)[\s.·⋅-]+(?=[^\W\d])", "*", unit)
    unit = re.sub(r"\b([kM]?N|tf|kgf)([cm]?m)\b", r"\1*\2", unit)
    return re.sub(r"(?<=[^\W\d])(\d)", r"^\1", unit)


def _parsed(unit: str, name: str) -> Any:
    import pint

    try:
        if _UNIT.fullmatch(spelled := _spelled(unit)):
            return _registry().Unit(spelled)
    except (pint.PintError, ValueError):
        pass
    raise sr.InputError(f"{name}: unknown unit {reprlib.repr(unit)}")


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


STEEL_STRENGTH = Measure("kN/cm^2", 15, 120)
STEEL_MODULUS = Measure("kN/cm^2", 15_000, 23_000)
