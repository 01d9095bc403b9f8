"""A fingerprint of the code, which is part of every task's name. Finished work is thus reused only by the same code."""

import functools
import hashlib
import json
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent
_NO_RESULT = ("cli", "bundled", "__pycache__")
_PRESENTATION = ("report", "paper")
_LIBRARIES = ("gwpy", "h5py", "hpgeom", "lalsuite", "lightgbm", "numba", "numpy", "scipy")


def digest(content: object) -> str:
    """A short hash of JSON content."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


@functools.cache
def source_digest(presentation: bool = False) -> str:
    """A hash of the package's files. Those that only present results count if `presentation` is true."""
    skipped, summed = {*_NO_RESULT, *(() if presentation else _PRESENTATION)}, hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("[!.]*.*")):
        name = path.relative_to(_PACKAGE)
        if path.suffix in (".py", ".txt", ".npz", ".json", ".html", ".j2", ".css", ".js") and skipped.isdisjoint(
            name.parts
        ):
            summed.update(name.as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return summed.hexdigest()[:12]


def version_of(library: str) -> str:
    """An installed library's version."""
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:  # conda installs lalsuite in parts
        return "unknown"


@functools.cache
def libraries_digest() -> str:
    """A hash of the versions of the libraries that bear on a result."""
    return digest(list(map(version_of, _LIBRARIES)))
