"""A bar that shows how far a command has come."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function of the part that is done. It shows nothing but on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)

    def show(done: float) -> None:
        bar.update(task, completed=done)
        if done > 0:  # until then the line is the compiler's, if it has anything to say
            bar.start()

    try:
        yield show
    finally:
        bar.stop()
