"""Moving atoms against their carriers, and splitting those that cannot move whole."""
