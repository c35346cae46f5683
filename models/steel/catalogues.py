"""Tables of profiles: the 51 Açominas W shapes, or a user's own."""

import csv
import difflib
import functools
import math
import os
import re
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from importlib import resources
from typing import TYPE_CHECKING, Any

import symrel as sr

from .._units import Measure
from .profiles import MEASURES, Profile, profile_from

if TYPE_CHECKING:
    import pandas as pd

UNBRACED_LENGTH = Measure("cm", 10, 2000, zero=True)
_COLUMNS = {name.lower(): name for name in ("name", "d_flat", *MEASURES)} | {
    "profile": "name",
    "a": "Ag",
    "sx": "Wx",
    "j": "It",
}
# A heading is a name and perhaps a unit: "d", "d_mm", "d (mm)", "Ix [cm4]" or "mass_kg_m".
_HEADING = re.compile(r"(d_flat|[a-z]+)(?:[_\s]*[(\[](.+)[)\]]|_(.+))?", re.IGNORECASE)


def _key(name: str) -> str:
    """The same for "W360x44.0", "w360X44" and "W 360 x 44,0"."""
    plain = re.sub(r"[\s_-]", "", name).lower().replace(",", ".").replace("×", "x")
    return re.sub(r"\.0+(?!\d)", "", plain)


class Catalogue(Mapping[str, Profile]):
    """Profiles by name, whatever its letter case, spaces and decimal mark."""

    def __init__(self, profiles: Iterable[Profile]) -> None:
        self._profiles: dict[str, Profile] = {}
        for profile in profiles:
            if _key(profile.name) in self._profiles:
                raise sr.InputError(f"two profiles are named {reprlib.repr(profile.name)}")
            self._profiles[_key(profile.name)] = profile
        if not self._profiles:
            raise sr.InputError("the catalogue has no profiles")

    def __getitem__(self, name: str) -> Profile:
        if _key(str(name)) not in self._profiles:
            raise KeyError(name)
        return self._profiles[_key(str(name))]

    def __iter__(self) -> Iterator[str]:
        return (profile.name for profile in self._profiles.values())

    def __len__(self) -> int:
        return len(self._profiles)

    def __repr__(self) -> str:
        return f"<Catalogue of {len(self)} profiles>"

    def cases(self, Lb: Iterable[Any] | None = None) -> "pd.DataFrame":
        """A table for `sweep` on a `steel.beam`: each profile, at each length if any are given."""
        import pandas as pd

        rows = [{"profile": each.name, **each.parameters} for each in self.values()]
        if Lb is None:
            return pd.DataFrame(rows)
        return pd.DataFrame(rows).merge(pd.DataFrame({"Lb": lengths(Lb)}), how="cross")


def lengths(Lb: Any) -> list[float]:
    """Unbraced lengths in cm. Plain numbers share a unit, so the longest vouches for the rest."""
    single = isinstance(Lb, str) or not hasattr(getattr(Lb, "magnitude", Lb), "__iter__")
    given = [Lb] if single else list(Lb)
    if not given:
        raise sr.InputError("Lb has no lengths")
    sizes = [Measure("cm", zero=True).read(each, "Lb") for each in given]
    UNBRACED_LENGTH.read(given[sizes.index(max(sizes))], "Lb")
    return sizes


def catalogue(source: Any = None) -> Catalogue:
    """The 51 Açominas W profiles, or those of a CSV or xlsx file, a DataFrame or a list.

    A table needs the columns name, d, bf, tf and tw. It may have R (or d_flat, the depth between
    the fillets), mass, and the properties of `Profile`; other columns are ignored. A heading may
    state a unit, as "d_mm" or "d (mm)". A list holds profiles, or names of Açominas ones.
    """
    if source is None:
        return _acominas()
    if isinstance(source, Catalogue):
        return source
    if isinstance(source, str | os.PathLike):
        table = sr.read_table(source)
        try:
            return catalogue(table)
        except sr.InputError as error:
            raise sr.InputError(f"{source}: {error}") from None
    if hasattr(source, "columns"):
        cells = source.astype(object).where(source.notna(), None)
        return _from_rows(list(source.columns), cells.to_numpy())
    if isinstance(source, list | tuple):
        return Catalogue(find_profile(each) for each in source)
    raise sr.InputError(
        f"a catalogue is a file, a DataFrame or a list of profiles, got {reprlib.repr(source)}"
    )


@functools.cache
def _acominas() -> Catalogue:
    text = resources.files(__package__).joinpath("acominas_w.csv").read_text("utf-8")
    headings, *rows = csv.reader(text.splitlines())
    return _from_rows(headings, rows)


def _from_rows(headings: list[Any], rows: Iterable[Any]) -> Catalogue:
    columns: dict[str, tuple[int, str]] = {}
    for place, heading in enumerate(headings):
        match = _HEADING.fullmatch(str(heading).strip())
        if match and (name := _COLUMNS.get(match[1].lower())):
            if name in columns:
                raise sr.InputError(
                    f"the columns '{headings[columns[name][0]]}' and '{heading}' both give {name}"
                )
            columns[name] = place, (match[2] or match[3] or "").replace("_", "/")
    if missing := [name for name in ("name", "d", "bf", "tf", "tw") if name not in columns]:
        raise sr.InputError(f"the catalogue has no column for {', '.join(missing)}")
    profiles = []
    for number, row in enumerate(rows, 1):
        values = {
            name: f"{row[place]} {unit}" if unit and name != "name" else row[place]
            for name, (place, unit) in columns.items()
            if row[place] not in (None, "")
        }
        try:
            profiles.append(profile_from(_with_fillet(values)))
        except sr.InputError as error:
            raise sr.InputError(f"profile {values.get('name', number)}: {error}") from None
    return Catalogue(profiles)


def _with_fillet(values: dict[str, Any]) -> dict[str, Any]:
    """The values with R in place of d_flat."""
    flat = values.pop("d_flat", None)
    if flat is None or "R" in values or not {"d", "tf"} <= values.keys():
        return values
    d, tf, h = (
        MEASURES[name].read(values[name], name) if name in values else 0.0
        for name in ("d", "tf", "h")
    )
    radius = ((h or d - 2 * tf) - Measure("cm").read(flat, "d_flat")) / 2
    if radius < -1e-9:
        raise sr.InputError("d_flat exceeds the depth between the flanges")
    return values | {"R": f"{abs(radius):.9f} cm"}


def find_profile(profile: Any, source: Any = None) -> Profile:
    """A profile from itself, its dimensions, or its name in a catalogue."""
    if isinstance(profile, Profile):
        return profile
    if isinstance(profile, Mapping):
        return profile_from(profile)
    if not isinstance(profile, str):
        raise sr.InputError(
            f'profile must be a name such as "W360x44.0", or dimensions, got {reprlib.repr(profile)}'
        )
    profiles = catalogue(source)
    if profile in profiles:
        return profiles[profile]
    nearest = sorted(profiles, key=lambda name: _distance(_key(name), _key(profile[:100])))[:3]
    raise sr.InputError(
        f"the catalogue has no profile {reprlib.repr(profile)}; the nearest are {', '.join(nearest)}"
    )


def _distance(first: str, second: str) -> tuple[list[float], float]:
    """Between two names: by their depths, then their masses, then their letters."""
    sizes = (map(float, re.findall(r"\d+\.?\d*", name)) for name in (first, second))
    gaps = [abs(a - b) for a, b in zip(*sizes, strict=False)]
    return gaps or [math.inf], -difflib.SequenceMatcher(None, first, second).ratio()
