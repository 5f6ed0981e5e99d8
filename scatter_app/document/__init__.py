"""The open work and its history, free of Qt."""
