"""Draws the figures of the pages named as arguments, or of all `PAGES`, by running their examples."""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1]
PAGES = (
    "plots",
    "targets",
    "solving",
    "sensitivities",
    "partial-factors",
    "loads",
    "resistance-factors",
    "calibration",
    "optimization",
)


def draw(page: str) -> None:
    text, namespace = (DOCS / f"{page}.md").read_text("utf-8"), {"__name__": page}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, namespace)
        elif language == "toml":
            Path(code.split()[1]).write_text(code, "utf-8")
    for figure in list(Path().glob("*.png")):
        shutil.move(figure, DOCS / "figures" / figure)
    plt.close("all")


if __name__ == "__main__":
    matplotlib.use("Agg")
    matplotlib.rcParams["savefig.dpi"] = 80
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS.parent / "examples", "examples")
        for name in sys.argv[1:] or PAGES:
            draw(name)
