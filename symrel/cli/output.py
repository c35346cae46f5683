"""What the subcommands print: results on stdout, warnings and progress on stderr."""

import contextlib
import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

_SECONDS_BEFORE_PROGRESS = 1.0


def printable(text: str) -> str:
    """Text from a file, without the control characters that could drive a terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda match: repr(match.group())[1:-1], text)


def print_json(content: Any) -> None:
    print(json.dumps(content, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback for (done, total) that shows a bar on a terminal, once a run proves long."""
    started, bar, task = None, None, None

    def update(done: int, total: int) -> None:
        nonlocal started, bar, task
        started = started or time.monotonic()
        if (
            bar is None
            and sys.stderr.isatty()
            and time.monotonic() - started > _SECONDS_BEFORE_PROGRESS
        ):
            from rich.console import Console
            from rich.progress import Progress

            bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
            task = bar.add_task(label, total=total)
        if bar is not None and task is not None:
            bar.update(task, completed=done, total=total)

    with contextlib.ExitStack() as stack:
        yield update
