"""Analyse again only the stretches of a sound that have changed."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.run import pursue
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.events import find_events
from scatter_app.structure.interference import interference
from scatter_app.structure.molecules import cluster, kinds_of, strongest_of_each

_NEIGHBOURS_SECONDS = 0.5


def renewed(analysis: Analysis, sound: Sound, spans: np.ndarray, progress: Progress = no_progress) -> Analysis:
    """The analysis of `sound`, which differs from that of `analysis` only in the (start, end) seconds `spans`.

    The atoms that reach into those are found again. The others keep their ids, their molecules and those their names.
    The new atoms take over the ids that have come free, so that the order of ids is still much that of strength.
    """
    old = analysis.book
    stale = _reaching(old, spans)
    kept = old.take(~stale)
    found: list[Book] = []
    for done, span in enumerate(spans):
        report = part_of(progress, 0.3 * done / len(spans), 0.3 * (done + 1) / len(spans))
        others = Book.join([_around(kept, span, old), *found])
        found.append(_found_again(analysis, sound, others, span, report))
    new = Book.join(found)
    ranks = np.argsort(np.argsort(np.concatenate([np.arange(len(book)) / max(len(book), 1) for book in found])))
    ids = np.r_[np.sort(old.id[stale]), old.id.max(initial=-1) + 1 + np.arange(len(new))]
    book = Book.join([kept, new.replace(id=ids[ranks], molecule=-1)])
    order = np.argsort(book.id, kind="stable")
    carried = Analysis.carried(sound, book.take(order), analysis.settings, part_of(progress, 0.3, 0.85))
    carried = replace(carried, events=analysis.events, threshold=analysis.threshold, names=analysis.names)
    carried = replace(carried, wrapped=analysis.wrapped)
    return _structured(carried, order >= len(kept), spans, part_of(progress, 0.85, 1))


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


def _structured(analysis: Analysis, is_new: np.ndarray, spans: np.ndarray, progress: Progress) -> Analysis:
    """With kinds, molecules, events and interference for the new atoms, worked out among their neighbours.

    A molecule that has old atoms too is the one that the strongest of them was in, and so with events.
    """
    book, carriers = analysis.book, analysis.carriers
    if not is_new.any():
        return analysis
    rows = np.flatnonzero(is_new | _reaching(book, spans, _NEIGHBOURS_SECONDS))
    near, new = book.take(rows), is_new[rows]
    near = near.replace(kind=np.where(new, kinds_of(near, carriers), near.kind))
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
    values = {"kind": near.kind, "molecule": np.r_[molecules, -1][groups], "interference": interference(near, progress)}
    columns = {name: getattr(book, name).copy() for name in values}
    for name, column in columns.items():
        column[rows[new]] = values[name][new]
    all_events = np.r_[analysis.events, events[group_events[fresh]]].astype(np.int32)
    return replace(analysis, book=book.replace(**columns), events=all_events)


def _adopted(groups: np.ndarray, numbers: np.ndarray, energy: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` groups, the number that its strongest member has, or -1."""
    return np.r_[numbers, -1][strongest_of_each(groups, energy, count)]
