"""Interference-adaptive selection: an atom d scores ⟨r, d⟩² + λ ⟨r, d⟩ ⟨x̂, d⟩, where x̂ is the model so far."""


def adapted(interference: float, residual_energy: float, overlap: float) -> float:
    """λ for the next choice. `overlap` is ⟨r, x̂⟩, which OMP keeps at 0.

    Over the whole dictionary the scores average to ‖r‖² + λ ⟨r, x̂⟩. MP would drive that to 0 and stall there, short of
    its goal, so λ gives way as far as it must to keep half of the first term.
    """
    return min(interference, residual_energy / (-2 * overlap)) if overlap < 0 else interference
