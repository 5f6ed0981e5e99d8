"""How much of the sound, at each time and frequency, belongs to each note."""
