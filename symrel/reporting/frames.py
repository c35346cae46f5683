"""A result's tables as DataFrames."""

import dataclasses
from typing import Any

import pandas as pd

from symrel.errors import InputError, brief
from symrel.reporting.describe import describe
from symrel.targets import Target


def result_frame(result: Any, name: str | None) -> pd.DataFrame:
    summary = describe(result)
    tables = {table.key: table for table in summary.tables}
    name = summary.main if name is None else name
    if name == "summary":
        return pd.DataFrame([_single_values(result)])
    if not isinstance(name, str) or name not in tables:
        known = ", ".join(["summary", *tables])
        raise InputError(f"this result has no table {brief(name)}; it has {known}")
    columns, index = [column for column in tables[name].columns if column.key], None
    if tables[name].indexed:
        first = columns.pop(0)
        index = pd.Index(list(first.values), name=first.key)
    return pd.DataFrame({column.key: list(column.values) for column in columns}, index=index)


def _single_values(result: Any) -> dict[str, Any]:
    """The fields that fit in one row, under the names that a sweep gives them."""
    row: dict[str, Any] = {}
    for field in dataclasses.fields(result):
        name, value = field.name, getattr(result, field.name)
        if isinstance(value, str | int | float):
            row[name] = value
        elif name.endswith(("ci", "bounds")) and isinstance(value, tuple):
            row[f"{name}_low"], row[f"{name}_high"] = value
        elif isinstance(value, Target):
            row[name] = value.beta
    return row | {"warnings": "; ".join(getattr(result, "warnings", ()))}
