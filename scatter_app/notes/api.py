"""`scatter_app.find_notes`"""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from scatter_app.atoms.sound import Sound
from scatter_app.notes.finder import SENSITIVITY, FinderSettings
from scatter_app.notes.note import Note
from scatter_app.notes.spectrogram import checked
from scatter_app.notes.transcript import Transcript
from scatter_app.runtime.progress import Progress, no_progress

Folder = str | os.PathLike[str]


def find_notes(
    sound: Sound,
    *,
    instruments: Folder | Iterable[Folder] = (),
    sensitivity: float = SENSITIVITY.default,
    search: str = "faiss",
    progress: Progress = no_progress,
) -> list[Note]:
    """The notes of `sound` in order, each with `start`, `end`, `midi`, `name`, `frequency`, `level` and `instrument`.

    `instruments` are folders of single notes to compare with; a file that is misnamed or left out gives a warning.
    `sensitivity` is from 0 to 100. `search` is faiss, lsh or exact.
    """
    folders = [instruments] if isinstance(instruments, str | os.PathLike) else instruments
    settings = FinderSettings(sensitivity, tuple(map(Path, folders)), search)
    transcript = Transcript.of(checked(sound, "find_notes"), settings)
    for remark in transcript.finder.dictionary.remarks:
        warnings.warn(remark, stacklevel=2)
    return transcript.all(progress)
