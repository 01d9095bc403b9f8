"""From what a user names (paths, globs, folders, cache files) to a list of files."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from tfclusters.data.formats.text import read_text
from tfclusters.errors import InputError
from tfclusters.intervals import Intervals

FileSpec = str | Path | Iterable[str | Path] | None

_STRAIN_SUFFIXES = (".gwf", ".hdf5", ".hdf", ".h5", ".txt", ".txt.gz", ".npy")
_CACHE_SUFFIXES = (".lcf", ".cache", ".ffl", ".lst", ".lcf.gz", ".cache.gz")
_LAL_ENTRY = re.compile(r"\S+\s+\S+\s+(?:[\d.]+|-)\s+(?:[\d.]+|-)\s+(.+)")
_FFL_ENTRY = re.compile(r"(.+?)(?:\s+[\d.]+){4}")
# HTCondor takes the name of a token before the scheme, as in igwn+osdf.
_ADDRESS = re.compile(r"(?:[\w.]+\+)?(?:https?|osdf|pelican)://")
_SPAN_IN_NAME = re.compile(r"-(\d{9,10})-(\d+)\.[A-Za-z][\w.]*$")


class MissingFilesError(InputError):
    """Files are not there, or their server cannot be reached."""


def absolute(path: str | Path) -> Path:
    """A user's path from the root. Links are left as they are, since they may lead elsewhere on a compute node."""
    return Path(os.path.abspath(os.path.expanduser(path)))


def _matches(pattern: str) -> list[str]:
    if os.path.exists(pattern):
        return [pattern]
    # Brackets are common in the names of folders, so they make a character class only where nothing else fits.
    folder = next(parent for parent in Path(pattern).parents if parent.is_dir())
    rest = os.path.relpath(pattern, folder)
    for each in rest.replace("[", "[[]"), rest:
        found = [str(folder / name) for name in sorted(glob.glob(each, root_dir=folder, recursive=True))]
        if files := [path for path in found if not os.path.isdir(path)]:
            return files
    return []


def expand(spec: FileSpec) -> list[str]:
    """The absolute paths that a path, a glob or a list of them names, each once."""
    files = []
    for pattern in [spec] if isinstance(spec, str | Path) else spec or []:
        found = _matches(str(absolute(pattern)))
        if not found:
            origin = "" if os.path.isabs(pattern) else f" Relative paths start at {Path.cwd()}."
            raise MissingFilesError(f"No file matches {pattern}.{origin}")
        files += found
    return list(dict.fromkeys(files))


def one_file(spec: str, setting: str) -> str:
    """The absolute path of the file that a setting names."""
    path, *others = expand(spec)
    if others:
        raise InputError(f"{setting} matches both {path} and {others[0]}. Name one.")
    return path


def is_cache(path: str) -> bool:
    """Whether a file is a list of other files."""
    return path.lower().endswith(_CACHE_SUFFIXES)


def is_address(name: str | Path) -> bool:
    """Whether it is a URL from which strain can be fetched."""
    return bool(_ADDRESS.match(str(name)))


def _read_cache(cache: str, addresses: bool) -> list[str]:
    files = []
    for number, line in enumerate(read_text(cache).split("\n"), 1):
        line = line.strip()
        if not line or line.startswith("#"):
            continue
        entry = _FFL_ENTRY.fullmatch(line) or _LAL_ENTRY.fullmatch(line)
        name = re.sub(r"^file:(//[^/]*)?", "", (entry[1] if entry else line).strip('"'))
        if addresses and is_address(name):
            files.append(name)
            continue
        if re.match(r"[\w+]+://", name):
            others = ", nor an address by https, osdf or pelican" if addresses else ""
            raise InputError(f"{cache}, line {number}: {name} is not a local file{others}. Copy it here first.")
        places = [os.path.join(base, each) for base in ("", os.path.dirname(cache)) for each in (name, unquote(name))]
        found = next(filter(os.path.isfile, places), None)
        if found is None:
            raise MissingFilesError(f"{cache}, line {number}: {name} does not exist.")
        files.append(os.path.abspath(found))
    return files


def _held_by(path: str, addresses: bool) -> list[str]:
    if os.path.isdir(path):
        names = sorted(name for name in os.listdir(path) if name.lower().endswith(_STRAIN_SUFFIXES))
        found = [os.path.join(path, name) for name in names if not name.startswith(".")]
    else:
        found = _read_cache(path, addresses) if is_cache(path) else [path]
    if not found:
        raise MissingFilesError(f"{path} holds no strain files.")
    return found


def expand_strain(spec: FileSpec, addresses: bool = False) -> list[str]:
    """Like `expand`, with folders and cache files (LAL, FFL, or a path a line) replaced by the files they hold.

    If `addresses` are allowed, they are passed on as they are.
    """
    files = []
    for entry in [spec] if isinstance(spec, str | Path) else spec or []:
        if addresses and is_address(entry):
            files.append(str(entry))
        else:
            files += [each for path in expand(entry) for each in _held_by(path, addresses)]
    return list(dict.fromkeys(files))


def span_in_name(path: str) -> tuple[int, int] | None:
    """The GPS start and end in a name such as `H-H1_HOFT-1126259446-32.gwf` (the convention of LIGO-T050017)."""
    match = _SPAN_IN_NAME.search(path)
    return (int(match[1]), int(match[1]) + int(match[2])) if match else None


class FileStamp(NamedTuple):
    """What tells a file from an edited one without reading it."""

    path: str
    size: int
    mtime_ns: int


class TimedFile(NamedTuple):
    """A file with data from GPS `start` to `end`. One that is fetched has a `url` or `channel`, and no stamp."""

    path: str
    start: float
    end: float
    stamp: FileStamp | None = None
    url: str | None = None
    channel: str | None = None


def identity(path: str | Path) -> FileStamp:
    """A file's stamp as it is now."""
    status = os.stat(path)
    return FileStamp(str(path), status.st_size, status.st_mtime_ns)


def touching(files: Sequence[TimedFile], times: Intervals) -> list[TimedFile]:
    """The files that have data in any of these sorted, disjoint intervals."""
    if not len(times):
        return []
    first, last = float(times[0, 0]), float(times[-1, 1])
    near = [file for file in files if file.start < last and file.end > first]
    return [file for file in near if ((times[:, 0] < file.end) & (times[:, 1] > file.start)).any()]


def checksum(path: str) -> str:
    """A file's SHA-256."""
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
