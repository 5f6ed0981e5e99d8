"""The panels to the left of the picture."""
