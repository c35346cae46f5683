"""Draws the figures of docs/plots.md by running that page's examples."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib

HERE = Path(__file__).resolve().parent


def main() -> None:
    matplotlib.use("Agg")
    matplotlib.rcParams["savefig.dpi"] = 80
    page = (HERE.parent / "plots.md").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(HERE.parents[1] / "examples", "examples")
        exec("".join(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)), {})
        for figure in Path().glob("*.png"):
            shutil.copy(figure, HERE)


if __name__ == "__main__":
    main()
