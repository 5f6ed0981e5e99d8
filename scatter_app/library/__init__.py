"""Similar sounds: sparse codes of a folder's spectra, kept in an index."""
