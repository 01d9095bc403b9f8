"""How a setting is declared: once, as a field of a dataclass, with its type, meaning, default and range.

`config.schema` makes the JSON schema and the manual's tables from these. They are not pydantic's models, since
importing that would add 0.2 s to the start of every job.
"""

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

Part = TypeVar("Part")

REQUIRED: Any = dataclasses.MISSING


class Declaration(NamedTuple):
    """`written` is what a resolved config has where the user gave nothing, or `REQUIRED` if it then lacks the key."""

    meaning: str
    written: Any
    rules: Mapping[str, Any]


def _field(default: Any, declaration: Declaration) -> Any:
    if isinstance(default, list | dict):
        return dataclasses.field(default_factory=lambda: copy.deepcopy(default), metadata={"setting": declaration})
    return dataclasses.field(default=default, metadata={"setting": declaration})


def setting(meaning: str, default: Any = REQUIRED, **rules: Any) -> Any:
    """A setting, whose default is filled in and recorded.

    Parameters
    ----------
    ge, gt, le, lt
        Bounds on every number in it.
    choices
        The only numbers that a user may give, where code may use others. Otherwise its type is a `Literal`.
    each
        Other bounds, for the numbers in its lists.
    min_length, max_length, pattern
        Of the text, the list or the mapping.
    like
        The dataclass that declares the keys of a `Section`, which travels as it was written.
    sparse, keys
        For a mapping of those: that no default is filled in, and the pattern of its keys.
    """
    return _field(default, Declaration(meaning, default, rules))


def optional(meaning: str, default: Any = None, **rules: Any) -> Any:
    """A setting that stays out of the config if it is not given, since it applies to some entries only."""
    return _field(default, Declaration(meaning, REQUIRED, rules))


def deferred(meaning: str, default: Any, **rules: Any) -> Any:
    """A setting that is `null` if it is not given, since a preset may then decide it."""
    return _field(default, Declaration(meaning, None, rules))


def section(meaning: str, kind: type) -> Any:
    """Settings under one heading, all of which have defaults."""
    return dataclasses.field(default_factory=kind, metadata={"setting": Declaration(meaning, REQUIRED, {})})


def part_of(whole: Any, kind: type[Part], **others: Any) -> Part:
    """A record of those of a section's settings that `kind` has too, so that a job depends on no other."""
    names = (each.name for each in dataclasses.fields(kind) if hasattr(whole, each.name))  # type: ignore[arg-type]
    return kind(**{name: getattr(whole, name) for name in names} | others)
