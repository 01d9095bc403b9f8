"""A cache that goes when its owner does."""

import functools
from collections.abc import Callable, Hashable
from typing import TypeVar

Owner = TypeVar("Owner")
Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def keeps_last(count: int) -> Callable[[Callable[[Owner, Key], Value]], Callable[[Owner, Key], Value]]:
    """For a method of one argument. Each instance keeps the results that it used last.

    An `lru_cache` of the bound method would be a cycle, whose arrays stay until Python next looks for garbage.
    """

    def decorate(method: Callable[[Owner, Key], Value]) -> Callable[[Owner, Key], Value]:
        name = f"_kept_{method.__qualname__}"

        @functools.wraps(method)
        def cached(owner: Owner, key: Key) -> Value:
            kept: dict[Key, Value] = vars(owner).setdefault(name, {})
            kept[key] = kept.pop(key) if key in kept else method(owner, key)
            if len(kept) > count:
                del kept[next(iter(kept))]
            return kept[key]

        return cached

    return decorate
