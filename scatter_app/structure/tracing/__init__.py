"""Finding a sound's carriers: spectra through several windows, their peaks, a voice's pitch, and lines of peaks."""
