"""Writing a score or a sound as a WAV, FLAC or AIFF file, a block at a time."""

from __future__ import annotations

import math
import re
import shutil
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from scatter_app.atoms.sound import Sound
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.transform_kit.parameters import Number

FORMATS = {"float32": ("FLOAT", 32), "pcm24": ("PCM_24", 24), "pcm16": ("PCM_16", 16)}
CONTAINERS = {".wav": "WAV", ".flac": "FLAC", ".aif": "AIFF", ".aiff": "AIFF"}
RATE = Number("rate", "Rate", "Hz", 1000, 768_000, 44100, "The sample rate.", whole=True)
NORMAL_PEAK = 10 ** (-1 / 20)
RIFF_LIMIT = 2**32 - 2**16
_RANGE_BLOCK = 2**15
_MASKS = {"stereo": 0x3, "quad": 0x33, "5.1": 0x3F, "ring8": 0, "ambix": 0}
"""WAVE channel masks. Zero says that the channels are not the standard speakers."""


@dataclass(frozen=True)
class ExportReport:
    frames: int
    peak_db: float
    clipped: int
    """How many samples were beyond full scale in a format that cannot hold them."""
    files: int = 1


@dataclass(frozen=True)
class _Stream:
    blocks: Callable[[Progress], Iterator[np.ndarray]]
    frames: int
    channels: int
    rate: int
    layout: str | None = None


def export_audio(
    score: Score,
    path: Path,
    *,
    format: str | None = None,
    rate: int | None = None,
    normalise: bool = False,
    span: tuple[float, float] | None = None,
    progress: Progress = no_progress,
) -> ExportReport:
    """The file's ending picks its kind. Without a `format` it is float, or 24 bit in a FLAC. `span` is in seconds."""
    renderer = Renderer(score, None if rate is None else RATE.read(rate))
    first, end = (round(min(max(time * renderer.rate, 0), renderer.frames)) for time in span or (0, math.inf))
    if span and first >= end:
        raise ScatterError(f"{path}: the range to export lies outside the sound, which lasts {score.seconds:.2f} s")

    def blocks(progress: Progress) -> Iterator[np.ndarray]:
        if end - first == renderer.frames:
            yield from renderer.blocks(progress)
        else:
            for start in range(first, end, _RANGE_BLOCK):
                progress((start - first) / (end - first))
                yield renderer.read(start, min(_RANGE_BLOCK, end - start))

    stream = _Stream(blocks, end - first, score.channels, renderer.rate, score.layout)
    return _write(stream, path, format, normalise, progress)


def export_sound(
    sound: Sound, path: Path, *, format: str | None = None, normalise: bool = False, progress: Progress = no_progress
) -> ExportReport:
    """Samples that have no atoms, as `export_audio` writes them."""

    def blocks(progress: Progress) -> Iterator[np.ndarray]:
        for start in range(0, sound.frames, _RANGE_BLOCK):
            progress(start / sound.frames)
            yield sound.samples[start : start + _RANGE_BLOCK]

    return _write(_Stream(blocks, sound.frames, sound.channels, sound.sample_rate), path, format, normalise, progress)


