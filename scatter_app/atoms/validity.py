"""Checks on atoms that come from a file."""

from collections.abc import Mapping

import numpy as np

from scatter_app.atoms.book import Kind
from scatter_app.atoms.envelopes import Shape

_LIMITS = {
    "time": (-1e3, 1e6),
    "duration": (1e-8, 1e4),
    "frequency": (-1e9, 1e9),
    "shape": (0, max(Shape)),
    "kind": (0, max(Kind)),
    "molecule": (-1, 2**31 - 1),
}


def check_columns(columns: Mapping[str, np.ndarray]) -> None:
    """Raise ValueError, naming the column, unless all hold finite numbers that atoms can have."""
    for name, column in columns.items():
        low, high = _LIMITS.get(name, (None, None))
        if column.dtype.kind not in ("fiuc" if name == "weight" else "fiub") or not np.isfinite(column).all():
            raise ValueError(f"the atoms' {name} is not a finite number")
        if low is not None and column.size and not low <= column.min() <= column.max() <= high:
            raise ValueError(f"the atoms' {name} is out of range")
