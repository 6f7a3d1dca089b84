"""The terminal: tables, progress and Ctrl-C."""

from __future__ import annotations

import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from commonwatt.results.wording import percent_at_most

if TYPE_CHECKING:
    from commonwatt.planning.run import Progress

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 5.0
_WIDTH_WHEN_PIPED = 200


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def say(text: str = "") -> None:
    print(printable(text))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> None:
    """The first `text_columns` are aligned left, and the rest right. Cells are never read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for number, header in enumerate(headers):
        table.add_column(Text(printable(header)), justify="left" if number < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else _WIDTH_WHEN_PIPED).print(table)


@contextmanager
def watching() -> Iterator[tuple[Callable[[Progress], None], threading.Event]]:
    """A progress callback and a cancel signal for a long call. A first Ctrl-C sets the signal; a second quits."""
    cancel, line = threading.Event(), _ProgressLine()

    def interrupt(*_: object) -> None:
        if cancel.is_set():
            raise KeyboardInterrupt
        cancel.set()
        os.write(2, b"\nStopping with the best plan so far. Press Ctrl-C again to quit.\n")

    owns_signals = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, interrupt) if owns_signals else None
    try:
        with _solver_output_to_stderr(), _every_second(line.draw):
            yield line.show, cancel
    finally:
        line.clear()
        if owns_signals:
            signal.signal(signal.SIGINT, previous)


@contextmanager
def _every_second(action: Callable[[], None]) -> Iterator[None]:
    """By a timer signal, where one is free: beside a thread, workers could not be forked."""
    is_main = threading.current_thread() is threading.main_thread()
    if sys.platform == "win32" or not is_main or signal.getsignal(signal.SIGALRM) != signal.SIG_DFL:
        yield
        return

    def tick(*_: object) -> None:
        with suppress(RuntimeError, OSError):  # It may land in the middle of another write.
            action()

    signal.signal(signal.SIGALRM, tick)
    signal.setitimer(signal.ITIMER_REAL, _QUIET_SECONDS, 1.0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


@contextmanager
def _solver_output_to_stderr() -> Iterator[None]:
    """A verbose solver or a talkative plugin must not spoil `--json`."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


class _ProgressLine:
    """One line that is rewritten on a terminal, and a new line now and then in a log."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        is_wanted = os.environ.get("COMMONWATT_PROGRESS") != "0"
        self._next = self._started + (_QUIET_SECONDS if is_wanted else float("inf"))
        self._stage, self._cost, self._gap = "starting", "", ""
        self._drawn = False

    def show(self, progress: Progress) -> None:
        if progress.stage.rpartition(": ")[0] != self._stage.rpartition(": ")[0]:
            self._cost = self._gap = ""  # they were another plan's, or the baseline's
        self._stage = progress.stage + (f" ({progress.done:,} of {progress.total:,} done)" if progress.total else "")
        if progress.gap is not None:
            self._gap = f", gap {percent_at_most(progress.gap)}" if math.isfinite(progress.gap) else ""
        if progress.cost is not None:
            self._cost = f", best cost {progress.cost:,.2f}"
        self.draw()

    def draw(self) -> None:
        now = time.monotonic()
        if now < self._next:
            return
        text = printable(f"[{now - self._started:.0f} s] {self._stage}{self._cost}{self._gap}")
        self._drawn = sys.stderr.isatty()
        print(f"\x1b[K{text}\r" if self._drawn else f"{text}\n", end="", file=sys.stderr, flush=True)
        self._next = now + (0.1 if self._drawn else _SECONDS_BETWEEN_LINES)

    def clear(self) -> None:
        if self._drawn:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
