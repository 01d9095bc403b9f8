"""The error that users see, and the notes on their files that do not stop a run."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_LISTED = 20
_collectors: list[list[str]] = []


class InputError(ValueError):
    """A fault that the user can mend. Its message names the file or setting, and the remedy."""


def listed(names: Iterable[str], most: int = _MOST_LISTED) -> str:
    """Names for a message, cut short if they are many."""
    names = sorted(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def note(*sentences: str) -> None:
    """Say what was left out of a file, or assumed of it. The planner reads what jobs will, and collects these."""
    if _collectors:
        _collectors[-1].extend(each for each in sentences if each not in _collectors[-1])


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """The notes that are made within the block."""
    _collectors.append([])
    try:
        yield _collectors[-1]
    finally:
        _collectors.pop()
