"""The scatter command."""
