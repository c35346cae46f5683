"""The nominal resistance of a beam, with its working."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .bending import CHECKS
from .catalogues import find_profile, lengths
from .member import DEFAULT_CODE, RESISTANCE_FACTOR, Member

if TYPE_CHECKING:
    import pandas as pd

_ZONES = ("plastic", "inelastic", "elastic")
_BUCKLING = ("lateral-torsional", "web", "flange")


def region_name(region: int) -> str:
    check, zone = divmod(region - 1, 3)
    return f"{_ZONES[zone]} {_BUCKLING[check]} buckling" if zone else "plastic moment"


@dataclass(frozen=True, kw_only=True)
class Check:
    """One buckling check. Moments are in kN·cm."""

    slenderness: float
    lambda_p: float
    lambda_r: float
    Mpl: float
    Mr: float
    # None for the web, which has none in these rules, and for a beam braced throughout.
    Mcr: float | None
    Mn: float
    zone: str


@dataclass(frozen=True, kw_only=True)
class Resistance:
    """The nominal moment `Mn` and the design moment `Md = phi Mn`, in kN·cm. Print it for a table."""

    profile: str
    code: str
    Lb: float
    Cb: float
    phi: float
    Mn: float
    Md: float
    region: int
    # The code's limit on Mn as a multiple of Wx fy, in kN·cm, if it has one.
    cap: float | None
    # By "FLT" (lateral-torsional), "FLA" (web) and "FLM" (flange).
    checks: Mapping[str, Check]

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        lines = [
            f"{self.profile}, {self.code}, Lb = {self.Lb:g}, Cb = {self.Cb:g} (kN, cm)",
            f"{'':3}{'λ':>8}{'λp':>8}{'λr':>8}{'Mpl':>12}{'Mr':>12}{'Mcr':>13}{'Mn':>12}",
        ]
        for name, check in self.checks.items():
            critical = "-" if check.Mcr is None else f"{check.Mcr:.2f}"
            lines.append(
                f"{name}{check.slenderness:8.2f}{check.lambda_p:8.2f}{check.lambda_r:8.2f}"
                f"{check.Mpl:12.2f}{check.Mr:12.2f} {critical:>12}{check.Mn:12.2f}  {check.zone}"
            )
        capped = ", cut to the code's cap" if self.Mn == self.cap else ""
        lines.append(
            f"Mn = {self.Mn:.2f}: region {self.region}, {region_name(self.region)}{capped}"
        )
        lines.append(f"Md = {self.phi:.4g} Mn = {self.Md:.2f}")
        return "\n".join(lines)


def resistance(
    profile: Any,
    Lb: Any,
    *,
    code: str = DEFAULT_CODE,
    fy: Any = 34.5,
    Cb: Any = 1.0,
    phi: Any = None,
    E: Any = None,
    fr: Any = None,
    catalogue: Any = None,
) -> Resistance:
    """The nominal resistance, each check behind it and the region. Arguments are as for `beam`."""
    section = find_profile(profile, catalogue)
    member = Member.of(section, Lb, code, fy, Cb, E, fr)
    rules, Mn = member.code, float(member.nominal("Mn"))
    factor = RESISTANCE_FACTOR.read(rules.phi if phi is None else phi, "phi")
    first_yield = float(member.nominal("Mr_FLA"))
    cap = None if rules.cap is None else rules.cap * first_yield
    return Resistance(
        profile=section.name,
        code=rules.name,
        Lb=member.parameters["Lb"],
        Cb=member.parameters["Cb"],
        phi=factor,
        Mn=Mn,
        Md=factor * Mn,
        region=int(member.region()),
        cap=Mn if cap and math.isclose(cap, Mn) else cap,
        checks={name: _check(member, name) for name in CHECKS},
    )


def _check(member: Member, check: str) -> Check:
    def value(name: str) -> float:
        return float(member.nominal(f"{name}_{check}"))

    plastic = float(member.nominal("Mpl"))
    return Check(
        slenderness=value("lambda"),
        lambda_p=value("lambda_p"),
        lambda_r=value("lambda_r"),
        Mpl=plastic,
        Mr=value("Mr"),
        Mcr=value("Mcr") if check != "FLA" and value("lambda") else None,
        Mn=min(value("Mn"), plastic),
        zone=_ZONES[member.zone(check)],
    )


def resistance_curve(
    profile: Any,
    Lb: Any = None,
    *,
    code: str = DEFAULT_CODE,
    fy: Any = 34.5,
    Cb: Any = 1.0,
    E: Any = None,
    fr: Any = None,
    catalogue: Any = None,
) -> "pd.DataFrame":
    """The columns Lb, slenderness, Mn and region, by default at 301 lengths up to 1.5 λr ry."""
    import pandas as pd

    member = Member.of(find_profile(profile, catalogue), 0, code, fy, Cb, E, fr)
    spans = np.linspace(0, longest(member), 301) if Lb is None else np.array(lengths(Lb))
    return pd.DataFrame({"Lb": spans, **nominal_columns(member.with_values({"Lb": spans}))})


def longest(member: Member) -> Any:
    """The length that ends the study's curves, well inside the elastic region."""
    return 1.5 * member.nominal("lambda_r_FLT") * member.nominal("ry")


def nominal_columns(member: Member) -> dict[str, Any]:
    return {
        "slenderness": member.nominal("lambda_FLT"),
        "Mn": member.nominal("Mn"),
        "region": member.region(),
    }
