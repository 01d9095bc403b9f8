"""The config's `columns`, with which a user settles a doubt about a table without editing it."""

import os
from collections.abc import Mapping
from pathlib import PurePath

#: For each quantity, such as `time`, its column's title with any unit in brackets; or None to leave it unread.
Choices = Mapping[str, str | None]

_declared: dict[str, Choices] = {}


def declare(by_file: Mapping[str, Choices]) -> None:
    """Use these for every table that this process reads from now on. The planner and each job start with this."""
    _declared.clear()
    _declared.update(by_file)


def names(pattern: str, path: str | PurePath) -> bool:
    """Whether a key of `columns` stands for a file. It is the end of the file's path, and may be a glob."""
    parts = [part for part in PurePath(os.path.expanduser(pattern)).parts if part != ".."]
    whole = PurePath(os.path.abspath(path))
    return bool(parts) and (list(whole.parts[-len(parts) :]) == parts or whole.match(str(PurePath(*parts))))


def of(path: str | PurePath) -> Choices:
    """What the config says of a file."""
    return {key: title for pattern, own in _declared.items() if names(pattern, path) for key, title in own.items()}


def version(path: str) -> tuple[object, ...]:
    """What changes whenever the reading of a file may, for a cache."""
    return (os.path.exists(path) and os.stat(path).st_mtime_ns, *of(path).items())


def lines(path: str | PurePath, changes: Choices) -> str:
    """The lines of config that would add `changes` to those of a file."""
    import yaml

    pattern = next((each for each in reversed(_declared) if names(each, path)), PurePath(path).name)
    entry = {"columns": {pattern: {**_declared.get(pattern, {}), **changes}}}
    return yaml.safe_dump(entry, default_flow_style=None, sort_keys=False, allow_unicode=True, width=10**6).strip()
