"""Scatter: break a sound into atoms, change them, and render the result."""
