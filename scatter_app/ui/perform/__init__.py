"""Playing, modulation, recording and remote control in the window."""
