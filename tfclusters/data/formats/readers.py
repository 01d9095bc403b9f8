"""Formats that users register with gwpy: the modules that do so, and reading in them."""

import hashlib
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module, util
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from tfclusters.data.paths import absolute
from tfclusters.errors import InputError

Result = TypeVar("Result")

_LIBRARIES = ("gwpy", "astropy")
_GWPY_MODULES = {"TimeSeries": "gwpy.timeseries", "EventTable": "gwpy.table", "DataQualityFlag": "gwpy.segments"}


class ReaderModule(NamedTuple):
    """The name or the path by which a job finds a module, and a hash of its code."""

    name: str
    code: str


def _import(name: str) -> str | None:
    """Import a module or a `.py` file once, and return its source file."""
    if not name.endswith(".py"):
        return getattr(import_module(name), "__file__", None)
    module = f"tfclusters_reader_{hashlib.sha256(name.encode()).hexdigest()[:12]}"
    if module not in sys.modules:
        spec = util.spec_from_file_location(module, name)
        assert spec and spec.loader
        sys.modules[module] = util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[module])
        except BaseException:
            del sys.modules[module]
            raise
    return name


def load(names: Iterable[str]) -> list[ReaderModule]:
    """Import modules that register formats."""
    loaded = {}
    for name in (str(absolute(each)) if each.endswith(".py") else each for each in names):
        try:
            source = _import(name)
        except Exception as error:  # the module is the user's, and may raise anything
            raise InputError(
                f"`readers`: cannot import {name} ({type(error).__name__}: {error}). "
                "Name an installed module or a .py file."
            ) from None
        loaded[name] = hashlib.sha256(Path(source).read_bytes() if source else b"").hexdigest()[:12]
    return [ReaderModule(*each) for each in loaded.items()]


def registered(kind: str) -> list[str]:
    """The formats of gwpy's class `kind` that neither gwpy nor astropy brings. Asking does not import gwpy."""
    if _GWPY_MODULES[kind] not in sys.modules:
        return []
    data_class = getattr(sys.modules[_GWPY_MODULES[kind]], kind)
    registry = data_class.read.registry
    return [
        name
        for name in map(str, registry.get_formats(data_class, "Read")["Format"])
        if not _is_built_in(registry.get_reader(name, data_class))
    ]


def _is_built_in(reader: Any) -> bool:
    while inner := getattr(reader, "__wrapped__", None) or getattr(reader, "func", None):
        reader = inner
    return str(getattr(reader, "__module__", "")).partition(".")[0] in _LIBRARIES


def claiming(kind: str, path: str | Path) -> str | None:
    """The registered format whose identifier knows this file."""
    if not (formats := registered(kind)):
        return None
    data_class = getattr(sys.modules[_GWPY_MODULES[kind]], kind)
    with suppress(Exception), open(path, "rb") as stream:  # identifiers are written for their own kind of file
        known = data_class.read.registry.identify_format("read", data_class, str(path), stream, (str(path),), {})
        return next((name for name in formats if name in known), None)
    return None


def read_with_gwpy(kind: str, path: str | Path, formats: Iterable[str | None], *arguments: Any, **options: Any) -> Any:
    """Read a file with gwpy's class `kind`, in the first of `formats` that works. With None, gwpy chooses."""
    data_class, causes = getattr(import_module(_GWPY_MODULES[kind]), kind), []
    for name in formats:
        try:
            return data_class.read(Path(path), *arguments, **options, **({"format": name} if name else {}))
        except Exception as error:  # each format's library has errors of its own
            causes.append(f"{name or 'gwpy'}: {(str(error).strip() or type(error).__name__).splitlines()[0]}")
    raise InputError(
        f"{path} is in no format that {kind}.read opens ({'; '.join(causes)}). "
        "Check the path, or name a module that registers its format under `readers`."
    )


def in_any_format(
    kind: str, path: str | Path, built_in: Callable[[str | Path], Result], convert: Callable[[Any], Result]
) -> Result:
    """Read with the registered format that claims the file, or else `built_in`, or else any registered format."""
    if claimed := claiming(kind, path):
        return convert(read_with_gwpy(kind, path, [claimed]))
    try:
        return built_in(path)
    except InputError as error:
        if not (formats := registered(kind)):
            raise
        try:
            return convert(read_with_gwpy(kind, path, formats))
        except InputError:
            raise error from None
