"""Moving atoms against their carriers."""
