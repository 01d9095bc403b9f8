"""Check that a run's record still describes the files and the software at hand."""

import platform
from collections.abc import Mapping, Sequence
from pathlib import Path

from tfclusters import __version__
from tfclusters.config.search_sections import RecordSection
from tfclusters.data.paths import checksum
from tfclusters.data.store import check_version
from tfclusters.errors import InputError
from tfclusters.fingerprint import version_of

_PACKAGES = (
    "astropy",
    "gwpy",
    "h5py",
    "hpgeom",
    "lalsuite",
    "lightgbm",
    "matplotlib",
    "numba",
    "numpy",
    "pandas",
    "scipy",
    "snakemake",
)
_REMEDY = "Restore it; or, to search the files as they now are, delete the `record` section from a copy of the record."


def versions() -> dict[str, str]:
    """The versions of the software that bears on a result."""
    own = {"tfclusters": __version__, "python": platform.python_version()}
    return own | {package: version_of(package) for package in _PACKAGES}


def compare(recorded: Mapping[str, str], found: Mapping[str, str]) -> None:
    """Refuse a file that is not as recorded. Files are matched by name, so their folders may have moved."""
    known: dict[str, set[str]] = {}
    for path, value in recorded.items():
        known.setdefault(Path(path).name, set()).add(value)
    for path, value in found.items():
        if Path(path).name not in known:
            raise InputError(
                f"{path} was no input of the recorded run. Move it away, or narrow the pattern that finds it."
            )
        if value not in known[Path(path).name]:
            raise InputError(f"{path} has changed since the recorded run: its checksum differs. {_REMEDY}")


def check(record: RecordSection, present: Sequence[str], fetched: Sequence[str]) -> list[str]:
    """Refuse inputs other than the recorded ones, and return a warning if the software differs."""
    check_version("The record", record.format_version)
    names = {Path(path).name for path in (*present, *fetched)}
    for path in record.checksums:
        if Path(path).name not in names:
            raise InputError(f"The recorded run read {path}, and this one would not. {_REMEDY}")
    # Files that are yet to be fetched are compared by the record rule.
    compare(record.checksums, {path: checksum(path) for path in present})
    now = versions()
    changed = [
        f"{name} {then}, now {now[name]}" for name, then in record.versions.items() if now.get(name, then) != then
    ]
    return [f"The recorded run had other software, so results may differ: {'; '.join(changed)}."] if changed else []
