"""Voices: harmonic variable-size dictionary learning (Tjoa, Stamm, Lin and Liu)."""
