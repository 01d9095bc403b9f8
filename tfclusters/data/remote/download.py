"""Bringing one file of strain into the cache. It takes its final name only once it has been read through."""

import errno
import fcntl
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import requests

from tfclusters import __version__
from tfclusters.data.paths import TimedFile, absolute
from tfclusters.data.remote.retry import TransferError, with_retries
from tfclusters.data.remote.settings import FetchSettings
from tfclusters.data.store import atomic
from tfclusters.data.strain.reading import describe, read_strain
from tfclusters.errors import InputError

_BLOCK_BYTES = 2**16
_CHECKED_SECONDS = 128
_log = logging.getLogger(__name__)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep other runs that share the cache from fetching the same file. The lock ends with the process."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_name(f".{path.name}.lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX)
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # some file systems have none
                raise
        yield


def _fault(path: Path, file: TimedFile, detector: str, *, thorough: bool) -> str | None:
    """Why `path` is not the planned file. GWOSC's API gives no checksums, but each compressed block has its own."""
    try:
        series = describe(path, detector, file.channel)
        if series.start > file.start or series.end < file.end:
            return f"it covers GPS {series.start:.0f} to {series.end:.0f}, not {file.start} to {file.end}"
        for start in range(int(file.start), int(file.end), _CHECKED_SECONDS) if thorough else ():
            read_strain([path], start, min(start + _CHECKED_SECONDS, int(file.end)), file.channel, detector)
    except InputError as error:
        return str(error).replace(str(path), "it").split(". ")[0]
    return None


def _client(url: str) -> ModuleType:
    """requests, or its like for the Open Science Data Federation."""
    if url.startswith("http"):
        return requests
    if remedy := _missing_library(url):
        raise InputError(f"Cannot fetch {url} here. {remedy}")
    return import_module("requests_pelican")


def _transfer(url: str, partial: Path, timeout: float) -> None:
    """Complete `partial`, asking only for the bytes that it lacks."""
    held = partial.stat().st_size if partial.exists() else 0
    headers = {"User-Agent": f"tfclusters/{__version__}", "Accept-Encoding": "identity"}
    url = re.sub(r"^[\w.]+\+", "", url)  # the name of a token, for HTCondor
    with _client(url).get(
        url, headers=headers | ({"Range": f"bytes={held}-"} if held else {}), stream=True, timeout=timeout
    ) as reply:
        if reply.status_code == requests.codes.range_not_satisfiable:
            return  # nothing is left to send
        reply.raise_for_status()
        resumed = reply.status_code == requests.codes.partial_content
        if resumed and not re.match(rf"bytes {held}-", reply.headers.get("Content-Range", "")):
            partial.unlink(missing_ok=True)
            raise TransferError("the server sent the wrong part")
        with partial.open("ab" if resumed else "wb") as stream:
            for block in reply.iter_content(_BLOCK_BYTES):
                stream.write(block)
            stream.flush()
            os.fsync(stream.fileno())


def _from_url(path: Path, file: TimedFile, detector: str, settings: FetchSettings) -> None:
    partial = path.with_name(f".partial-{path.name}")

    def attempt() -> None:
        _transfer(str(file.url), partial, settings.timeout)
        if fault := _fault(partial, file, detector, thorough=True):
            partial.unlink(missing_ok=True)
            raise TransferError(fault)
        partial.replace(path)

    try:
        with_retries(attempt, str(file.url), settings)
    except requests.HTTPError as error:
        raise InputError(
            f"The server refused {file.url} ({error}). Check the address. If it came from GWOSC and has moved, "
            f"delete the folder {absolute(settings.cache) / 'answers'} and the run's work folder, and run again."
        ) from None


def _missing_library(causes: str) -> str | None:
    if re.search("osdf|pelican", causes, re.IGNORECASE) and not find_spec("requests_pelican"):
        return 'Addresses in OSDF need gwpy[pelican]: `pip install "tfclusters[collaboration]"`.'
    return None


def _nds_hint() -> str:
    return "" if find_spec("nds2") else " NDS2 was not tried: that needs nds2, from conda-forge's python-nds2-client"


def _from_channel(path: Path, file: TimedFile, detector: str, settings: FetchSettings) -> None:
    import h5py
    from gwpy.timeseries import TimeSeries

    options = {"source": "gwdatafind", "host": settings.datafind} if settings.datafind else {}
    if detector in settings.frametypes:
        options["frametype"] = settings.frametypes[detector]

    def attempt() -> None:
        try:
            series = TimeSeries.get(file.channel, file.start, file.end, **options)
        except Exception as error:  # each of gwpy's sources has errors of its own
            causes = "; ".join(map(str, getattr(error, "exceptions", [error])))
            if remedy := _missing_library(causes):
                raise InputError(f"gwpy cannot fetch {file.channel} ({causes}). {remedy}") from None
            raise TransferError(
                f"gwpy reports: {causes}. Do `segments` list only times with data?{_nds_hint()}"
            ) from None
        with atomic(path) as scratch:
            with scratch.open("w+b") as stream, h5py.File(stream, "w") as output:
                series.write(output, format="hdf5", path=file.channel)
            if fault := _fault(scratch, file, detector, thorough=False):
                raise TransferError(fault)

    with_retries(attempt, f"{file.channel} for GPS {file.start} to {file.end}", settings)


def download(file: TimedFile, detector: str, settings: FetchSettings) -> bool:
    """Make sure that the cache holds a planned file, and say whether it had to be fetched."""
    path = Path(file.path)
    if _fault(path, file, detector, thorough=False) is None:
        return False  # before locking, so that a full cache may be read-only
    with _locked(path):
        if (fault := _fault(path, file, detector, thorough=False)) is None:
            return False
        if path.exists():
            _log.warning("Fetching %s again, because %s.", path, fault)
        (_from_url if file.url else _from_channel)(path, file, detector, settings)
    return True
