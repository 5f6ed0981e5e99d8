"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scatter_app.runtime.errors import ScatterError

STANDARD_STREAM = Path("-")
"""Stands for standard input or standard output."""
_unfinished: set[Path] = set()


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written, before any long work is done for it."""
    if path == STANDARD_STREAM:
        if os.isatty(1):
            raise ScatterError(f"{path}: stands for standard output, which is a terminal; pipe it on or name a file")
        return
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
    folder = Path(tempfile.gettempdir()) if path == STANDARD_STREAM else path.resolve().parent
    temporary = folder / f".scatter-{secrets.token_hex(6)}.tmp"
    _unfinished.add(temporary)
    try:
        check_writable(path)
        if path == STANDARD_STREAM:
            temporary.touch(0o600, exist_ok=False)
        yield temporary
        if path == STANDARD_STREAM:
            with temporary.open("rb") as whole, open(1, "wb", closefd=False) as output:
                shutil.copyfileobj(whole, output)
            return
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, temporary)
        temporary.replace(path.resolve())
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ScatterError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
        _unfinished.discard(temporary)


def clean_up_when_ended() -> None:
    """Have the signals that end the process remove what it has half written. They still end it at once."""

    def end(number: int, frame: object) -> None:
        for temporary in list(_unfinished):
            with suppress(OSError):
                temporary.unlink()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL:  # As nohup does, the caller may have them ignored.
                signal.signal(number, end)


def same_file(one: Path, other: Path | None) -> bool:
    try:
        return other is not None and one.samefile(other)
    except OSError:
        return False
