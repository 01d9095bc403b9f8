"""Write the reference of all settings from the schemas: `python -m tfclusters.config.manual > config/README.md`."""

import json
from collections.abc import Iterator
from typing import Any

from tfclusters.config import schema
from tfclusters.config.checking import BOUND_NAMES

_INTRODUCTION = """\
<!-- Generated from workflow/schemas by `python -m tfclusters.config.manual > config/README.md`. -->

# Settings

A search needs only its strain. Everything else has a default.

```yaml
output: results/gw150914
detectors:
  H1: {strain: "data/H-H1_*.hdf5"}
  L1: {strain: "data/L-L1_*.hdf5"}
```

Run it with `tfclusters run FILE`, or with `snakemake --cores 2 --configfile FILE` in the checkout. Your file stands
alone: it inherits nothing from the demo.

| example | `tfclusters init --example` | what it searches |
|---|---|---|
| [config.yaml](config.yaml) | `demo` | simulated data; also what `snakemake` runs without a config |
| [files.yaml](files.yaml) | `files` | your own strain files |
| [gw150914.yaml](gw150914.yaml) | `gw150914` | open data around the first detection |
| [grb170817a.yaml](grb170817a.yaml) | `grb170817a` | open data at the time and place of a gamma-ray burst |
| [o3-day.yaml](o3-day.yaml) | `o3-day` | a day of open data from three detectors, blind, with injections |

Numbers may be written as `0.001`, `1e-3` or `1/32`. A list of one entry needs no brackets. A key that is unknown, or
set twice, is an error. `tfclusters` also reads a file saved as UTF-16 or indented with tabs, which
`snakemake --configfile` refuses before the workflow sees it.
"""
_LISTED_ELSEWHERE = ("training.populations",)
_KIND_NAMES = {"string": "text", "boolean": "true, false", "array": "list", "object": "mapping"}


def _shown(value: Any) -> str:
    return json.dumps(value).replace('"', "")


def _values(node: schema.Schema) -> str:
    if "enum" in node:
        return ", ".join(f"`{_shown(each)}`" for each in node["enum"])
    names = " or ".join(_KIND_NAMES.get(kind, kind) for kind in schema.kinds(node))
    bounds = [f"{word} {node[bound]:g}" for bound, word in BOUND_NAMES.items() if bound in node]
    return ", ".join([names, *bounds])


def _inner(node: schema.Schema, path: str) -> tuple[schema.Schema, str] | None:
    """The settings inside this one, if it has any, and the path to them."""
    places = [(node, path), (node.get("items"), f"{path}[]"), (node.get("additionalProperties"), f"{path}.<name>")]
    return next(((child, name) for child, name in places if isinstance(child, dict) and "properties" in child), None)


def _sections(node: schema.Schema, path: str, description: str) -> Iterator[str]:
    rows, nested = [], []
    for key, child in node["properties"].items():
        text = " ".join(child.get("description", "").split())
        inner = _inner(child, f"{path}.{key}".lstrip("."))
        if inner and f"{path}.{key}" not in _LISTED_ELSEWHERE:
            default = f" Default: `{_shown(child['default'])}`." if child.get("default") else ""
            nested.append((*inner, text + default))
            continue
        default = f"`{_shown(child['default'])}`" if "default" in child else ""
        cells = [f"`{key}`", _values(child), "required" if key in node.get("required", []) else default, text]
        rows.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |\n")
    heading = f"{'###' if '.' in path.removesuffix('.<name>') else '##'} `{path}`" if path else "## The run"
    table = "| setting | values | default | meaning |\n|---|---|---|---|\n" + "".join(rows)
    yield "\n\n".join(filter(None, [heading, description, table]))
    for section in nested:
        yield from _sections(*section)


def text() -> str:
    """The whole page, in Markdown."""
    return "\n".join([_INTRODUCTION, *_sections(schema.load(), "", "")])


if __name__ == "__main__":
    print(text(), end="")
