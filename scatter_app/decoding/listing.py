"""Finding the sound files under a folder."""

import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from scatter_app.runtime.errors import ScatterError

_KINDS = (
    "aac ac3 aif aifc aiff amb ape au bwf caf flac m4a mka mp2 mp3 mp4 oga ogg opus rf64 snd tta w64 wav wave webm wv"
)
SOUND_SUFFIXES = frozenset(f".{kind}" for kind in _KINDS.split())


def sound_files(folder: Path, unreadable: Callable[[Path, str], None]) -> Iterator[Path]:
    """By suffix, in order of name, without hidden ones. Links are followed, and no folder is entered twice.

    `unreadable` is told of each inner folder that cannot be listed, with the cause.
    """
    if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises where access is denied.)
        raise ScatterError(f"{folder}: {'is not a folder' if os.path.lexists(folder) else 'no such folder'}")

    def refused(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise ScatterError(f"{folder}: cannot be read: {error.strerror}")
        unreadable(Path(error.filename), f"cannot be read: {error.strerror}")

    entered = set()
    for parent, folders, names in os.walk(folder, onerror=refused, followlinks=True):
        if (real := os.path.realpath(parent)) in entered:
            folders.clear()
            continue
        entered.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from (path for path in paths if path.suffix.lower() in SOUND_SUFFIXES)


def printable(name: object) -> str:
    """A file's name can hold bytes that are not text, and letters that the terminal's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return str(name).encode(encoding, "backslashreplace").decode(encoding)
