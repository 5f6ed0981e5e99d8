"""Writing a score or a sound as a sound file, a block at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soxr

from scatter_app.atoms.metadata import Metadata
from scatter_app.atoms.sound import Sound
from scatter_app.files.encoding.dither import quantised, restored
from scatter_app.files.encoding.kinds import kind_of, notices_for
from scatter_app.files.encoding.writing import Header, writing
from scatter_app.files.following import followed
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.transform_kit.parameters import Number

RATE = Number("rate", "Rate", "Hz", 1000, 768_000, 44100, "The sample rate.", whole=True)
NORMAL_PEAK = 10 ** (-1 / 20)
_RANGE_BLOCK = 2**15

Blocks = Callable[[Progress], Iterator[np.ndarray]]


@dataclass(frozen=True)
class ExportReport:
    frames: int
    rate: int
    peak_db: float
    clipped: int
    """How many samples were beyond full scale in a format that cannot hold them."""
    notices: tuple[str, ...] = ()
    """What the file does not hold of the source's layout and metadata, a sentence each."""
    files: int = 1


def export_audio(
    score: Score,
    path: Path,
    *,
    format: str | None = None,
    rate: int | None = None,
    normalise: bool = False,
    span: tuple[float, float] | None = None,
    metadata: Metadata | None = None,
    progress: Progress = no_progress,
) -> ExportReport:
    """The file's ending picks its kind, and without a `format` it gets the best that this holds. `span` is in seconds.

    Unless other `metadata` is given, that of the source follows the edits.
    """
    header = header_for(path, format, rate, score.channels, score.sample_rate)
    renderer, source = Renderer(score, header.rate), score.analysis.sound
    first, end = (round(min(max(time * renderer.rate, 0), renderer.frames)) for time in span or (0, math.inf))
    if span and first >= end:
        raise ScatterError(f"{path}: the range to export lies outside the sound, which lasts {score.seconds:.2f} s")

    def rendered(progress: Progress) -> Iterator[np.ndarray]:
        if end - first == renderer.frames:
            yield from renderer.blocks(progress)
        else:
            for start in range(first, end, _RANGE_BLOCK):
                progress((start - first) / (end - first))
                yield renderer.read(start, min(_RANGE_BLOCK, end - start))

    def blocks(progress: Progress) -> Iterator[np.ndarray]:
        comparable = header.bits < 32 and (header.rate, header.channels) == (source.sample_rate, source.channels)
        return restored(rendered(progress), source.samples[first:]) if comparable else rendered(progress)

    lost = []
    if metadata is None:
        metadata = followed(score, (first / header.rate, end / header.rate) if span else None)
        if len(metadata.loops) < len(source.metadata.loops):
            lost.append("The source's loop does not lie within what was written, and was left out.")
        if metadata.root is None and source.metadata.root is not None:
            lost.append("The root note has gone beyond the keys of MIDI, and was left out.")
    header = replace(header, frames=end - first, layout=score.layout, metadata=metadata)
    report = _write(blocks, path, header, normalise, progress)
    return replace(report, notices=(*lost, *report.notices))


def export_sound(
    sound: Sound, path: Path, *, format: str | None = None, normalise: bool = False, progress: Progress = no_progress
) -> ExportReport:
    """Samples that have no atoms, as `export_audio` writes them."""
    header = header_for(path, format, None, sound.channels, sound.sample_rate)
    same_rate = header.rate == sound.sample_rate
    samples = sound.samples if same_rate else soxr.resample(sound.samples, sound.sample_rate, header.rate)

    def blocks(progress: Progress) -> Iterator[np.ndarray]:
        for start in range(0, len(samples), _RANGE_BLOCK):
            progress(start / len(samples))
            yield samples[start : start + _RANGE_BLOCK]

    header = replace(header, frames=len(samples), layout=sound.layout, metadata=sound.metadata)
    return _write(blocks, path, header, normalise, progress)


def header_for(path: Path, format: str | None, rate: int | None, channels: int = 1, own_rate: int = 48000) -> Header:
    """With no frames yet. It refuses what the file's kind cannot hold, and so serves as a check before long work."""
    kind = kind_of(path)
    try:
        kind.check_channels(channels)
        rate = kind.rate_for(None if rate is None else RATE.read(rate), own_rate)
        return Header(kind, kind.format_for(format), 0, channels, rate, None, Metadata())
    except ScatterError as error:
        raise ScatterError(f"{path}: {error}") from None


def _write(blocks: Blocks, path: Path, header: Header, normalise: bool, progress: Progress) -> ExportReport:
    gain, peak, clipped, dither = 1.0, 0.0, 0, np.random.default_rng(0)
    with atomic_write(path) as temporary, writing(temporary, header) as write:
        if normalise:
            loudest = max((float(np.abs(block).max()) for block in blocks(part_of(progress, 0, 0.5))), default=0)
            gain, progress = NORMAL_PEAK / loudest if loudest else 1.0, part_of(progress, 0.5, 1)
        for block in blocks(progress):
            block = block * np.float32(gain)
            peak = max(peak, float(np.abs(block).max()))
            if header.format != "float32":
                clipped += int(np.count_nonzero(np.abs(block) > 1 + 2.0**-15))
                block = block.clip(-1, 1) if header.kind.lossy else quantised(block, header.bits, dither)
            write(block)
    notices = tuple(notices_for(header.kind, header.layout, header.channels, header.metadata))
    return ExportReport(header.frames, header.rate, 20 * math.log10(peak) if peak else -math.inf, clipped, notices)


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
