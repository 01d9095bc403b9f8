"""Read YAML as people write it.

Values stay text here, and the schema gives them their types. YAML's own rules would make `1e-3` a string, the
folder `2019_04` a number and `010` eight.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from tfclusters.data.formats.text import read_text
from tfclusters.errors import InputError

_MERGE = "tag:yaml.org,2002:merge"
_CODE_FENCE = re.compile(r"^```.*", re.MULTILINE)  # copied from a web page with the settings
_MAXIMUM_BYTES = 50_000_000
_MAXIMUM_VALUES = 2_000_000


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _MERGE:
                if key.value in lines:
                    problem = f"`{key.value}` is also set on line {lines[key.value]}; keep one of the two"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                lines[key.value] = key.start_mark.line + 1
        # Merging rewrites the node, and an anchored node may be read again.
        return super().construct_mapping(yaml.MappingNode(node.tag, list(node.value), node.start_mark), deep)


_Loader.add_implicit_resolver("tag:yaml.org,2002:null", re.compile(r"^(?:~|null|Null|NULL|)$"), ["~", "n", "N", ""])
_Loader.add_implicit_resolver(_MERGE, re.compile(r"^<<$"), ["<"])


def _with_spaces(text: str, name: str) -> str:
    """Replace the tabs and no-break spaces that YAML forbids, where their meaning is certain."""
    lines = text.replace("\N{NO-BREAK SPACE}", " ").split("\n")
    indents = {
        number: line[: len(line) - len(line.lstrip(" \t"))]
        for number, line in enumerate(lines, 1)
        if line.strip() and not line.lstrip().startswith("#")
    }
    tabbed = [number for number, indent in indents.items() if "\t" in indent]
    spaced = [number for number, indent in indents.items() if indent.startswith(" ")]
    if tabbed and spaced:
        raise InputError(
            f"{name}: line {tabbed[0]} is indented with a tab and line {spaced[0]} with spaces, so the nesting "
            "depends on the width of a tab. Indent with spaces only."
        )
    return "\n".join(line.replace("\t", "    ") for line in lines)


def _check_size(content: Any, name: str) -> None:
    # Aliases let a small file stand for a huge or endless one.
    pending, seen = [content], 0
    while pending:
        value = pending.pop()
        if isinstance(value, dict | list):
            seen += len(value)
            pending.extend(value.values() if isinstance(value, dict) else value)
        if seen > _MAXIMUM_VALUES:
            raise InputError(f"{name} expands to over {_MAXIMUM_VALUES:,} values. Check its `*` aliases.")


def parse(text: str, name: str) -> Any:
    """Parse YAML or JSON into mappings, lists, text and None. Messages call it `name`."""
    text = _with_spaces(_CODE_FENCE.sub("", text), name)
    try:
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f", line {mark.line + 1}" if mark else ""
        problem = f"{error.context}, {error.problem}" if error.context else error.problem
        advice = " Check the indentation, and put quotes around a value that holds any of * : # { } [ ] or a comma."
        raise InputError(f"{name}{place}: {problem}.{'' if 'also set' in str(problem) else advice}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{name} is not a YAML file: {str(error).splitlines()[0]}.") from None
    if len(documents) > 1:
        raise InputError(f"{name} holds several documents. Remove the `---` lines between its settings.")
    _check_size(documents, name)
    return documents[0] if documents else None


def read(path: str | Path) -> dict[str, Any]:
    """Read a config file, without checking its settings."""
    if not Path(path).exists():
        raise InputError(f"There is no config file {path}. `tfclusters init` writes one.")
    if Path(path).stat().st_size > _MAXIMUM_BYTES:
        raise InputError(f"{path} is over {_MAXIMUM_BYTES // 10**6} MB, too large for a config file.")
    content = parse(read_text(path), str(path))
    if not isinstance(content, dict):
        raise InputError(f"{path} holds no `key: value` settings. `tfclusters init` writes an example.")
    return content


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`, section by section."""
    merged = dict(base)
    for key, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both else value
    return merged
