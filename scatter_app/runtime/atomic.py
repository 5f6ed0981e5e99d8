"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scatter_app.runtime.errors import ScatterError


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before any long work is done for it."""
    folder = path.resolve().parent
    if path.is_dir():
        raise ScatterError(f"{path}: is a folder")
    if not folder.is_dir():
        raise ScatterError(f"{path}: the folder {folder} does not exist")
    if path.exists() and not path.is_file():
        raise ScatterError(f"{path}: is not an ordinary file")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise ScatterError(f"{path}: is read-only, or in a read-only folder")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a path beside `path` to write to. It takes the place of `path` only if the block ends without an error."""
    temporary = path.resolve().with_name(f".scatter-{secrets.token_hex(6)}.tmp")
    try:
        check_writable(path)
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path.resolve())
    except OSError as error:
        raise ScatterError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def same_file(one: Path, other: Path | None) -> bool:
    try:
        return other is not None and one.samefile(other)
    except OSError:
        return False
