"""Text files as people save them: any Unicode encoding, any line ending, gzipped or not."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from tfclusters.errors import InputError

MAX_CHARACTERS = 256_000_000
GZIP_MARK = b"\x1f\x8b"
HDF5_MARK = b"\x89HDF"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
UNDECODED = "\N{REPLACEMENT CHARACTER}"


@contextmanager
def reading(path: str | Path) -> Iterator[None]:
    """Turn a failure to read `path` into a message that names it."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Relative paths start at {Path.cwd()}.") from None
    except (PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(path, error) from None


def damaged(path: str | Path, cause: object) -> InputError:
    """The error for a file that is cut short or corrupt."""
    return InputError(f"{path} is truncated or damaged ({cause}). Copy or download it again.")


def first_bytes(path: str | Path, count: int = 8) -> bytes:
    """The start of a file, which tells its format better than its name does."""
    with reading(path), open(path, "rb") as stream:
        return stream.read(count)


def _encoding(path: str | Path, head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet or a zip archive. Save it as CSV, or unpack it.")
    if b"\0" not in head:
        return "utf-8-sig"
    for encoding, high, low in ("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2]):
        if high.count(0) > 0.8 * len(high) and b"\0" not in low:
            return encoding
    return None


def _opener(path: str | Path) -> Any:
    return gzip.open if first_bytes(path).startswith(GZIP_MARK) else open


def is_binary(path: str | Path) -> bool:
    """Whether a file, once unzipped, is not text."""
    with reading(path), _opener(path)(path, "rb") as raw:
        return _encoding(path, raw.read(512)) is None


@contextmanager
def open_text(path: str | Path) -> Iterator[IO[str]]:
    """Stream a text file, with every line ending as a newline, and bytes that do not decode as U+FFFD."""
    with reading(path), _opener(path)(path, "rb") as raw:
        encoding = _encoding(path, raw.read(512))
        if encoding is None:
            raise InputError(f"{path} is not a text file, nor in a binary format that is read here. Check the path.")
        raw.seek(0)
        yield io.TextIOWrapper(raw, encoding=encoding, errors="replace")


def read_bytes(path: str | Path, most: int) -> bytes:
    """The first `most` bytes of a file, once unzipped."""
    with reading(path), _opener(path)(path, "rb") as raw:
        return bytes(raw.read(most))


def read_text(path: str | Path, *, exact: bool = True, most: int | None = None) -> str:
    """The whole of a text file, which may have so many characters at `most`.

    Parameters
    ----------
    exact
        Refuse letters in a legacy code page outside `#` comments, since nothing says which page it is. Readers that
        take only numbers and ASCII names from the file have no need to.
    """
    most = most or MAX_CHARACTERS
    with open_text(path) as stream:
        text = stream.read(most + 1)
    if len(text) > most:
        raise InputError(f"{path} holds over {most // 10**6} MB of text. Split it, or check the path.")
    if exact and UNDECODED in text:
        for number, line in enumerate(text.split("\n"), 1):
            if UNDECODED in re.split(r"(?:^|\s)#", line)[0]:
                raise InputError(f"{path}, line {number}: the encoding of {line.strip()!r} is unknown. Save as UTF-8.")
    # Joining files leaves byte-order marks inside, and DOS ends a file with Ctrl-Z.
    return text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "").rstrip("\x1a")
