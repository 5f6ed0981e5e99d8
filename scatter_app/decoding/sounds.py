"""Reading sound files: libsndfile first, and FFmpeg for what that refuses or cuts short."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from scatter_app.atoms.sound import Sound
from scatter_app.runtime.errors import ScatterError

MOST_SAMPLES = 2**30
"""Over all channels: three hours of 48 kHz stereo."""
MOST_CHANNELS = 64
RATES = (100, 768_000)
LOUDEST = 1e9
BLOCK = 2**16
# Containers that hold their own audio. Playlists and the like, which would have FFmpeg open other files, are left out.
_CONTAINERS = "aac,ac3,aiff,ape,asf,au,avi,caf,eac3,flac,matroska,mov,mp3,mpeg,mpegts,ogg,tta,w64,wav,wv"


def read_sound(path: Path | str) -> Sound:
    path = Path(path)
    with open_for_reading(path) as file:
        try:
            samples, rate = _decode(file, path)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None
    if not samples.size:
        raise ScatterError(f"{path}: holds no samples")
    repairs: tuple[str, ...] = ()
    if not -LOUDEST <= samples.min() <= samples.max() <= LOUDEST:
        broken = ~(np.abs(samples) <= LOUDEST)
        samples[broken] = 0
        repairs = (f"{np.count_nonzero(broken)} samples were NaN, infinite or beyond +180 dB, and were set to zero.",)
    return Sound(samples, rate, path.name, repairs)


def open_for_reading(path: Path) -> BinaryIO:
    try:
        if path.is_dir():
            raise ScatterError(f"{path}: is a folder, not a file")
        if path.stat().st_size == 0:
            raise ScatterError(f"{path}: the file is empty")
        return path.open("rb")
    except FileNotFoundError:
        raise ScatterError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise ScatterError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def check_size(frames: int, channels: int, rate: int) -> None:
    if channels > MOST_CHANNELS:
        raise ScatterError(f"has {channels} channels; {MOST_CHANNELS} is the most")
    if not RATES[0] <= rate <= RATES[1]:
        raise ScatterError(f"has a sample rate of {rate} Hz; the limits are {RATES[0]} and {RATES[1]}")
    if frames * channels > MOST_SAMPLES:
        raise ScatterError(f"is too long: {MOST_SAMPLES / channels / rate / 60:.0f} minutes is the most at its rate")


def is_trusted(sound: soundfile.SoundFile) -> bool:
    """Without a header, libsndfile guesses an MP3's length and stops there. An unknown length reads as huge."""
    return bool(sound.format != "MP3" and sound.frames < 2**60)


def _decode(file: BinaryIO, path: Path) -> tuple[np.ndarray, int]:
    try:
        with soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            if is_trusted(sound):
                check_size(sound.frames, sound.channels, sound.samplerate)
                return sound.read(dtype="float32", always_2d=True), sound.samplerate
    except (soundfile.SoundFileError, ValueError):
        pass
    blocks, frames, rate = [], 0, 0
    with open_for_reading(path) as again:
        for block, rate in ffmpeg_blocks(again, whole=True):
            blocks.append(block)
            check_size(frames := frames + len(block), block.shape[1], rate)
    if not blocks:
        raise ScatterError("is not a sound file, or is damaged")
    return np.concatenate(blocks), rate


def ffmpeg_blocks(file: BinaryIO, whole: bool = False) -> Iterator[tuple[np.ndarray, int]]:
    """Samples with their rate. If they are wanted `whole`, a sound that says it is too long is refused at once."""
    import av

    try:
        with av.open(file, "r", options={"format_whitelist": _CONTAINERS}, metadata_errors="ignore") as container:
            if not container.streams.audio:
                raise ScatterError("has no audio track")
            stream = container.streams.audio[0]
            if whole and container.duration and stream.codec_context and stream.rate:
                check_size(container.duration * stream.rate // av.time_base, stream.channels, stream.rate)
            converter = av.AudioResampler(format="flt", frame_size=BLOCK)
            for packet in container.demux(stream):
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
