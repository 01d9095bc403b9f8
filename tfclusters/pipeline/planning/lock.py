"""One run at a time in an output folder. The system frees the lock when its holder ends, however that happens."""

import errno
import fcntl
import getpass
import os
import socket
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from tfclusters.data.records import dumps, loads
from tfclusters.errors import InputError

_NO_LOCKS = errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP
_held: dict[Path, int] = {}


class _Holder(NamedTuple):
    user: str
    host: str
    process: int
    folder: str
    since: str

    def __str__(self) -> str:
        return f"{self.user} on {self.host}, process {self.process}, started in {self.folder} at {self.since}"


def _holder(descriptor: int) -> _Holder | None:
    with suppress(ValueError, TypeError):
        return loads(_Holder, os.pread(descriptor, 2**16, 0))
    return None


def _lives_here(holder: _Holder | None) -> bool:
    if holder is None or holder.host != socket.gethostname():
        return False
    try:
        os.kill(holder.process, 0)
    except ProcessLookupError:
        return False
    except PermissionError:  # another user's
        pass
    return True


def _take(descriptor: int, kind: int = fcntl.LOCK_EX) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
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
        who = f" ({holder})" if holder else ""
        raise InputError(f"Another run is writing to {folder}{who}. Wait for it, or choose another `output`.")
    holder = _Holder(
        _user(), socket.gethostname(), os.getpid(), os.getcwd(), f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    )
    os.ftruncate(descriptor, 0)
    os.pwrite(descriptor, dumps(holder).encode(), 0)
    _held[path] = descriptor
    return descriptor


def release(folder: Path) -> None:
    """Undo `hold`, for a process that goes on to other things."""
    os.close(_held.pop(folder.resolve() / "work" / "lock"))


def is_anothers(folder: Path) -> bool:
    """Whether another run holds the folder. Asking writes nothing."""
    path = folder.resolve() / "work" / "lock"
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return False
    try:
        return path not in _held and not _take(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)
