"""Notes: found by approximate matching pursuit over labelled spectra (Tjoa and Liu)."""
