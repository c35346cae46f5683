"""The summaries of the design tools' results."""

from typing import TYPE_CHECKING

from symrel.reporting import formats
from symrel.reporting.describe_methods import sampled_headline, variable_table
from symrel.reporting.summary import Fact, Summary

if TYPE_CHECKING:
    from symrel.design.solve import Solution


def solution(result: "Solution", summary: Summary) -> None:
    name, remark = formats.one_line(result.name, 40), ""
    if result.value_ci is not None:
        remark = "95% interval " + " to ".join(formats.number(end, 6) for end in result.value_ci)
    facts = [Fact("Solution", f"{name} = {formats.number(result.value, 6)}", remark)]
    if result.method != "form":
        facts.append(Fact("By FORM alone", f"{name} = {formats.number(result.form_value, 6)}"))
    facts.append(Fact("Target β", str(result.target)))
    facts += summary.facts if result.ci is None else sampled_headline(result)
    facts.append(Fact("Slope of β", formats.number(result.slope, 4), f"for each unit of {name}"))
    summary.heading = f"{summary.heading}, solved for a target"
    summary.facts[:] = facts
    summary.tables.append(variable_table(result))
