"""Progress of long work. Nothing is shown unless the caller asks, with `show_progress`."""

import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Timer
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")
ProgressCallback = Callable[[float | None, str], None]

_display: ContextVar["Progress | None"] = ContextVar("display", default=None)
_QUIET_SECONDS = 0.4


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars for the work inside the block, if standard error is a terminal.

    Work that ends within a moment shows nothing, and the bars vanish when the block ends.

    Returns
    -------
    context manager

    Examples
    --------
    >>> from linearize import decide, generate, grid, show_progress
    >>> with show_progress():
    ...     decide(generate(grid(5, 5), "planted")).linearizable
    True
    """
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        TimeElapsedColumn(),
        TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    token = _display.set(display)
    delayed_start = Timer(_QUIET_SECONDS, display.start)  # quick jobs leave the terminal alone
    delayed_start.start()
    try:
        yield
    finally:
        delayed_start.cancel()
        delayed_start.join()
        _display.reset(token)
        if display.live.is_started:
            display.stop()


@contextmanager
def stage(description: str) -> Iterator[ProgressCallback]:
    """One bar. Call the yielded function with the fraction done (None if unknown) and a note."""
    display = _display.get()
    if display is None:
        yield lambda done, note: None
        return
    task = display.add_task(description, total=None, note="")

    def report(done: float | None, note: str) -> None:
        display.update(task, total=None if done is None else 1, completed=done, note=note)

    try:
        yield report
    finally:
        display.remove_task(task)


def track(items: Collection[T], description: str) -> Iterator[T]:
    """Iterate over `items` under a bar."""
    with stage(description) as report:
        shown = 0.0
        for done, item in enumerate(items):
            if (now := time.monotonic()) > shown + 0.1:
                report(done / len(items), "")
                shown = now
            yield item
