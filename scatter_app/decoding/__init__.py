"""Finding sound files and reading their samples."""
