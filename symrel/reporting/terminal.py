"""A result as text for the terminal."""

from symrel.methods.result import Result


def summary_text(result: Result) -> str:
    return f"{result.method}: pf = {result.pf:.4g}, beta = {result.beta:.4f}"
