"""The lightest profile of a catalogue that reaches a target."""

from typing import TYPE_CHECKING, Any

import symrel as sr

from .._units import Measure
from . import catalogues
from .member import DEFAULT_CODE, Member, OutOfScope
from .model import beam
from .working import nominal_columns

if TYPE_CHECKING:
    import pandas as pd


def lightest(
    Lb: Any,
    beta: Any,
    *,
    Md: Any = None,
    Mgk: Any = None,
    Mqk: Any = None,
    code: str = DEFAULT_CODE,
    fy: Any = 34.5,
    Cb: Any = 1.0,
    E: Any = None,
    fr: Any = None,
    catalogue: Any = None,
    variables: Any = None,
    correlation: Any = None,
    **options: Any,
) -> "pd.Series":
    """The lightest profile that reaches `beta` under the fixed moment Md, or under Mgk and Mqk.

    The result has "profile", "mass", "slenderness", "Mn" and "region", then a row of `sweep`.
    `variables` and `correlation` are as for `Problem.replace`, the options as for
    `symrel.lightest`, and the other arguments as for `beam`.
    """
    import pandas as pd

    given = {"Md": Md, "Mgk": Mgk, "Mqk": Mqk}
    loads = {name: value for name, value in given.items() if value is not None}
    if not loads:
        raise sr.InputError("give the load: Md, or Mgk and Mqk")
    profiles, rows, outside = catalogues.catalogue(catalogue), [], {}
    for profile in profiles.values():
        try:
            member = Member.of(profile, Lb, code, fy, Cb, E, fr)
        except OutOfScope as error:
            outside[profile.name] = error
        else:
            rows.append({"profile": profile.name, "mass": profile.mass, **profile.parameters})
    if not rows:
        raise next(iter(outside.values()))
    cases = pd.DataFrame(rows)
    nominal = pd.DataFrame(nominal_columns(member.with_values(cases)))

    # The profile nearest the load stands for them all, so only a load that suits none is refused.
    total = sum(Measure("kN*cm", zero=True).read(each, name) for name, each in loads.items())
    nearest = cases["profile"].iloc[int((nominal["Mn"] - total).abs().argmin())]
    problem = beam(profiles[nearest], Lb, code=code, fy=fy, Cb=Cb, E=E, fr=fr, **loads)
    problem = problem.replace(variables=variables, correlation=correlation)
    found = sr.lightest(problem, cases.join(nominal), beta, labels=list(nominal.columns), **options)
    if lighter := [name for name in outside if profiles[name].mass < found["mass"]]:
        note = f"lighter profiles have webs outside the rules: {', '.join(lighter)}"
        found["warnings"] = "; ".join(filter(None, [found["warnings"], note]))
    return found.drop(list(profiles[nearest].parameters))
