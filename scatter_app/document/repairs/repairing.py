"""Repairs in a document: trying one out, and making it part of the work."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.regions import ALWAYS, Range
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.document.document import Document
from scatter_app.document.repairs.areas import areas_of
from scatter_app.document.selected import Selected
from scatter_app.files.project import Project
from scatter_app.files.repaired import Reanalysis, changed_frames, is_mostly
from scatter_app.pursuit.run import is_long
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.score import Score
from scatter_app.repairs.area import Area, Box, frames_of
from scatter_app.repairs.record import Mark, RepairRecord
from scatter_app.repairs.repair import Mended, NothingToMend, Repair, confined, mend
from scatter_app.repairs.stretches import joined
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, part_of
from scatter_app.structure.progressive import draft

PREVIEW_SECONDS = 8.0
_PREVIEW_MARGIN_SECONDS = 0.75


@dataclass(frozen=True, eq=False)
class Repaired:
    """What a worker has made, for `commit`."""

    label: str
    summary: str
    record: RepairRecord
    reanalysis: Reanalysis


@dataclass(frozen=True, eq=False)
class Preview:
    """The recording without and with a repair that is not yet made, and what that takes away, in `span`."""

    summary: str
    unmended: Score
    mended: Score
    removed: Score
    span: Range


def repaired(project: Project, selected: Selected, repair: Repair, progress: Progress) -> Repaired:
    """With `repair` done on the selection, or on everything."""
    if repair.method == "heal" and not selected.selection:
        raise ScatterError("Select what should be healed first.")
    areas = areas_of(selected, part_of(progress, 0, 0.05))
    return repaired_in(project, [replace(repair, area=area) for area in areas], part_of(progress, 0.05, 1))


def repaired_in(project: Project, repairs: list[Repair], progress: Progress) -> Repaired:
    old = project.analysis.sound
    sound, done = _mended(old, repairs, part_of(progress, 0, 0.6))
    changed, summary = changed_frames(old, sound), _summary(done)
    mark = Mark(summary, joined(np.concatenate([each.stretches for each in done]), 0))
    record = (project.repairs or RepairRecord.of(old)).then(sound, changed, mark)
    return _analysed(project, repairs[0].method.capitalize(), summary, record, changed, part_of(progress, 0.6, 1))


def restored(project: Project, selected: Selected, progress: Progress) -> Repaired:
    """With the original put back in the selection, or everywhere."""
    if (record := project.repairs) is None:
        raise NothingToMend("Nothing has been repaired.")
    old = sound = project.analysis.sound
    for area in areas_of(selected, part_of(progress, 0, 0.1)):
        start, end = frames_of(area.time, sound.sample_rate, sound.frames)
        sound = confined(sound, area, start, record.original.samples[start:end].copy(), "").put_into(sound)
    if not len(changed := changed_frames(old, sound)):
        raise NothingToMend("Nothing has been repaired there.")
    summary = "Put the original back."
    return _analysed(project, "Restore", summary, record.restored(sound), changed, part_of(progress, 0.1, 1))


def commit(document: Document, made: Repaired) -> None:
    reanalysis, old = made.reanalysis, document.project.analysis
    project = reanalysis.put_into(document.project)
    document.commit(
        made.label,
        select=Selection() if made.label == "Heal" else reanalysis.carried(document.selected.selection, old),
        renewal=reanalysis.renewal,
        analysis=project.analysis,
        chain=project.chain,
        notes=project.notes,
        repairs=made.record if len(made.record.changed) else None,
    )


def preview(selected: Selected, repair: Repair, playhead: float, progress: Progress) -> Preview:
    """Of a long stretch of time, only `PREVIEW_SECONDS` from the playhead on are tried."""
    if repair.method == "heal" and not selected.selection:
        raise ScatterError("Select what should be healed first.")
    old, areas = selected.score.analysis.sound, areas_of(selected, part_of(progress, 0, 0.1))
    start, end = max(areas[0].time[0], 0), min(areas[-1].time[1], old.seconds)
    margin = _PREVIEW_MARGIN_SECONDS
    if end - start > PREVIEW_SECONDS and repair.method != "heal":
        start = min(max(selected.score.to_source(playhead), start), end - PREVIEW_SECONDS)
        end, margin = start + PREVIEW_SECONDS, 0
        areas = [_within(area, start, end) for area in areas if area.time[0] < end and area.time[1] > start]
    sound, done = _mended(old, [replace(repair, area=area) for area in areas], part_of(progress, 0.1, 1))
    removed = replace(old, samples=old.samples - sound.samples)
    span = (max(start - margin, 0), min(end + margin, old.seconds))
    return Preview(_summary(done), Score(selected.score.analysis), Score(draft(sound)), Score(draft(removed)), span)


def noise_in(selected: Selected) -> Range:
    """The seconds of the recording that are selected."""
    start, end = (selected.selection and selected.selection.source_span(0)) or ALWAYS
    seconds = selected.score.analysis.sound.seconds
    if start <= 0 and end >= seconds:
        raise ScatterError("Select a stretch of time that holds only the noise first.")
    return max(start, 0), min(end, seconds)


def _within(area: Area, start: float, end: float) -> Area:
    time = (max(area.time[0], start), min(area.time[1], end))
    return Box(time, area.freq) if isinstance(area, Box) else _Part(area, time, area.freq)


@dataclass(frozen=True)
class _Part:
    whole: Area
    time: Range
    freq: Range

    def cells(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        return self.whole.cells(times, hz)


def _mended(sound: Sound, repairs: list[Repair], progress: Progress) -> tuple[Sound, list[Mended]]:
    """It is enough that one of them finds something to do."""
    done, reason = [], "nothing is selected there"
    for number, repair in enumerate(repairs):
        try:
            done.append(mend(sound, repair, part_of(progress, number / len(repairs), (number + 1) / len(repairs))))
            sound = done[-1].put_into(sound)
        except NothingToMend as nothing:
            reason = str(nothing)
        except ScatterError as error:
            raise ScatterError(_sentence(str(error))) from None
    if not done:
        raise NothingToMend(_sentence(reason))
    return sound, done


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def _summary(done: list[Mended]) -> str:
    return _sentence("; ".join(each.summary for each in done))


def _analysed(
    project: Project, label: str, summary: str, record: RepairRecord, changed: np.ndarray, progress: Progress
) -> Repaired:
    if not len(changed):
        raise NothingToMend("That changes nothing.")
    old, sound = project.analysis, record.mended
    fills_in = is_long(sound) and old.settings == Settings() and not old.wrapped
    if old.draft or (fills_in and is_mostly(changed, sound)):
        return Repaired(label, summary, record, Reanalysis.whole(draft(sound)))
    return Repaired(label, summary, record, Reanalysis.of(old, sound, changed, progress))
