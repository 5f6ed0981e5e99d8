"""Thinning the cloud of atoms, for evaporate, coalesce and mutate."""

from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.chance import UNIT, keys_of, uniform
from scatter_app.transform_kit.parameters import Choice, Number

ORDER = Choice(
    "order", "First to go", ("random", "quiet", "loud", "high", "low"), "random", "Which atoms are the first to go."
)
_QUANTILES = np.linspace(0, 1, 257)


def thinning_parameters(help: str) -> tuple[Number, Choice, Choice]:
    return Number("amount", "Amount", "%", 0, 100, 100, f"{help} A curve sets it for each moment.", step=1), ORDER, UNIT


def missing(times: np.ndarray, context: Context, *, rising: bool) -> Any:
    """The part of the atoms that is gone at each time: the drawn curve, or else a ramp across the scope."""
    if "amount" in context.curves:
        return context.at("amount", times) / 100
    start, end = context.span
    ramp = np.clip((times - start) / max(end - start, 1e-9), 0, 1)
    return (ramp if rising else 1 - ramp) * context["amount"] / 100


class Ranking:
    """Puts atoms in the order in which they go, from 0 to 1, judged against all atoms of `whole`."""

    def __init__(self, whole: Book, context: Context) -> None:
        self._order, self._per, self._seed = context["order"], context["per"], context.seed
        self._of_molecule = np.zeros(0)
        if self._order == "random" or not len(whole):
            self._order = "random"
            return
        if self._per == "molecule":
            member = whole.molecule >= 0
            labels, energy = whole.molecule[member], whole.energy[member]
            total = np.bincount(labels, self._measure(whole)[member] * energy)
            self._of_molecule = total / np.maximum(np.bincount(labels, energy), 1e-300)
        self._bounds = np.quantile(self._measure(whole), _QUANTILES)

    def __call__(self, book: Book) -> np.ndarray:
        if self._order == "random":
            return uniform(keys_of(book, self._per), self._seed, "thinning")
        rank = np.interp(self._measure(book), self._bounds, _QUANTILES)
        return np.clip(rank if self._order in ("quiet", "low") else 1 - rank, 1e-3, 1 - 1e-3)

    def _measure(self, book: Book) -> np.ndarray:
        measure = (book.level if self._order in ("quiet", "loud") else book.frequency).copy()
        known = (book.molecule >= 0) & (book.molecule < len(self._of_molecule))
        measure[known] = self._of_molecule[book.molecule[known]]
        return measure


def _ranking(context: Context) -> Ranking:
    return Ranking(context.entering if context["order"] == "random" else context.chosen(), context)


def thin(book: Book, context: Context, *, rising: bool) -> Book:
    return book.take(context.once(_ranking)(book) > missing(book.time, context, rising=rising))