def _write(stream: _Stream, path: Path, format: str | None, normalise: bool, progress: Progress) -> ExportReport:
    format = format or ("pcm24" if path.suffix.lower() == ".flac" else "float32")
    if format not in FORMATS:
        raise ScatterError(f"unknown format '{format}'; choose from {', '.join(FORMATS)}")
    subtype, bits = FORMATS[format]
    size = stream.frames * stream.channels * bits // 8
    container = _container(path, size, bits, stream.channels, stream.rate)
    blocks, gain, peak, clipped = stream.blocks, 1.0, 0.0, 0
    with atomic_write(path) as temporary:
        if container != "FLAC" and size > shutil.disk_usage(temporary.parent).free:
            raise ScatterError(f"{path}: needs {size / 2**30:.1f} GiB, and the disk is too full")
        if normalise:
            loudest = max((float(np.abs(block).max()) for block in blocks(part_of(progress, 0, 0.5))), default=0)
            gain, progress = NORMAL_PEAK / loudest if loudest else 1.0, part_of(progress, 0.5, 1)
        try:
            with soundfile.SoundFile(temporary, "w", stream.rate, stream.channels, subtype, format=container) as file:
                dither = np.random.default_rng(0)
                for block in blocks(progress):
                    block = block * np.float32(gain)
                    peak = max(peak, float(np.abs(block).max()))
                    if bits < 32:
                        clipped += int(np.count_nonzero(np.abs(block) > 1 + 2.0**-15))
                        block = _quantise(block, bits, dither)
                    file.write(block)
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts that a write was whole.
            raise ScatterError(f"{path}: cannot be written; the disk may be full") from None
        if stream.layout and container in ("WAVEX", "RF64"):
            _set_channel_mask(temporary, _MASKS[stream.layout])
    return ExportReport(stream.frames, 20 * math.log10(peak) if peak else -math.inf, clipped)


def _container(path: Path, size: int, bits: int, channels: int, rate: int) -> str:
    """libsndfile's name for the kind of file, if that can hold the sound."""
    if (kind := CONTAINERS.get(path.suffix.lower() or ".wav")) is None:
        raise ScatterError(f"{path}: Scatter writes .wav, .flac and .aiff files")
    if kind == "FLAC" and (bits > 24 or channels > 8 or rate > 655_350):
        raise ScatterError(f"{path}: FLAC holds 16 or 24 bits, up to 8 channels and up to 655 kHz; use a WAV")
    if kind == "AIFF" and size > RIFF_LIMIT // 2:
        raise ScatterError(f"{path}: AIFF holds up to 2 GiB; use a WAV")
    return kind if kind != "WAV" else "RF64" if size > RIFF_LIMIT else "WAVEX" if channels > 2 else "WAV"


def check_ending(path: Path) -> None:
    _container(path, 0, 16, 1, 44100)


def _quantise(block: np.ndarray, bits: int, random: np.random.Generator) -> np.ndarray:
    """Round with triangular dither, as int32.

    All channels share the noise, turned by each sample's sign, so equal, opposite and silent channels stay so.
    """
    full = 2 ** (bits - 1)
    noise = random.triangular(-1, 0, 1, (len(block), 1))
    steps = np.rint(block.astype(np.float64) * full + noise * np.sign(block))
    return np.clip(steps, -full, full - 1).astype(np.int32) << (32 - bits)


def _set_channel_mask(path: Path, mask: int) -> None:
    """libsndfile guesses the mask from the channel count, and soundfile offers no way to set it."""
    with path.open("rb+") as file:
        file.seek(file.read(256).index(b"fmt ") + 28)
        file.write(struct.pack("<I", mask))


def export_stems(
    score: Score, folder: Path, *, format: str = "float32", rate: int | None = None, progress: Progress = no_progress
) -> list[Path]:
    """One file for each layer that is heard. They sum to the mix."""
    layers, paths = score.chain.all_layers, stem_paths(score, folder)
    for done, (number, path) in enumerate(paths.items()):
        alone = tuple(replace(layer, solo=each == number) for each, layer in enumerate(layers))
        part = part_of(progress, done / len(paths), (done + 1) / len(paths))
        export_audio(
            Score(score.analysis, replace(score.chain, layers=alone), score),
            path,
            format=format,
            rate=rate,
            progress=part,
        )
    return list(paths.values())


def stem_paths(score: Score, folder: Path) -> dict[int, Path]:
    """By layer. The number keeps equal names apart."""
    names = [re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", layer.name)[:60] for layer in score.chain.all_layers]
    gains = score.chain.layer_gains()
    return {number: folder / f"{number} {name}.wav" for number, name in enumerate(names) if gains[number]}
