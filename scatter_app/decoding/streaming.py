"""Reading a sound file a block at a time, for work that must not hold all of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.sounds import BLOCK, LOUDEST, check_size, ffmpeg_blocks, is_trusted, open_for_reading
from scatter_app.runtime.errors import ScatterError


def stream_sound(path: Path) -> Iterator[Sound]:
    """The samples that `read_sound` gives, in order, with no limit on their length."""
    empty = True
    with open_for_reading(path) as file:
        try:
            for samples, rate in _blocks(file, path):
                check_size(0, samples.shape[1], rate)
                empty = False
                yield Sound(np.where(np.abs(samples) <= LOUDEST, samples, 0), rate, path.name)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None
    if empty:
        raise ScatterError(f"{path}: holds no samples")


def _blocks(file: BinaryIO, path: Path) -> Iterator[tuple[np.ndarray, int]]:
    given = 0
    try:
        with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            if is_trusted(sound):
                while len(samples := sound.read(BLOCK, dtype="float32", always_2d=True)):
                    given += len(samples)
                    yield samples, sound.samplerate
                return
    except (soundfile.SoundFileError, ValueError):
        pass
    with open_for_reading(path) as again:
        for samples, rate in ffmpeg_blocks(again):  # It goes on from where libsndfile gave up.
            if given < len(samples):
                yield samples[given:], rate
            given = max(given - len(samples), 0)
