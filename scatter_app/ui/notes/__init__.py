"""Notes in the window: finding them in the background, the piano roll, and their panels and commands."""
