"""Finding sound files and reading their samples, layout and metadata."""
