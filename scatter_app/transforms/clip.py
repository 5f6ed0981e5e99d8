"""Lay a second sound over the first."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from scatter_app.atoms.book import GATE_RAMP, Book
from scatter_app.atoms.cutting import within
from scatter_app.atoms.regions import Range
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit import speakers
from scatter_app.transform_kit.base import TIMELINE, Context, Guest, Transform
from scatter_app.transform_kit.chance import copy_ids, source_number
from scatter_app.transform_kit.fading import CURVE, FALL, RISE, Fades
from scatter_app.transform_kit.parameters import Number, OptionalNumber, SoundFile
from scatter_app.transform_kit.splicing import FOLLOW, LEAD, entering_times
from scatter_app.transforms.layer import MOST_LAYERS


class PlaceClip(Transform):
    name = "clip"
    title = "Clip"
    group = TIMELINE
    help = "Lay a second sound over this one. It may have any rate, length or channels."
    ripples, timed = True, False
    parameters = (
        SoundFile("sound", "Sound", "The sound to add."),
        Number("at", "At", "s", -86400, 86400, 0, "Where the clip starts.", step=0.001, fixed=True),
        Number("start", "From", "s", 0, 86400, 0, "The first second of the sound to use.", step=0.001, fixed=True),
        OptionalNumber("end", "To", "s", 0, 86400, "its end", "The last second of the sound to use."),
        Number("db", "Gain", "dB", -96, 48, 0, "Its change in level.", step=0.1, fixed=True),
        Number("pan", "Pan", "%", -100, 100, 0, "From left to right.", step=1, fixed=True),
        RISE,
        FALL,
        CURVE,
        Number("layer", "Layer", "", 0, MOST_LAYERS, 0, "The layer that it is on.", step=1, whole=True),
        FOLLOW,
    )

    def acting(self, values: Mapping[str, Any], entering: Book) -> Transform:
        wide = values["sound"] is not None and (values["sound"].sound.channels > 1 or values["pan"])
        return _IN_STEREO if wide and entering.channels == 1 else self

    def lacks(self, values: Mapping[str, Any]) -> str | None:
        return "sound=FILE" if values["sound"] is None else None

    def neutral(self, context: Context) -> bool:
        return context["sound"] is None

    def leaving(self, context: Context) -> Book:
        book = context.entering
        frames = round((used_span(context.values)[1] + context.once(_offset)) * book.sample_rate)
        return book.replace(seconds=max(book.seconds, frames / book.sample_rate))

    def guest(self, context: Context) -> Guest:
        analysis, host, offset = context["sound"].analysis(), self.leaving(context), context.once(_offset)
        (start, end), source = used_span(context.values), source_number(context.seed)
        fades = Fades(start, end, context["rise"], context["fall"], context["curve"])
        mix = _mix(analysis.sound.channels, host.channels, context) * np.float32(10 ** (context["db"] / 20))

        def prepare(book: Book, sketch: bool = False) -> Book:
            book = fades.apply(within(book, start - LEAD, end - LEAD), sketch=sketch)
            ids = copy_ids(book.id, source, 0)
            return book.replace(
                time=book.time + offset,
                weight=book.weight @ mix,
                id=ids,
                source_id=ids,
                source=source,
                layer=context["layer"],
                carrier=-1,
                retuned=book.retuned | (book.sample_rate != host.sample_rate),
                sample_rate=host.sample_rate,
                seconds=host.seconds,
            )

        sketch, span = partial(prepare, sketch=True), (start - GATE_RAMP, end)
        return Guest(analysis, source, prepare, offset, events=analysis.events, sketch=sketch, span=span)


class _InStereo(PlaceClip):
    """On a mono sound, which goes to both channels as it does in playback."""

    def apply(self, book: Book, context: Context) -> Book:
        return book.replace(weight=np.repeat(book.weight, 2, axis=1))

    def leaving(self, context: Context) -> Book:
        return super().leaving(context).replace(weight=np.zeros((0, 2)))


_IN_STEREO = _InStereo()


def used_span(values: Mapping[str, Any]) -> Range:
    """The seconds of its own sound that a clip plays."""
    seconds = values["sound"].sound.seconds
    start, end = values["start"], seconds if values["end"] is None else min(values["end"], seconds)
    if start >= end:
        raise ScatterError(f"clip: from {start:g} to {end:g} s is nothing of a sound that lasts {seconds:.3f} s")
    return start, end


def _offset(context: Context) -> float:
    rate = context.entering.sample_rate
    return round((entering_times(context, np.r_[context["at"]])[0] - context["start"]) * rate) / rate


def _mix(given: int, wanted: int, context: Context) -> np.ndarray:
    """(given, wanted). Unless the clip fits as it is, it becomes a stereo pair of which panning turns one side down."""
    if given == wanted and not context["pan"] and context.layout != "ambix":
        return np.eye(given, dtype=np.float32)
    sides = np.cos(np.pi / 2 * np.maximum(np.array([1, -1]) * context["pan"] / 100, 0))
    layout = context.layout if context.layout in speakers.LAYOUTS else None  # Any other has left and right first.
    places = speakers.gains(layout, speakers.home_azimuths(2, layout)) if layout else np.eye(2, wanted)
    return (speakers.fold_down(given, None, 2) * sides @ places).astype(np.float32)
