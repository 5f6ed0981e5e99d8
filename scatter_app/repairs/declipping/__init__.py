"""Restoring clipped peaks: a first estimate by shrinkage, and networks that refine it."""
