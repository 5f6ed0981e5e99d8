"""A score, which is an analysis with a chain, as samples."""
