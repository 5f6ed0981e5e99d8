"""Analyse again only the stretches of a sound that have changed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.book import FOUND_COLUMNS, Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.run import pursue
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.events import find_events
from scatter_app.structure.interference import interference
from scatter_app.structure.loops import carriers_round
from scatter_app.structure.molecules import cluster, kinds_of, strongest_of_each
from scatter_app.structure.spliced_carriers import spliced_carriers

_NEIGHBOURS_SECONDS = 0.5
_HELD = (*FOUND_COLUMNS, "kind", "molecule", "interference")


@dataclass(frozen=True, eq=False)
class Renewal:
    """All in which an analysis differs from the one before it, but for the carriers."""

    spans: np.ndarray
    """The (start, end) seconds that have changed."""
    samples: tuple[np.ndarray, ...]
    """The new samples of each."""
    gone: np.ndarray
    """The ids of the atoms that were taken out."""
    found: dict[str, np.ndarray]
    """The columns of those that came instead."""
    events: np.ndarray
    """Those of the molecules that were added."""


def renewed(
    analysis: Analysis, sound: Sound, spans: np.ndarray, progress: Progress = no_progress
) -> tuple[Analysis, Renewal]:
    """The analysis of `sound`, which differs from that of `analysis` only in the (start, end) seconds `spans`.

    The atoms that reach into those are found again. The others keep their ids, their molecules and those their names.
    The new atoms take over the ids that have come free, so that the order of ids is still much that of strength.
    """
    whole = analysis.book.replace()
    old = whole.take(_reaching(whole, spans, max(float(whole.duration.max(initial=0)), _NEIGHBOURS_SECONDS)))
    stale = _reaching(old, spans)
    kept, gone = old.take(~stale), np.sort(old.id[stale])
    found: list[Book] = []
    for done, span in enumerate(spans):
        report = part_of(progress, 0.4 * done / len(spans), 0.4 * (done + 1) / len(spans))
        others = Book.join([_around(kept, span, old), *found])
        found.append(_found_again(replace(analysis, book=old), sound, others, span, report))
    ranks = np.argsort(np.argsort(np.concatenate([np.arange(len(book)) / max(len(book), 1) for book in found])))
    ids = np.r_[gone, whole.id.max(initial=-1) + 1 + np.arange(len(ranks))]
    new = Book.join(found).replace(id=ids[ranks], molecule=-1)
    carriers = _carriers(analysis, sound, spans, part_of(progress, 0.4, 0.8))
    neighbours = kept.take(_reaching(kept, spans, _NEIGHBOURS_SECONDS))
    new, events = _structured(new, neighbours, replace(analysis, carriers=carriers), part_of(progress, 0.8, 1))
    samples = tuple(sound.samples[start:end].copy() for start, end in _frames(spans, sound))
    renewal = Renewal(spans, samples, gone, {name: getattr(new, name).copy() for name in _HELD}, events)
    return _applied(analysis, [renewal], sound, carriers), renewal


def replayed(base: Analysis, renewals: Sequence[Renewal], progress: Progress = no_progress) -> Analysis:
    """The analysis that these renewals made of `base`, with the same samples and atoms."""
    samples = base.sound.samples.copy()
    for renewal in renewals:
        for (start, end), new in zip(_frames(renewal.spans, base.sound), renewal.samples, strict=True):
            samples[start:end] = new
    sound, spans = replace(base.sound, samples=samples), np.concatenate([renewal.spans for renewal in renewals])
    return _applied(base, renewals, sound, _carriers(base, sound, spans, progress))


def _frames(spans: np.ndarray, sound: Sound) -> list[list[int]]:
    return np.rint(spans * sound.sample_rate).astype(int).tolist()


def _carriers(analysis: Analysis, sound: Sound, spans: np.ndarray, progress: Progress) -> Carriers:
    if analysis.wrapped:
        return carriers_round(sound, progress)
    return spliced_carriers(analysis.carriers, analysis.sound, sound, spans, progress)


def _applied(base: Analysis, renewals: Sequence[Renewal], sound: Sound, carriers: Carriers) -> Analysis:
    """An id stands for the last atom that had it, unless a later renewal took that out."""
    book = base.book.replace()
    tables = [{name: getattr(book, name) for name in _HELD}, *(renewal.found for renewal in renewals)]
    row_of_id, rows = np.full(max(table["id"].max(initial=-1) for table in tables) + 1, -1), 0
    taken_out = [*(renewal.gone for renewal in renewals), np.zeros(0, int)]
    for table, gone in zip(tables, taken_out, strict=True):
        row_of_id[table["id"]] = rows + np.arange(len(table["id"]))
        row_of_id[gone] = -1
        rows += len(table["id"])
    order = row_of_id[row_of_id >= 0]
    columns = {name: np.concatenate([table[name] for table in tables]).take(order, axis=0) for name in _HELD}
    book = FoundBook.carried(FoundBook.of(**columns, sample_rate=sound.sample_rate, seconds=sound.seconds), carriers)
    events = np.concatenate([base.events, *(renewal.events for renewal in renewals)])
    return replace(base, sound=sound, book=book, carriers=carriers, events=events)


def _reaching(book: Book, spans: np.ndarray, margin: float = 0.0) -> np.ndarray:
    """`spans` are in order, and apart."""
    first, last = book.support
    return np.searchsorted(spans[:, 0], last + margin) > np.searchsorted(spans[:, 1], first - margin)


def _around(book: Book, span: np.ndarray, old: Book) -> Book:
    """The atoms that can overlap those of `old` that reach into `span`."""
    return book.take(_reaching(book, span[None], float(old.duration.max(initial=0))))


def _found_again(analysis: Analysis, sound: Sound, others: Book, span: np.ndarray, progress: Progress) -> Book:
    """Atoms for what `others` leave of `sound` around `span`, down to the residual that was there before."""
    old, rate, settings = analysis.book, sound.sample_rate, analysis.settings
    stale = old.take(_reaching(old, span[None]))
    first, last = stale.support
    start = max(math.floor(first.min(initial=span[0]) * rate), 0)
    end = min(math.ceil(last.max(initial=span[1]) * rate), sound.frames)
    left = sound.samples[start:end] - synthesize(others, start, end - start)
    residual = analysis.sound.samples[start:end] - synthesize(_around(old, span, old), start, end - start)
    energy, before = (float(np.square(each, dtype=np.float64).sum()) + 1e-30 for each in (left, residual))
    depth = min(max(10 * math.log10(energy / before), 1.0), settings.srr)
    most = settings.max_atoms and max(len(stale), 1)
    new = pursue(Sound(left, rate), replace(settings, srr=depth, max_atoms=most), progress)
    return replace(new.replace(time=new.time + start / rate), seconds=sound.seconds).as_source()


def _structured(found: Book, neighbours: Book, analysis: Analysis, progress: Progress) -> tuple[Book, np.ndarray]:
    """The `found` atoms with their kinds, molecules and interference, and the events of the molecules that are new.

    A molecule that has old atoms too is the one that the strongest of them was in, and so with events.
    """
    if not len(found):
        return found, np.zeros(0, np.int32)
    carriers = analysis.carriers
    near = FoundBook.carried(Book.join([neighbours, found]), carriers)
    new = np.arange(len(near)) >= len(neighbours)
    near = near.replace(kind=np.where(new, kinds_of(near, carriers, analysis.settings), near.kind))
    groups = cluster(near, carriers, analysis.threshold)
    group_events = find_events(near.replace(molecule=groups), carriers)
    known = np.flatnonzero(~new & (groups >= 0) & (near.molecule >= 0))
    molecules = _adopted(groups[known], near.molecule[known], near.energy[known], len(group_events))
    events = _adopted(
        group_events[groups[known]],
        analysis.events[near.molecule[known]],
        near.energy[known],
        group_events.max(initial=-1) + 1,
    )
    fresh = np.isin(np.arange(len(molecules)), groups[new]) & (molecules < 0)
    molecules[fresh] = len(analysis.events) + np.arange(fresh.sum())
    events[events < 0] = analysis.events.max(initial=-1) + 1 + np.arange(np.count_nonzero(events < 0))
    near = near.replace(molecule=np.r_[molecules, -1][groups], interference=interference(near, progress))
    return near.take(new), events[group_events[fresh]].astype(np.int32)


def _adopted(groups: np.ndarray, numbers: np.ndarray, energy: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` groups, the number that its strongest member has, or -1."""
    return np.r_[numbers, -1][strongest_of_each(groups, energy, count)]
