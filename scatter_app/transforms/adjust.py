"""Change the numbers of single atoms, as the inspector does."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number
from scatter_app.transform_kit.reach import Reach


class Adjust(Transform):
    name = "adjust"
    title = "Adjust atom"
    group = "Edit"
    help = "Change the centre, frequency, duration and level of each atom in scope, and nothing else."
    parameters = (
        Number("seconds", "Time", "s", -86400, 86400, 0, "Added to the centre.", step=0.001, fixed=True),
        Number("hz", "Frequency", "Hz", -400000, 400000, 0, "Added to the frequency.", step=0.1, fixed=True),
        Number("factor", "Length", "×", 0.0001, 10000, 1, "Multiplies the duration.", log=True, fixed=True),
        Number("db", "Gain", "dB", -200, 200, 0, "Added to the level.", step=0.1, fixed=True),
    )

    def apply(self, book: Book, context: Context) -> Book:
        return book.replace(
            time=book.time + context["seconds"],
            frequency=book.frequency + context["hz"],
            carrier_frequency=book.carrier_frequency + context["hz"],
            duration=book.duration * context["factor"],
        ).scaled(10 ** (context["db"] / 20))

    def reach(self, reach: Reach, context: Context) -> Reach:
        return reach.shifted(context["seconds"]).lengthened(context["factor"])

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        return times + context["seconds"]

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
        return hz + context["hz"]
