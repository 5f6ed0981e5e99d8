"""Writing a score as one file for each attack."""

from __future__ import annotations

import math
from itertools import pairwise
from pathlib import Path

from scatter_app.atoms.regions import Range
from scatter_app.files.export import ExportReport, export_audio
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import STANDARD_STREAM
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of

_LEAD_SECONDS, _SHORTEST_SECONDS = 0.001, 0.02


def slice_paths(score: Score, path: Path, span: Range | None = None) -> dict[Path, Range]:
    """Each slice runs from just before an attack to the next, so that together they are the sound."""
    start, end = (min(max(time, 0.0), score.seconds) for time in span or (0, math.inf))
    cuts = score.attacks.times - _LEAD_SECONDS
    cuts = cuts[(cuts > start + _SHORTEST_SECONDS) & (cuts < end - _SHORTEST_SECONDS)]
    spans, digits = pairwise([start, *cuts.tolist(), end]), max(len(str(len(cuts) + 1)), 2)
    return {path.with_stem(f"{path.stem} {number:0{digits}}"): each for number, each in enumerate(spans, 1)}


def export_slices(
    score: Score,
    path: Path,
    *,
    format: str | None = None,
    rate: int | None = None,
    normalise: bool = False,
    span: Range | None = None,
    progress: Progress = no_progress,
) -> ExportReport:
    """As `export_audio`, into files that are numbered after the name of `path`. Each is normalised by itself."""
    if path == STANDARD_STREAM:
        raise ScatterError("slices are many files, and cannot go to standard output")
    if score.analysis.draft:
        raise ScatterError("Slices are cut at the attacks, which are known once the analysis has ended.")
    paths, reports = slice_paths(score, path, span), list[ExportReport]()
    for done, (each, times) in enumerate(paths.items()):
        part = part_of(progress, done / len(paths), (done + 1) / len(paths))
        reports.append(
            export_audio(score, each, format=format, rate=rate, normalise=normalise, span=times, progress=part)
        )
    frames, clipped = sum(each.frames for each in reports), sum(each.clipped for each in reports)
    notices = tuple(notice for notice in reports[0].notices if all(notice in each.notices for each in reports))
    return ExportReport(frames, reports[0].rate, max(each.peak_db for each in reports), clipped, notices, len(reports))
