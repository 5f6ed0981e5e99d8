"""The model: sounds, books of atoms, envelopes and scopes."""
