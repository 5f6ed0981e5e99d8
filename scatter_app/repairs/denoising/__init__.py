"""Taking steady noise down: its spectrum, and the networks that tell the music from it."""
