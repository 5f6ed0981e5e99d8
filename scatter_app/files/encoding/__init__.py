"""The kinds of sound file that Scatter writes, and how each holds samples and metadata."""
