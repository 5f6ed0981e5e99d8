"""Mending samples before they are analysed: heal, declip, declick, dehum and denoise."""
