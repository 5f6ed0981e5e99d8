"""The manual, and the things to try at the first start."""
