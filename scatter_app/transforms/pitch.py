"""Transpose atoms."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.structure.formants import envelope_change
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Choice, Number, Switch
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.attacks import detour_round_attacks
from scatter_app.warp.noise import NOISE, renews_noise
from scatter_app.warp.warp import Warp

SEMITONES = Number("semitones", "Pitch", "st", -48, 48, 0, "How many semitones up or down.", step=0.01)
FORMANT_LIMITS = (-5.5, 2.8)
"""Keeping formants cuts by 48 dB and boosts by 24 dB at most, in nepers."""


def pitch_warp(context: Context) -> Warp:
    """The warp for a step's `semitones`."""

    def ratio(times: np.ndarray) -> Any:
        return 2 ** (context.at("semitones", times) / 12)

    detour = detour_round_attacks(context, ratio, lambda _: 1.0, keeps_speed=False)
    steady = "semitones" not in context.curves
    return Warp(context, ratio, steady=steady, detour=detour, renews_noise=renews_noise(context))


class Pitch(Transform):
    name = "pitch"
    title = "Pitch"
    group = "Pitch"
    help = "Transpose without changing the length."
    parameters = (
        SEMITONES,
        Choice("mode", "Mode", ("coherent", "naive"), "coherent", "Naive moves each atom alone, and flutters."),
        Switch("attacks", "Keep attacks", False, "Leave attacks at their own pitch."),
        Switch("formants", "Keep formants", False, "Leave the resonances of a voice or body where they are."),
        NOISE,
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("semitones", 0)

    def apply(self, book: Book, context: Context) -> Book:
        return self._changed(book, context, context.once(pitch_warp))

    def sketch(self, book: Book, context: Context) -> Book:
        return self._changed(book, context, context.once(pitch_warp).whole)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return context.once(pitch_warp).reach(reach)

    def pace(self, times: np.ndarray, context: Context) -> Any:
        return context.once(pitch_warp).pace(times)

    def _changed(self, book: Book, context: Context, move: Callable[[Book], Book]) -> Book:
        attacks = (book.kind == Kind.TRANSIENT) & context["attacks"]
        if attacks.any():
            return Book.join([book.take(attacks), self._transposed(book.take(~attacks), context, move)])
        return self._transposed(book, context, move)

    def _transposed(self, book: Book, context: Context, move: Callable[[Book], Book]) -> Book:
        warp = context.once(pitch_warp)
        if context["mode"] == "naive":
            ratio = warp.ratio(book.time)
            book = book.replace(
                frequency=book.frequency * ratio,
                chirp=book.chirp * ratio,
                carrier_frequency=book.carrier_frequency * ratio,
                carrier_phase=book.carrier_phase * ratio,
                pace=book.pace * ratio,
            )
        else:
            book = move(book)
        if context["formants"] and len(book):
            was = np.where(book.carrier >= 0, context.analysis.carriers.frequency[book.carrier], book.source_frequency)
            change = envelope_change(context.analysis.sound, book.source_time, was, was * warp.ratio(book.time))
            book = book.scaled(np.exp(np.clip(change, *FORMANT_LIMITS) * (book.source == 0)))
        return book
