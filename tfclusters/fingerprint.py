"""Fingerprints of the code, which are part of every task's name. Finished work is thus reused only by the same code."""

import functools
import hashlib
import json
import re
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

_ROOT = Path(__file__).parents[1]
# Patterns, since parsing the modules would add a fifth of a second to every job.
_IMPORT = re.compile(rb"^ *from (tfclusters[\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_BY_PREFIX = re.compile(rb'import_module\(f"(tfclusters[\w.]*_){')
_ONLY_FOR_TYPES = re.compile(rb"^if TYPE_CHECKING:\n(?: .*\n|\n)*", re.MULTILINE)
_DATA = (".txt", ".npz", ".json", ".html", ".j2", ".css", ".js")
_LIBRARIES = ("gwpy", "h5py", "hpgeom", "lalsuite", "lightgbm", "numba", "numpy", "scipy")


def digest(content: object) -> str:
    """A short hash of JSON content."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


@functools.cache
def _file_of(module: str) -> Path | None:
    stem = _ROOT / module.replace(".", "/")
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


def _starting_with(prefix: str) -> list[str]:
    package, _, start = prefix.rpartition(".")
    return [f"{package}.{path.stem}" for path in (_ROOT / package.replace(".", "/")).glob(f"{start}*.py")]


def _imports(source: bytes) -> Iterator[str]:
    for found in _IMPORT.finditer(_ONLY_FOR_TYPES.sub(b"", source)):
        yield (module := found[1].decode())
        if (path := _file_of(module)) and path.name == "__init__.py":
            for name in re.findall(r"(?<!as )\b(?!as\b)[a-zA-Z]\w*", found[2].decode().partition("#")[0]):
                is_lazy = not _file_of(f"{module}.{name}") and b"def __getattr__" in path.read_bytes()
                yield from _starting_with(f"{module}.") if is_lazy else [f"{module}.{name}"]
    for found in _BY_PREFIX.finditer(source):
        yield from _starting_with(found[1].decode())


@functools.cache
def _examined(module: str, path: Path) -> tuple[bytes, set[str]]:
    """A hash of a module, and what it may import. A package's hash takes in its models and templates."""
    source = path.read_bytes()
    summed = hashlib.sha256(module.encode() + source)
    if path.name == "__init__.py":
        for data in sorted(each for folder in ("", "templates") for each in (path.parent / folder).glob("[!.]*")):
            if data.suffix in _DATA:
                summed.update(data.name.encode() + data.read_bytes())
    return summed.digest(), {module.rpartition(".")[0] or module, *_imports(source)}


def reached_from(*modules: str) -> dict[str, bytes]:
    """These modules and all of the package's that they may import, at any point, each with its hash."""
    reached, waiting = {}, set(modules)
    while waiting:
        if (module := waiting.pop()) not in reached and (path := _file_of(module)):
            reached[module], imported = _examined(module, path)
            waiting |= imported
    return reached


@functools.cache
def code_digest(*modules: str) -> str:
    """A hash of the code that these modules may run."""
    return hashlib.sha256(b"".join(each for _, each in sorted(reached_from(*modules).items()))).hexdigest()[:12]


def forget() -> None:
    """Read the code again, for a process that may yet import a module which has since been edited."""
    for each in _examined, code_digest:
        each.cache_clear()


def package_digest() -> str:
    """A hash of all the code."""
    paths = (path.relative_to(_ROOT).with_suffix("") for path in sorted((_ROOT / "tfclusters").rglob("*.py")))
    return code_digest(*(".".join(path.parts).removesuffix(".__init__") for path in paths))


@functools.cache
def version_of(library: str) -> str:
    """An installed library's version."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # conda installs lalsuite in parts
        return "unknown"


@functools.cache
def libraries() -> dict[str, str]:
    """The versions of the libraries that bear on a result."""
    return {name: version_of(name) for name in _LIBRARIES}
