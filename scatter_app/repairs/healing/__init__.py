"""Filling what was removed from what is around it."""
