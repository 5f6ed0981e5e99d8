"""The fast engine: matching pursuit over Gabor dictionaries."""
