from types import SimpleNamespace

import numpy as np
import pytest

from scatter_app.runtime.pieces import write_in_pieces


@pytest.mark.parametrize("array", [np.arange(600_000.0).reshape(3, -1).T, np.zeros((0, 2), np.complex64)])
def test_no_write_is_as_large_as_a_huge_page(array):
    pieces = []
    write_in_pieces(SimpleNamespace(write=pieces.append), array)
    assert b"".join(pieces) == array.tobytes()
    assert all(piece.nbytes < 2**20 for piece in pieces)
