"""Thicken the cloud with scattered copies."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.chance import UNIT, copy_ids, keys_of, signed
from scatter_app.transform_kit.parameters import Number
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.warp import transpose


class Multiply(Transform):
    name = "multiply"
    title = "Multiply"
    group = "Granular"
    help = "Surround each atom with scattered copies, at the same loudness in all."
    random = rings = True
    parameters = (
        Number("density", "Density", "×", 1, 16, 4, "How many atoms each becomes.", step=0.1),
        Number("ms", "Time", "ms", 0, 2000, 80, "How far the copies stray in time.", step=1),
        Number("cents", "Pitch", "ct", 0, 2400, 15, "How far the copies stray in pitch.", step=1),
        UNIT,
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("density", 1)

    def apply(self, book: Book, context: Context) -> Book:
        # The residual is dense already: one scattered copy stands for all of its copies.
        noise, keys, density = (
            book.kind == Kind.RESIDUAL,
            keys_of(book, context["per"]),
            context.at("density", book.time),
        )
        books = [book.scaled(density**-0.5)]
        for copy in range(1, int(np.ceil(np.max(density)))):
            share = np.where(noise, (density - 1) * (copy == 1), np.clip(density - copy, 0, 1)) / density
            when, pitch, phase = (signed(keys, context.seed, f"multiply {what} {copy}") for what in "tpa")
            strayed = transpose(book, 2 ** (pitch * context.at("cents", book.time) / 1200)).replace(
                time=book.time + when * context.at("ms", book.time) / 1000, id=copy_ids(book.id, context.seed, copy)
            )
            books.append(strayed.scaled(np.sqrt(share) * np.exp(1j * np.pi * phase)))
        return Book.join(books)

    def growth(self, context: Context) -> float:
        return float(np.ceil(context.extremes("density")[1]))

    def reach(self, reach: Reach, context: Context) -> Reach:
        return reach.widened(context.extremes("ms")[1] / 1000)
