"""Telling the user how a run is going, on standard error."""

import itertools
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def limited(most: int = 5) -> Callable[[str], None]:
    """A `say` for remarks that may be true of every shot."""
    counts = itertools.count()

    def remark(message: str) -> None:
        if (count := next(counts)) <= most:
            say(message if count < most else "more such remarks are left out")

    return remark


def tracked(items: Iterable[_Item], total: int, doing: str) -> Iterator[_Item]:
    """Counts the items in place on a terminal, and in at most ten lines of a log."""
    is_live = sys.stderr.isatty()
    due, shown = time.monotonic() + 0.5, 0
    for done, item in enumerate(items, 1):
        yield item
        if time.monotonic() >= due and (is_live or done - shown >= total / 10):
            line = f"{doing} {done} of {total}"
            print(
                f"{line}\x1b[K" if is_live else line, end="\r" if is_live else "\n", file=sys.stderr
            )
            due, shown = time.monotonic() + (0.2 if is_live else 2), done
    if is_live and shown:
        print("\x1b[K", end="", file=sys.stderr, flush=True)
