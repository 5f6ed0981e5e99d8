"""The Python API. Import these names from `scatter_app`."""

import inspect
import os
import warnings
import weakref
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.scope import SCOPE_KEYS
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.chain.chain import Chain
from scatter_app.chain.named_notes import with_notes
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.chain.voices import select_voices
from scatter_app.decoding.sounds import read_sound
from scatter_app.files.dictionaries import chosen_dictionary
from scatter_app.files.export import RATE, export_audio
from scatter_app.files.following import followed
from scatter_app.files.note_files import with_notes_from
from scatter_app.notes.spectrogram import checked
from scatter_app.notes.transcript import Transcript
from scatter_app.notes.voices.voice import DETAIL
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.rendering.stems import stems
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import Analysis, analyze
from scatter_app.transform_kit.base import Transform

_DEFAULTS = Settings()
_NOTES: weakref.WeakKeyDictionary[Analysis, Transcript] = weakref.WeakKeyDictionary()


def load(path: str | os.PathLike[str]) -> Sound:
    """Read a sound file."""
    return read_sound(Path(path))


def decompose(
    sound: Sound,
    *,
    method: str = _DEFAULTS.method,
    srr: float = _DEFAULTS.srr,
    max_atoms: int | None = None,
    window: str = _DEFAULTS.window,
    scales: tuple[int, int] = _DEFAULTS.scales,
    weighting: str = _DEFAULTS.weighting,
    dictionary: str | os.PathLike[str] | None = None,
    learn_from: str | os.PathLike[str] | None = None,
    interference: float = 0.0,
    refine: bool = False,
    block: int | None = None,
    redundancy: float | None = None,
    threads: int | None = None,
    notes: str | os.PathLike[str] | None = None,
    progress: Progress = no_progress,
) -> Book:
    """Find the atoms of `sound`, until they stand `srr` dB above the residual or number `max_atoms`.

    `method` is mp, omp, oomp, spmp, bpdn, hrmp or molecular. `dictionary` is a preset's name or a TOML file; without
    one, the atoms are Gabor atoms with this `window`, and `scales` are the shortest and longest in samples.
    `learn_from` is a folder whose sounds teach the dictionary's learned block. `interference`, from 0 to 5, makes mp
    and omp prefer atoms that agree with those already found. `refine` re-fits atoms off the grid. `block` (in samples)
    and `redundancy` shape a trigonometric dictionary, which spmp uses. `notes` is a MIDI or CSV file whose notes are
    used instead of those that would be found. `progress` is called with the fraction done, and an exception raised in
    it stops the work.
    """
    if not isinstance(sound, Sound):
        raise ScatterError(
            f"decompose takes a Sound, from load(path) or Sound(samples, rate), not {type(sound).__name__}"
        )
    settings = Settings(
        method=method,
        srr=srr,
        max_atoms=max_atoms,
        window=window,
        scales=scales,
        weighting=weighting,
        threads=threads,
        dictionary=chosen_dictionary(dictionary, learn_from, lambda _: progress(0.0)),
        interference=interference,
        refine=refine,
    ).resized(block, redundancy)
    transcript = Transcript.of(sound) if notes is None else with_notes_from(Transcript.of(sound), Path(notes))
    analysis = analyze(sound, settings, progress)
    _NOTES[analysis] = transcript
    return _book_of(Score(analysis, Chain.for_sound(sound)))


def separate(sound: Sound, *, detail: float = DETAIL.default, progress: Progress = no_progress) -> dict[str, Sound]:
    """A sound for each pitch, from low to high under names such as "C#4", and then "rest". They sum to `sound`.

    Voices are added until what they leave unexplained is `detail` dB down, or no longer falls.
    """
    sound, detail = checked(sound, "separate"), DETAIL.read(detail)
    analysis = analyze(sound, Settings(), part_of(progress, 0, 0.4))
    voices = select_voices(Transcript.of(sound), detail, part_of(progress, 0.4, 0.8))
    samples = np.concatenate(list(stems(analysis, voices, part_of(progress, 0.8, 1))), axis=1)
    names = [*(voice.name for voice, _ in voices), "rest"]
    return {
        name: replace(sound, samples=part, name=name, repairs=()) for name, part in zip(names, samples, strict=True)
    }


def render(book: Book, *, residual: bool = True, rate: int | None = None) -> Sound:
    """The sound of `book`, with the residual having gone through the same steps unless `residual` is false."""
    renderer = Renderer(_score_of(book, residual), None if rate is None else RATE.read(rate))
    return Sound(renderer.all(), renderer.rate, layout=renderer.score.layout, metadata=followed(renderer.score))


def export(
    book: Book,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    residual: bool = True,
    rate: int | None = None,
) -> float:
    """Write `book` as the kind of file that `path` ends in, and return its peak in dB of full scale.

    `format` is float32, pcm24 or pcm16, and for MP3, Ogg and Opus it is best, good or small. What the file cannot hold
    of the source's metadata is given as a warning.
    """
    report = export_audio(_score_of(book, residual), Path(path), format=format, rate=rate)
    for notice in report.notices:
        warnings.warn(f"{path}: {notice}", stacklevel=2)
    return report.peak_db


def _book_of(score: Score) -> Book:
    return replace(score.heard_book(), origin=score)


def _score_of(book: Book, residual: bool = True) -> Score:
    if not isinstance(book, Book):
        raise ScatterError(f"expected a Book, from decompose(sound), not {type(book).__name__}")
    score: Score | None = book.origin
    if score is None:  # Built or cut by hand: its atoms are the whole sound, and there is no residual.
        sound = Sound(synthesize(book, 0, book.frames), book.sample_rate)
        analysis = Analysis.build(sound, book.replace(id=np.arange(len(book))), _DEFAULTS)
        return Score(analysis, Chain(residual=0))
    return score if residual else Score(score.analysis, replace(score.chain, residual=0), score)


def _step_function(transform: Transform) -> Callable[..., Book]:
    def function(book: Book, **settings: Any) -> Book:
        score = _score_of(book)
        notes = _NOTES.setdefault(score.analysis, Transcript.of(score.analysis.sound))
        chain = with_notes(score.chain.added(Step.of(transform.name, settings).complete()), notes)
        return _book_of(Score(score.analysis, chain, score))

    defaults = {each.name: each.default for each in transform.parameters} | dict.fromkeys(SCOPE_KEYS[:-1]) | {"seed": 0}
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=value) for name, value in defaults.items()
    ]
    signature = inspect.Signature([inspect.Parameter("book", inspect.Parameter.POSITIONAL_OR_KEYWORD), *keywords])
    lines = [f"{each.name} ({each.allowed}): {each.help}" for each in transform.parameters]
    function.__name__ = function.__qualname__ = transform.name
    function.__doc__ = "\n".join([transform.help, "", *lines])
    function.__dict__["__signature__"] = signature
    return function


STEP_FUNCTIONS = {
    name: _step_function(transform) for name, transform in TRANSFORMS.items() if transform.group != "Edit"
}
