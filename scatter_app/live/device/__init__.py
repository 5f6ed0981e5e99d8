"""Audio devices, the ring of samples that they play, and recording."""
