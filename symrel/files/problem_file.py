"""Problem files: TOML, read as data."""

import tomllib
from collections.abc import Mapping
from typing import Any

from symrel import limits
from symrel.atomic import PathLike
from symrel.errors import InputError, brief, located, suggestion
from symrel.files.text import decode, read_bytes
from symrel.probability.distributions import Distribution, family_named
from symrel.problem import Problem

VERSION = 1
_KEYS = ("format", "title", "limit_state", "variables", "parameters", "definitions", "correlation")


def load(path: PathLike) -> Problem:
    """The problem in a TOML file."""
    with located(str(path)):
        text = decode(read_bytes(path, limits.PROBLEM_FILE_BYTES))
        try:
            content = tomllib.loads(text)
        except RecursionError:
            raise InputError("its tables or arrays nest too deeply") from None
        except ValueError as error:
            raise InputError(f"it is not valid TOML: {error}") from None
        return problem_from(content)


def problem_from(content: Mapping[str, Any]) -> Problem:
    """The problem that a parsed file describes."""
    if content.get("format", VERSION) != VERSION:
        raise InputError(f"format {brief(content['format'])} needs a newer symrel")
    for key in content.keys() - _KEYS:
        raise InputError(f"unknown key {brief(key)}{suggestion(key, _KEYS)}")
    if "limit_state" not in content:
        raise InputError("limit_state is missing; it must come before the first [table]")
    variables = {}
    for name, entry in _table(content, "variables").items():
        with located(f"variable {brief(name)}"):
            variables[name] = _distribution(entry)
    return Problem(
        content["limit_state"],
        variables,
        _table(content, "parameters"),
        definitions=_table(content, "definitions"),
        correlation=_correlation(_table(content, "correlation")),
        title=content.get("title", ""),
    )


def _table(content: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    table = content.get(key, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{key} must be a table, written [{key}]")
    return table


def _distribution(entry: Any) -> Distribution:
    if not isinstance(entry, Mapping) or "dist" not in entry:
        raise InputError('expected a table such as { dist = "normal", mean = 10, std = 1 }')
    return family_named(entry["dist"])(
        **{key: value for key, value in entry.items() if key != "dist"}
    )


def _correlation(table: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    pairs: dict[tuple[str, str], Any] = {}
    for first, partners in table.items():
        if not isinstance(partners, Mapping):
            raise InputError(f"correlation: write a pair as {first}.other = 0.5")
        pairs |= {(first, second): value for second, value in partners.items()}
    return pairs
