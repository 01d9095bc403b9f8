"""Dataclasses and named tuples to JSON values, and back by their type annotations.

The Snakefile imports this in every job, so it uses no library, and numpy only once it meets an array.
"""

import dataclasses
import functools
import json
import types
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

Record = TypeVar("Record")
#: A part of the config as it was written and checked, for a `from_section` to interpret.
Section = Mapping[str, Any]
#: What a cell of a table holds.
Cell = float | int | str | bool | None

_SCALARS = frozenset({str, int, float, bool, type(None)})
_Converter = Callable[[Any], Any] | None  # None where JSON's own value will do


def field_names(kind: object) -> tuple[str, ...]:
    """The fields of a kind of record, in order. Other types have none."""
    if dataclasses.is_dataclass(kind):
        return tuple(each.name for each in dataclasses.fields(kind))
    return tuple(getattr(kind, "_fields", ()))


def plain(value: Any) -> Any:
    """`value` as dictionaries, lists and scalars."""
    if type(value) in _SCALARS:
        return value
    if names := field_names(type(value)):
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [each if type(each) in _SCALARS else plain(each) for each in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


def _record(kind: Any) -> _Converter:
    hints = typing.get_type_hints(kind, include_extras=True)
    fields = {name: _converter(hints[name]) or (lambda value: value) for name in field_names(kind)}
    return lambda data: kind(**{name: convert(data[name]) for name, convert in fields.items() if name in data})


def _one_of(members: tuple[Any, ...]) -> _Converter:
    """Records in a union are told apart by the literal values of their field `kind`."""
    members = tuple(each for each in members if each is not type(None))
    if len(members) == 1:
        convert = _converter(members[0])
        return convert and (lambda data: None if data is None else convert(data))
    by_kind = {
        name: _record(each)
        for each in members
        if field_names(each)
        for name in get_args(typing.get_type_hints(each)["kind"])
    }
    return (lambda data: data and by_kind[data["kind"]](data)) if by_kind else None  # type: ignore[misc]


def _array(kind: Any, shape: tuple[int, ...] | None) -> _Converter:
    import numpy as np

    [dtype] = get_args(get_args(kind)[-1]) if get_origin(kind) is np.ndarray else get_args(kind)
    return lambda data: np.array(data, dtype).reshape(shape or np.shape(data))


@functools.cache
def _converter(kind: Any) -> _Converter:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:  # an array and its shape
        return _array(*arguments)
    if getattr(origin, "__name__", "").lower() == "ndarray":
        return _array(kind, None)
    if origin in (Union, types.UnionType):
        return _one_of(arguments)
    if origin is tuple:
        return tuple
    if isinstance(origin, type) and arguments and (convert := _converter(arguments[-1])):
        if issubclass(origin, Mapping):
            return lambda data: {key: convert(each) for key, each in data.items()}
        return lambda data: [convert(each) for each in data]
    return _record(kind) if field_names(kind) else None


def build(kind: type[Record], data: object) -> Record:
    """Undo `plain`. Fields that the data lacks take their defaults."""
    convert = _converter(kind)  # type: ignore[arg-type]
    return typing.cast(Record, convert(data) if convert else data)


def dumps(value: object, indent: int | None = None) -> str:
    """`value` as JSON, which has no NaN or infinity."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def loads(kind: type[Record], text: str | bytes) -> Record:
    """Undo `dumps`."""
    return build(kind, json.loads(text))
