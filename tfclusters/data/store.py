"""The workflow's own files: each carries a format version, and appears whole or not at all."""

import json
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tfclusters.data.records import build, plain
from tfclusters.errors import InputError

if TYPE_CHECKING:
    import h5py

FORMAT_VERSION = 1


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and rename it to `path` if the block ends without an error."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{secrets.token_hex(4)}-{path.name}")
    try:
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())  # a network file system reports a full disk only now
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_version(path: str | Path, version: object) -> None:
    """Refuse a file that this release cannot read."""
    if version is None:
        raise InputError(f"{path} has no format version, so tfclusters did not write it. Delete it and run again.")
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, not {FORMAT_VERSION}. Upgrade tfclusters to read it.")


def _versioned(content: Mapping[str, object], indent: int | None) -> str:
    return json.dumps({"format_version": FORMAT_VERSION, **content}, indent=indent, allow_nan=False) + "\n"


def versioned_json(content: Mapping[str, object], indent: int | None = None) -> str:
    """JSON text with the format version, of a mapping that may hold records and numpy values."""
    return _versioned(plain(content), indent)


def read_json(path: str | Path, hook: Callable[[dict[str, Any]], object] | None = None) -> dict[str, Any]:
    """Read a file of the workflow's, whatever record it holds. Each JSON object goes through the `hook`."""
    try:
        content: dict[str, Any] = json.loads(Path(path).read_text(encoding="utf-8"), object_hook=hook)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} ({error}). Delete it and run again.") from None
    check_version(path, content.get("format_version"))
    return content


def write_text(path: str | Path, text: str) -> None:
    """Write a whole file in UTF-8."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


class Stored:
    """A dataclass that saves and loads itself as JSON, with the format version."""

    def heading(self) -> dict[str, object]:
        """What the file has besides the fields."""
        return {}

    def as_json(self, indent: int | None = None) -> str:
        return _versioned(self.heading() | plain(self), indent)

    def save(self, path: str | Path, indent: int | None = None) -> None:
        write_text(path, self.as_json(indent))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        try:
            return build(cls, read_json(path))
        except TypeError as error:
            raise InputError(f"{path} holds no {cls.__name__} ({error}). Delete it and run again.") from None


@contextmanager
def write_hdf5(path: str | Path) -> Iterator["h5py.File"]:
    """Yield a new HDF5 file."""
    import h5py

    # Through a Python file a full disk is an ordinary OSError; HDF5's own driver can crash on it.
    with atomic(path) as scratch, scratch.open("w+b") as stream, h5py.File(stream, "w") as file:
        file.attrs["format_version"] = FORMAT_VERSION
        yield file


def open_for_reading(path: str | Path) -> "h5py.File":
    """Open an HDF5 file, which may lie on a file system without locks, or be open already in this process."""
    import h5py

    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # a second handle must lock as the first does


@contextmanager
def read_hdf5(path: str | Path) -> Iterator["h5py.File"]:
    """Yield what `write_hdf5` wrote."""
    try:
        file = open_for_reading(path)
    except OSError as error:
        raise InputError(f"Cannot read {path} ({error}). Delete it and run again.") from None
    with file:
        check_version(path, file.attrs.get("format_version"))
        yield file
