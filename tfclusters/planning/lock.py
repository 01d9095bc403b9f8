"""One run at a time in an output folder. The system frees the lock when its holder ends, however that happens."""

import errno
import fcntl
import getpass
import json
import os
import socket
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from tfclusters.errors import InputError

_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP
_held: dict[Path, int] = {}


class FolderInUseError(InputError):
    """Another run holds the folder."""


def _holder(descriptor: int) -> dict[str, Any]:
    with suppress(ValueError):
        return dict(json.loads(os.pread(descriptor, 2**16, 0)))
    return {}


def _lives_here(holder: dict[str, Any]) -> bool:
    if holder.get("host") != socket.gethostname():
        return False
    try:
        os.kill(holder["process"], 0)
    except ProcessLookupError:
        return False
    except PermissionError:  # another user's
        pass
    return True


def _take(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        return not _lives_here(_holder(descriptor))
    return True


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


def hold(folder: Path) -> int:
    """Lock the folder for as long as this process lives, or one that inherits the returned file descriptor."""
    path = folder.resolve() / "work" / "lock"
    if path in _held:
        return _held[path]
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    if not _take(descriptor):
        holder = _holder(descriptor)
        os.close(descriptor)
        who = (
            " ({user} on {host}, process {process}, started in {folder} at {since})".format(**holder) if holder else ""
        )
        raise FolderInUseError(f"Another run is writing to {folder}{who}. Wait for it, or choose another `output`.")
    holder = {"user": _user(), "host": socket.gethostname(), "process": os.getpid(), "folder": os.getcwd()}
    os.ftruncate(descriptor, 0)
    os.pwrite(descriptor, json.dumps(holder | {"since": f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"}).encode(), 0)
    _held[path] = descriptor
    return descriptor


def hold_unless_looking(folder: Path, dry_run: bool) -> list[int]:
    """Like `hold`, but a dry run goes on beside another run. Returns the descriptors to pass on."""
    try:
        return [hold(folder)]
    except FolderInUseError:
        if not dry_run:
            raise
        return []
