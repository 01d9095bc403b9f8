"""The JSON schema of the declared settings. `python -m tfclusters.config.schema` prints it."""

import dataclasses
import functools
import json
import types
from collections.abc import Mapping
from typing import Any, Literal, Union, get_args, get_origin

from tfclusters.config.sections import Config
from tfclusters.data.records import Section, plain
from tfclusters.declaring import REQUIRED, Declaration

Schema = dict[str, Any]

_KINDS = {bool: "boolean", int: "integer", float: "number", str: "string", type(None): "null"}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def kinds(schema: Schema) -> list[str]:
    """The JSON types that a schema admits. Alternatives are a list in `type`, not `anyOf`."""
    stated = schema.get("type", [])
    return [stated] if isinstance(stated, str) else stated


def _named(rules: Mapping[str, Any], names: Mapping[str, str]) -> Schema:
    return {theirs: rules[ours] for ours, theirs in names.items() if ours in rules}


def _lengths(rules: Mapping[str, Any], of: str) -> Schema:
    return _named(rules, {"min_length": f"min{of}", "max_length": f"max{of}"})


def _one_of(members: list[Schema]) -> Schema:
    schema = {key: value for each in members for key, value in each.items()}
    schema["type"] = list(dict.fromkeys(kind for each in members for kind in kinds(each)))
    return schema | ({"enum": [*schema["enum"], None]} if "enum" in schema and "null" in schema["type"] else {})


def _of_type(kind: Any, rules: Mapping[str, Any]) -> Schema:
    origin, arguments = get_origin(kind), get_args(kind)
    inner = {key: rules[key] for key in (*_BOUNDS, "like", "sparse") if key in rules and "each" not in rules}
    if origin in (Union, types.UnionType):
        return _one_of([_of_type(each, rules) for each in arguments])
    if kind == Section or dataclasses.is_dataclass(kind):
        return of_section(rules.get("like", kind), rules.get("sparse", False))
    if origin is Literal:
        return {"type": "string" if isinstance(arguments[0], str) else "number", "enum": list(arguments)}
    if origin is dict:
        keys = {"propertyNames": {"pattern": rules["keys"]}} if "keys" in rules else {}
        values = _of_type(arguments[1], inner)
        return {"type": "object", "additionalProperties": values, **keys, **_lengths(rules, "Properties")}
    if origin in (list, tuple):
        no_empty_text = {"min_length": 1} if arguments[0] is str else {}
        items = _of_type(arguments[0], inner | rules.get("each", {}) | no_empty_text)
        fixed = {"min_length": len(arguments), "max_length": len(arguments)}
        return {
            "type": "array",
            "items": items,
            **_lengths(rules if origin is list or ... in arguments else fixed, "Items"),
        }
    if kind is str:
        return {"type": "string", **_lengths(rules, "Length"), **_named(rules, {"pattern": "pattern"})}
    limits = _named(rules, _BOUNDS) | ({"enum": list(rules["choices"])} if "choices" in rules else {})
    return {"type": _KINDS[kind], **(limits if kind in (int, float) else {})}


@functools.cache
def of_section(section: Any, sparse: bool = False) -> Schema:
    """The schema of a dataclass of settings. If it is `sparse`, no default is filled in."""
    properties, required = {}, []
    for field in dataclasses.fields(section):
        declared: Declaration = field.metadata["setting"]
        own = _of_type(field.type, declared.rules)
        if declared.written is None and "null" not in kinds(own):
            own = _one_of([own, {"type": "null"}])
        default = {} if sparse or declared.written is REQUIRED else {"default": plain(declared.written)}
        properties[field.name] = {"description": declared.meaning, **own, **default}
        required += [field.name] * (field.default is field.default_factory is REQUIRED)
    return {"type": "object", "additionalProperties": False, "required": required, "properties": properties}


def load() -> Schema:
    """That of a whole config."""
    return of_section(Config)


if __name__ == "__main__":
    print(json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **load()}, indent=2))
