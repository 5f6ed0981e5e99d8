"""Tools that work on spectra: notes, voices and similar sounds."""
