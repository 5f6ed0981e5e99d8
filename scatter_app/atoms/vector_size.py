"""The size of the vectors in `simd`, apart from that module because it imports Numba."""

VECTOR_SIZE = 32
