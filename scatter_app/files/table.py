"""The atoms as a CSV table."""

import csv
from pathlib import Path

import numpy as np

from scatter_app.atoms.book import Kind
from scatter_app.atoms.envelopes import Shape
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import atomic_write

_ROWS_AT_ONCE = 50_000


def save_table(score: Score, path: Path) -> None:
    """Energy and interference are sums over samples and channels."""
    names = {number: as_text(name) for number, name in score.analysis.names.items()}
    kinds, shapes = (np.array([member.name.lower() for member in members]) for members in (Kind, Shape))
    with atomic_write(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for first in range(0, max(len(score.book), 1), _ROWS_AT_ONCE):
            book = score.book.take(slice(first, first + _ROWS_AT_ONCE))
            energy = book.energy * book.sample_rate
            columns = {
                "id": book.id,
                "time": book.time,
                "duration": book.duration,
                "frequency": book.frequency,
                "chirp": book.chirp,
                "shape": shapes[book.shape],
                "energy": energy,
                "level": book.level.round(2),
                "kind": kinds[book.kind],
                "interference": book.interference * energy,
                "molecule": np.where(book.molecule >= 0, book.molecule.astype(str), ""),
                "name": np.array([names.get(number, "") for number in book.molecule.tolist()], dtype=object),
            }
            for channel, weight in enumerate(book.weight.T, 1):
                columns |= {f"amplitude{channel}": np.abs(weight), f"phase{channel}": np.angle(weight)}
            columns |= dict(zip(("gate_start", "gate_end"), book.gate_times, strict=True))
            if first == 0:
                writer.writerow(columns)
            writer.writerows(zip(*(column.tolist() for column in columns.values()), strict=True))


def as_text(name: str) -> str:
    """A spreadsheet would take a name that starts like a formula for one."""
    return f"'{name}" if name.lstrip()[:1] in ("=", "+", "-", "@") else name
