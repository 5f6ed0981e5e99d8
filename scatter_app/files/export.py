"""Writing a score as a WAV file, a block at a time."""

from __future__ import annotations

import math
import re
import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from scatter_app.errors import ScatterError
from scatter_app.files.atomic import atomic_write
from scatter_app.progress import Progress, no_progress, part_of
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.transforms.parameters import Number

FORMATS = {"float32": ("FLOAT", 32), "pcm24": ("PCM_24", 24), "pcm16": ("PCM_16", 16)}
RATE = Number("rate", "Rate", "Hz", 1000, 768_000, 44100, "The sample rate.", whole=True)
NORMAL_PEAK = 10 ** (-1 / 20)
RIFF_LIMIT = 2**32 - 2**16
_MASKS = {"stereo": 0x3, "quad": 0x33, "5.1": 0x3F, "ring8": 0, "ambix": 0}
"""WAVE channel masks. Zero says that the channels are not the standard speakers."""


@dataclass(frozen=True)
class ExportReport:
    frames: int
    peak_db: float
    clipped: int
    """How many samples were beyond full scale in a format that cannot hold them."""


def export_audio(
    score: Score,
    path: Path,
    *,
    format: str = "float32",
    rate: int | None = None,
    normalise: bool = False,
    progress: Progress = no_progress,
) -> ExportReport:
    if format not in FORMATS:
        raise ScatterError(f"unknown format '{format}'; choose from {', '.join(FORMATS)}")
    subtype, bits = FORMATS[format]
    renderer, gain = Renderer(score, None if rate is None else RATE.read(rate)), 1.0
    large = renderer.frames * score.channels * bits // 8 > RIFF_LIMIT
    container = "RF64" if large else "WAVEX" if score.channels > 2 else "WAV"
    peak, clipped = 0.0, 0
    with atomic_write(path) as temporary:
        if normalise:
            loudest = max(
                (float(np.abs(block).max()) for block in renderer.blocks(part_of(progress, 0, 0.5))), default=0
            )
            gain, progress = NORMAL_PEAK / loudest if loudest else 1.0, part_of(progress, 0.5, 1)
        try:
            with soundfile.SoundFile(temporary, "w", renderer.rate, score.channels, subtype, format=container) as file:
                dither = np.random.default_rng(0)
                for block in renderer.blocks(progress):
                    block = block * np.float32(gain)
                    peak = max(peak, float(np.abs(block).max()))
                    if bits < 32:
                        clipped += int(np.count_nonzero(np.abs(block) > 1 + 2.0**-15))
                        block = _quantise(block, bits, dither)
                    file.write(block)
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts that a write was whole.
            raise ScatterError(f"{path}: cannot be written; the disk may be full") from None
        if score.layout and container != "WAV":
            _set_channel_mask(temporary, _MASKS[score.layout])
    return ExportReport(renderer.frames, 20 * math.log10(peak) if peak else -math.inf, clipped)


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
