"""One file for each step that a user can name."""
