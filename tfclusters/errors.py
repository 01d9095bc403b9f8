"""The error that users see."""

from collections.abc import Iterable

_MOST_LISTED = 20


class InputError(ValueError):
    """A fault that the user can mend. Its message names the file or setting, and the remedy."""


def listed(names: Iterable[str]) -> str:
    """Names for a message, cut short if they are many."""
    names = sorted(names)
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
