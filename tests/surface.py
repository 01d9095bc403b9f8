"""What programs may rely on: config keys, commands and flags, and functions. `python tests/surface.py` prints it."""

import argparse
import inspect
import json

import tfclusters
from tfclusters import cli, statistics, theory
from tfclusters.config import schema


def settings(rules, path=""):
    """Each key's types and choices."""
    found = {path: sorted(map(str, [*schema.kinds(rules), *rules.get("enum", [])]))} if path else {}
    for key, child in rules.get("properties", {}).items():
        found |= settings(child, f"{path}.{key}".lstrip("."))
    for key, mark in ("additionalProperties", ".*"), ("items", "[]"):
        if isinstance(rules.get(key), dict):
            found |= settings(rules[key], path + mark)
    return found


def commands(parser, name="tfclusters"):
    """Each command's flags and positional arguments."""
    found = {name: sorted(word for action in parser._actions for word in action.option_strings or [action.dest])}
    for action in (action for action in parser._actions if isinstance(action, argparse._SubParsersAction)):
        for word, child in action.choices.items():
            found |= commands(child, f"{name} {word}")
    return found


def functions():
    """Each public function's parameters, in order."""
    public = {f"theory.{name}": getattr(theory, name) for name in theory.__all__}
    public |= {name: getattr(tfclusters, name) for name in ("detect", "follow", "label_clusters", "load", "run")}
    public["statistics.feldman_cousins"] = statistics.feldman_cousins
    return {
        name: [str(each.replace(annotation=each.empty)) for each in inspect.signature(function).parameters.values()]
        for name, function in public.items()
    }


def surface():
    return {"settings": settings(schema.load()), "commands": commands(cli._parser()), "functions": functions()}


if __name__ == "__main__":
    parts = (
        f'"{kind}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in own.items())
        + "\n}"
        for kind, own in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
