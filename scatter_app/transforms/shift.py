"""Add the same number of hertz to every frequency."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.integral import Integral
from scatter_app.transform_kit.parameters import Number


class Shift(Transform):
    name = "shift"
    title = "Frequency shift"
    group = "Pitch"
    help = "Move all frequencies by the same amount, which makes harmonic sounds ring like metal."
    parameters = (Number("hz", "Shift", "Hz", -10000, 10000, 0, "What falls below 0 Hz fades out.", step=1),)

    def neutral(self, context: Context) -> bool:
        return context.stays("hz", 0)

    def apply(self, book: Book, context: Context) -> Book:
        hz = context.at("hz", book.time)
        angle = 2 * np.pi * context.once(_cycles)(book.time)
        glide = (context.at("hz", book.time + book.duration / 8) - context.at("hz", book.time - book.duration / 8)) * 4
        moved = book.replace(
            frequency=np.maximum(book.frequency + hz, 0),
            chirp=book.chirp + glide / book.duration,
            carrier_frequency=book.carrier_frequency + hz,
            carrier_phase=book.carrier_phase + angle,
            carrier_chirp=book.carrier_chirp + glide / book.duration,
            carrier=-1,
        )
        audible = np.where(hz < 0, np.clip((book.frequency + hz) / 20, 0, 1), 1)
        return moved.scaled(audible * np.exp(1j * angle))

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
        return hz + context.at("hz", times)


def _cycles(context: Context) -> Integral:
    end = context.entering.seconds if context.curves else 0.0
    return Integral(lambda times: context.at("hz", times), 0.0, end)
