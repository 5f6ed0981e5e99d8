"""Opening what the user names for reading: a file, a pipe, or `-` for standard input."""

import io
import os
import stat
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from scatter_app.runtime.atomic import STANDARD_STREAM
from scatter_app.runtime.errors import ScatterError

_MOST_PIPED_BYTES = 2**33 + 2**24
"""The longest sound in 64-bit samples, with its headers."""


def open_for_reading(path: Path) -> BinaryIO:
    """It can seek: what comes through a pipe is first copied to a temporary file."""
    try:
        if path == STANDARD_STREAM:
            if os.isatty(0):
                raise ScatterError(f"{path}: stands for standard input, but nothing is piped in")
            with open(0, "rb", closefd=False) as pipe:
                return _copy_of(pipe, path)
        found = path.stat()
        if stat.S_ISDIR(found.st_mode):
            raise ScatterError(f"{path}: is a folder, not a file")
        if stat.S_ISFIFO(found.st_mode):
            with path.open("rb") as pipe:
                return _copy_of(pipe, path)
        if found.st_size == 0:
            raise ScatterError(f"{path}: the file is empty")
        return path.open("rb")
    except FileNotFoundError:
        raise ScatterError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise ScatterError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def _copy_of(pipe: BinaryIO, path: Path) -> BinaryIO:
    copy: Any = tempfile.TemporaryFile(prefix="scatter-")  # noqa: SIM115 (The caller closes it.)
    try:
        while data := pipe.read(2**20):
            copy.write(data)
            if copy.tell() > _MOST_PIPED_BYTES:
                raise ScatterError(f"{path}: more than {_MOST_PIPED_BYTES // 2**30} GiB came through the pipe")
        if not copy.tell():
            raise ScatterError(f"{path}: nothing came through the pipe")
        copy.seek(0)
    except BaseException:
        copy.close()
        raise
    return copy


def size_of(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: BinaryIO, start: int, count: int) -> bytes:
    file.seek(start)
    return file.read(count)


def excerpt(file: BinaryIO, spans: Sequence[tuple[int, int]] | None = None) -> BinaryIO:
    """These ranges of bytes, or all, as a file with a position of its own and no name for a decoder to guess by."""
    view: Any = _Excerpt(file, [(0, size_of(file))] if spans is None else spans)
    return view


def for_libsndfile(file: BinaryIO) -> int | BinaryIO:
    """From its start. A real file is read without Python, where a Ctrl-C would be taken for the file's end."""
    if isinstance(file, _Excerpt):
        return excerpt(file)
    size_of(file)  # This empties its buffer, so that it does not mind being read behind its back.
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    return file.fileno()


class _Excerpt(io.RawIOBase):
    def __init__(self, file: BinaryIO, spans: Sequence[tuple[int, int]]) -> None:
        self._file, self._spans, self._position = file, spans, 0
        self._size = sum(end - start for start, end in spans)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max((0, self._position, self._size)[whence] + offset, 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        target, skipped, done = memoryview(buffer), self._position, 0
        for start, end in self._spans:
            if (count := min(end - start - skipped, len(target) - done)) > 0:
                data = read_at(self._file, start + skipped, count)
                target[done : done + len(data)] = data
                done += len(data)
            skipped = max(skipped - (end - start), 0)
        self._position += done
        return done
