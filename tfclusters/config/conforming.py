"""The types and defaults that the schema gives to a config."""

import copy
import datetime
import math
import re
from collections.abc import Mapping
from typing import Any

from tfclusters.config.schema import Schema, kinds

_INTEGER = re.compile(r"[+-]?\d{1,30}|[+-]?\d{1,3}(_\d{3}){1,9}", re.ASCII)
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_FRACTION = re.compile(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})", re.ASCII)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def _number(text: str) -> int | float | None:
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if _INTEGER.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    if fraction := _FRACTION.fullmatch(text):  # resolutions are spoken of as 1/32
        return int(fraction[1]) / int(fraction[2])
    return None


def _scalar(value: Any, schema: Schema) -> Any:
    allowed = kinds(schema)
    only_text = "string" in allowed and not {"number", "integer"} & set(allowed)
    if isinstance(value, datetime.date):  # Snakemake's own reader makes these
        value = value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str):
        choices = [each for each in schema.get("enum", []) if isinstance(each, str)]
        value = {choice.lower(): choice for choice in choices}.get(value.lower(), value)
        if "boolean" in allowed and value.lower() in _BOOLEANS:
            return _BOOLEANS[value.lower()]
        if not only_text and (number := _number(value)) is not None:
            value = number
    if isinstance(value, int | float) and not isinstance(value, bool):
        if only_text:
            return str(value)
        if value == int(value) and ("integer" in allowed or "enum" in schema):
            return int(value)
    return value


def _listed(value: Any, schema: Schema) -> Any:
    """A list of one entry needs no brackets."""
    wanted = set(kinds(schema)) - {"null"} == {"array"}
    return [value] if wanted and value is not None and not isinstance(value, list | tuple) else value


def _mapping(value: Mapping[Any, Any], schema: Schema) -> dict[str, Any]:
    properties = schema.get("properties", {})
    given = {str(key): each for key, each in value.items()}
    filled = {}
    for key, child in properties.items():
        if key in given and given[key] is None and "default" not in child and "null" in kinds(child):
            del given[key]  # as if it were left out
        elif key in given:
            filled[key] = conform(_listed(given.pop(key), child), child)
        elif "default" in child:
            filled[key] = conform(copy.deepcopy(child["default"]), child)
        elif kinds(child) == ["object"] and not child.get("required") and key not in schema.get("required", []):
            filled[key] = conform({}, child)
    return filled | {key: conform(each, schema.get("additionalProperties") or {}) for key, each in given.items()}


def conform(value: Any, schema: Schema) -> Any:
    """Give `value` the types that the schema asks for, and its defaults. What does not fit is left for the checks."""
    allowed = kinds(schema)
    if value is None and "null" not in allowed:  # a heading whose lines are all commented out
        value = {"object": {}, "array": []}.get(allowed[0]) if len(allowed) == 1 else None
    if isinstance(value, Mapping):
        return _mapping(value, schema)
    if isinstance(value, list | tuple):
        return [conform(each, schema.get("items", {})) for each in value]
    return _scalar(value, schema)
