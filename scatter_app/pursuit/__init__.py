"""Dictionaries, and the methods that find a sound's atoms in them."""
