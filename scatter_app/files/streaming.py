"""Reading a sound file a block at a time, for work that must not hold all of it."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from scatter_app.atoms.sound import Sound
from scatter_app.errors import ScatterError
from scatter_app.files.sounds import _CONTAINERS, _LOUDEST, check_size, open_for_reading

_BLOCK = 2**16


def stream_sound(path: Path) -> Iterator[Sound]:
    """The samples that `read_sound` gives, in order, with no limit on their length."""
    empty = True
    with open_for_reading(path) as file:
        try:
            for samples, rate in _blocks(file, path):
                check_size(0, samples.shape[1], rate)
                empty = False
                yield Sound(np.where(np.abs(samples) <= _LOUDEST, samples, 0), rate, path.name)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None
    if empty:
        raise ScatterError(f"{path}: holds no samples")


def _blocks(file: BinaryIO, path: Path) -> Iterator[tuple[np.ndarray, int]]:
    given = 0
    try:
        with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            if sound.format != "MP3" and sound.frames < 2**60:
                while len(samples := sound.read(_BLOCK, dtype="float32", always_2d=True)):
                    given += len(samples)
                    yield samples, sound.samplerate
                return
    except (soundfile.SoundFileError, ValueError):
        pass
    with open_for_reading(path) as again:
        for samples, rate in _ffmpeg_blocks(again):  # It goes on from where libsndfile gave up.
            if given < len(samples):
                yield samples[given:], rate
            given = max(given - len(samples), 0)


def _ffmpeg_blocks(file: BinaryIO) -> Iterator[tuple[np.ndarray, int]]:
    import av

    try:
        with av.open(file, "r", options={"format_whitelist": _CONTAINERS}, metadata_errors="ignore") as container:
            if not container.streams.audio:
                raise ScatterError("has no audio track")
            converter = av.AudioResampler(format="flt", frame_size=_BLOCK)
            for packet in container.demux(container.streams.audio[0]):
                try:
                    decoded = [raw for raw in packet.decode() if isinstance(raw, av.AudioFrame)]
                except av.InvalidDataError:  # A tag or a torn frame between good ones.
                    continue
                for frame in (each for raw in decoded for each in converter.resample(raw)):
                    yield frame.to_ndarray().reshape(frame.samples, -1), frame.sample_rate
            for frame in converter.resample(None):
                yield frame.to_ndarray().reshape(frame.samples, -1), frame.sample_rate
    except (av.FFmpegError, ValueError, OSError):
        raise ScatterError("is not a sound file, or is damaged") from None
