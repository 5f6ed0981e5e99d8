"""The chain of steps, as cards."""
