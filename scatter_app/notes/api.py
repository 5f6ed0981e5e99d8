"""`scatter_app.find_notes`"""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from scatter_app.atoms.sound import Sound
from scatter_app.notes.note import Note
from scatter_app.notes.spectrogram import checked
from scatter_app.notes.transcription import SENSITIVITY, Transcriber
from scatter_app.runtime.progress import Progress, no_progress, part_of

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
    sound, sensitivity = checked(sound, "find_notes"), SENSITIVITY.read(sensitivity)
    folders = [Path(instruments)] if isinstance(instruments, str | os.PathLike) else list(map(Path, instruments))
    transcriber = Transcriber(sound, folders, search, part_of(progress, 0, 0.8))
    for remark in transcriber.dictionary.remarks:
        warnings.warn(remark, stacklevel=2)
    return list(transcriber.transcribe(sensitivity, part_of(progress, 0.8, 1)).notes)
